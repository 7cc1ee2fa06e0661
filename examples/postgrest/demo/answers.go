//go:build unix

package main

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/squidgate/squidgate/internal/cli/input"
	"github.com/squidgate/squidgate/internal/dev"
)

// caller has no role if it sends no token.
type caller struct{ subject, role, tenant string }

func (c caller) String() string {
	switch {
	case c.role == "":
		return "With no token"
	case c.tenant == "":
		return "With the role " + c.role + ", as " + c.subject
	}
	return "With the role " + c.role + " and the tenant " + c.tenant
}

type request struct {
	caller
	method, target, body string
	want                 int
}

const everything, notes = "/servers?select=*,users(*)&order=id", "/rest/v1/notes?select=id,title"

var (
	serverRequests = []request{
		{caller{"sam", "support", "acme"}, http.MethodGet, everything, "", http.StatusOK},
		{caller{"sue", "support", "globex"}, http.MethodGet, everything, "", http.StatusOK},
		{caller{"ivo", "infra", "acme"}, http.MethodGet, everything, "", http.StatusOK},
		{caller{"sam", "support", "acme"}, http.MethodGet, "/servers?select=name,root_password", "", http.StatusBadRequest},
	}
	ann, cy      = caller{subject: "ann", role: "member"}, caller{subject: "cy", role: "member"}
	teamRequests = []request{
		{ann, http.MethodGet, notes, "", http.StatusOK},
		{caller{}, http.MethodGet, notes, "", http.StatusOK},
		{ann, http.MethodPost, "/rest/v1/notes", `{"team_id":1,"title":"Bulbs"}`, http.StatusCreated},
		{cy, http.MethodPost, "/rest/v1/notes", `{"team_id":1,"title":"Bulbs"}`, http.StatusForbidden},
	}
)

// showAnswers prints each request once, and under it what each caller gets.
func showAnswers(ctx context.Context, stack *dev.Stack, requests []request) error {
	shown := ""
	for _, r := range requests {
		status, body, err := r.send(ctx, stack)
		if err != nil {
			return err
		}
		if line := strings.TrimSpace(r.method + " " + r.target + " " + r.body); line != shown {
			shown = line
			fmt.Printf("%s\n\n", line)
		}
		fmt.Printf("  %s: %d\n    %s\n\n", r.caller, status, strings.ReplaceAll(strings.TrimSpace(body), "\n", "\n    "))
		if status != r.want {
			return fmt.Errorf("the status should have been %d", r.want)
		}
	}
	return nil
}

func (r request) send(ctx context.Context, stack *dev.Stack) (status int, body string, err error) {
	sent, err := http.NewRequestWithContext(ctx, r.method, stack.URL+r.target, strings.NewReader(r.body))
	if err != nil {
		return 0, "", err
	}
	sent.Header = http.Header{"Content-Type": {"application/json"}, "Prefer": {"return=representation"}}
	if r.role != "" {
		token, err := stack.Issuer.Token(r.subject, []string{r.role}, input.Claims{"tenant": input.JSONString(r.tenant)})
		if err != nil {
			return 0, "", err
		}
		sent.Header.Set("Authorization", "Bearer "+token)
	}
	answer, err := (&http.Client{Timeout: time.Minute}).Do(sent)
	if err != nil {
		return 0, "", err
	}
	defer answer.Body.Close()
	read, err := io.ReadAll(answer.Body)
	return answer.StatusCode, string(read), err
}
