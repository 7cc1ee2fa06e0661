package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"text/tabwriter"
	"time"

	"golang.org/x/term"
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

func tour(ctx context.Context, gate string, stay bool) error {
	s := &stack{}
	defer s.close()
	if err := s.start(ctx, gate); err != nil {
		return err
	}

	fmt.Printf("\nRequests through Envoy, to %s%s...\n\n", s.api, data)
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "ACCOUNT\tASKS FOR\tSTATUS\tWHY")
	surprises := 0
	for _, r := range requests {
		token := ""
		if r.account != "" {
			token = s.issuer.tokenFor(r.account)
		}
		got, err := get(ctx, s.api+data+r.target, token)
		if err != nil {
			return err
		}
		why := got.why()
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

	if err := s.showConsole(ctx); err != nil {
		return err
	}
	if !stay && !term.IsTerminal(int(os.Stdout.Fd())) {
		fmt.Println(`
The output is not a terminal, so the demo ends here. "make demo STAY=1" keeps it up.`)
		return nil
	}
	s.invite()
	<-ctx.Done()
	return nil
}

// showConsole prints only ways in that it has just seen work.
func (s *stack) showConsole(ctx context.Context) error {
	fmt.Printf("\nThe console is at %s\nTo sign in, open one of these and paste the token that it shows:\n\n", s.console)
	for _, way := range [][2]string{{"admin", "admin, who edits"}, {"reader", "read, who only looks"}} {
		got, err := get(ctx, s.console+"/v1/configurations", s.issuer.tokenFor(way[0]))
		if err != nil {
			return err
		}
		if got.status != http.StatusOK {
			return fmt.Errorf("the console turned %s away: %s", way[0], got.why())
		}
		fmt.Printf("  %-22s%s/token/%s\n", way[1], s.issuer.Name(), way[0])
	}
	return nil
}

func (s *stack) invite() {
	fmt.Printf(`
Try it yourself. The accounts are monitoring, accounting, infra, apps and lead.

  TOKEN=$(curl -s %[1]s/token/infra)
  curl -i -H "Authorization: Bearer $TOKEN" '%[2]scmdb_ci_server?relations=ci_to_ip_address'
  curl -i -H "Authorization: Bearer $TOKEN" '%[2]salm_asset'

Edits to this copy of the policy take effect within two seconds: %[3]s
The logs are beside it. Ctrl-C stops the demo and removes both.
`, s.issuer.Name(), s.api+data, s.policy())
}

// answer is the backend's result or the gate's denial.
type answer struct {
	status int
	Result export
	Error  struct{ Reason, Detail string }
}

func (a answer) why() string {
	switch {
	case a.status != http.StatusOK:
		return a.Error.Reason + ": " + a.Error.Detail
	case a.Result.View != "":
		return "allowed, with the view " + a.Result.View
	}
	return "allowed"
}

func get(ctx context.Context, url, token string) (answer, error) {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, http.NoBody)
	if err != nil {
		return answer{}, err
	}
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return answer{}, err
	}
	defer response.Body.Close()
	got := answer{status: response.StatusCode}
	_ = json.NewDecoder(response.Body).Decode(&got) // not every answer is JSON, and the status counts
	return got, nil
}
