//go:build unix

package main

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/squidgate/squidgate/internal/cli/input"
	"github.com/squidgate/squidgate/internal/dev"
	"github.com/squidgate/squidgate/internal/fetch"
)

const everything, hiddenColumn = "/servers?select=*,users(*)&order=id", "/servers?select=name,root_password"

var requests = []struct {
	role, tenant, target string
	want                 int
}{
	{"support", "acme", everything, http.StatusOK},
	{"support", "globex", everything, http.StatusOK},
	{"infra", "acme", everything, http.StatusOK},
	{"support", "acme", hiddenColumn, http.StatusBadRequest},
}

// showAnswers prints each request once, and under it what each caller gets.
func showAnswers(ctx context.Context, stack *dev.Stack) error {
	client := fetch.New(fetch.Options{Timeout: time.Minute})
	defer client.Close()
	shown := ""
	for _, r := range requests {
		token, err := stack.Issuer.Token(r.role, []string{r.role}, input.Claims{"tenant": input.JSONString(r.tenant)})
		if err != nil {
			return err
		}
		answer, err := client.Get(ctx, stack.URL+r.target, http.Header{"Authorization": {"Bearer " + token}})
		if err != nil {
			return err
		}
		if r.target != shown {
			shown = r.target
			fmt.Printf("\nGET %s\n\n", shown)
		}
		fmt.Printf("  With the role %s and the tenant %s: %d\n    %s\n\n", r.role, r.tenant, answer.Status, strings.ReplaceAll(string(answer.Body), "\n", "\n    "))
		if answer.Status != r.want {
			return fmt.Errorf("the status should have been %d", r.want)
		}
	}
	return nil
}
