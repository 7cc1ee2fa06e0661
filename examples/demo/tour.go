package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"text/tabwriter"
	"time"

	"golang.org/x/term"

	"github.com/squidgate/squidgate/internal/dev"
	"github.com/squidgate/squidgate/internal/fetch"
)

const data = "/api/x_a46gh_squidx/v1/data/"

var requests = []struct {
	account, target string
	want            int
}{
	{"monitoring", "cmn_location", 200},
	{"accounting", "alm_asset", 200},
	{"accounting", "cmn_location", 403},
	{"apps", "cmdb_ci_appl", 200},
	{"apps", "cmdb_ci_server", 403},
	{"infra", "cmdb_ci_server?relations=ci_to_ip_address", 200},
	{"infra", "cmdb_ci_server?relations=ci_to_user_group", 400},
	{"lead", "cmdb_ci_server", 200},
	{"monitoring", "no_such_table", 404},
	{"admin", "cmn_location", 403},
	{"", "cmn_location", 401},
}

// demo is the running parts, and a token for each account.
type demo struct {
	*dev.Stack
	tokens map[string]string
}

// tour runs what "squidgate dev" does, in front of the sample backend and on a
// copy of the example policy, and sends the requests.
func tour(ctx context.Context, gate string, stay bool) error {
	dir, err := os.MkdirTemp("", "squidgate-demo-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	if err := os.CopyFS(dir, os.DirFS("examples/policy")); err != nil {
		return fmt.Errorf("run the demo from the top of the repository: %w", err)
	}
	api := httptest.NewServer(http.HandlerFunc(backend))
	defer api.Close()

	log := &dev.HeldOutput{}
	stack, err := dev.Start(ctx, dev.Options{
		Backend: api.URL, Policy: dir, Listen: dev.AnyPort, Gate: gate, Output: log,
		Environment: map[string]string{"ENVOY_BIN": os.Getenv("ENVOY_BIN")},
	})
	if err != nil {
		return fmt.Errorf("%s%w", log.Held(), err)
	}
	defer stack.Close()

	d := &demo{stack, map[string]string{}}
	for account, roles := range accounts {
		if d.tokens[account], err = stack.Issuer.Token(account, roles, nil); err != nil {
			return err
		}
	}
	if err := d.sendRequests(ctx); err != nil {
		return err
	}
	if err := d.showConsole(ctx, gate); err != nil {
		return err
	}

	if !stay && !term.IsTerminal(int(os.Stdout.Fd())) {
		fmt.Println(`
The output is not a terminal, so the demo ends here. "make demo STAY=1" keeps it up.`)
		return nil
	}
	d.printNextSteps(gate, dir)
	log.Release(os.Stdout)
	return stack.Wait(ctx)
}

func (d *demo) sendRequests(ctx context.Context) error {
	fmt.Printf("\nRequests through Envoy, to %s%s...\n\n", d.URL, data)
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "ACCOUNT\tASKS FOR\tSTATUS\tWHY")
	surprises := 0
	for _, r := range requests {
		got, err := get(ctx, d.URL+data+r.target, d.tokens[r.account])
		if err != nil {
			return err
		}
		why := got.explanation()
		if got.status != r.want {
			surprises++
			why += fmt.Sprintf(" (EXPECTED %d)", r.want)
		}
		fmt.Fprintf(table, "%s\t%s\t%d\t%s\n", cmp.Or(r.account, "(no token)"), r.target, got.status, why)
	}
	if err := table.Flush(); err != nil {
		return err
	}
	if surprises > 0 {
		return fmt.Errorf("%d of %d requests did not get the expected status", surprises, len(requests))
	}
	return nil
}

// showConsole prints only ways in that it has just seen work.
func (d *demo) showConsole(ctx context.Context, gate string) error {
	fmt.Printf("\nThe console is at %s\nTo sign in, paste the token that one of these prints:\n\n", d.ConsoleURL)
	for _, account := range []struct{ name, does string }{{"admin", "edits"}, {"reader", "only looks"}} {
		got, err := get(ctx, d.ConsoleURL+"/v1/configurations", d.tokens[account.name])
		if err != nil {
			return err
		}
		if got.status != http.StatusOK {
			return fmt.Errorf("the console turned %s away: %s", account.name, got.explanation())
		}
		fmt.Printf("  %s dev token --roles %-22s # %s\n", gate, accounts[account.name][0], account.does)
	}
	return nil
}

func (d *demo) printNextSteps(gate, policyDir string) {
	fmt.Printf(`
Try it yourself, in another terminal:

  TOKEN=$(%[1]s dev token --roles %[2]s)
  curl -i -H "Authorization: Bearer $TOKEN" '%[3]scmdb_ci_server?relations=ci_to_ip_address'
  curl -i -H "Authorization: Bearer $TOKEN" '%[3]salm_asset'

Edits to this copy of the policy take effect as you save them: %[4]s
Each decision is printed below. Ctrl-C stops the demo and removes the copy.

`, gate, strings.Join(accounts["infra"], ","), d.URL+data, policyDir)
}

// answer is the backend's result or the gate's denial.
type answer struct {
	status int
	Result export
	Error  struct{ Reason, Detail string }
}

func (a answer) explanation() string {
	switch {
	case a.status != http.StatusOK:
		return a.Error.Reason + ": " + a.Error.Detail
	case a.Result.View != "":
		return "allowed, with the view " + a.Result.View
	}
	return "allowed"
}

func get(ctx context.Context, url, token string) (answer, error) {
	client := fetch.New(fetch.Options{Timeout: time.Minute})
	defer client.Close()
	header := http.Header{}
	if token != "" {
		header.Set("Authorization", "Bearer "+token)
	}
	response, err := client.Get(ctx, url, header)
	if err != nil {
		return answer{}, err
	}

	got := answer{status: response.Status}
	_ = json.Unmarshal(response.Body, &got) // not every answer is JSON, and the status counts
	return got, nil
}
