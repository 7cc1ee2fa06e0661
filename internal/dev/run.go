package dev

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/cli/report"
	"github.com/squidgate/squidgate/internal/policyfile/policynames"
	"github.com/squidgate/squidgate/policy"
)

// Run starts a stack, says how to use it, and keeps it up until it is stopped.
func Run(ctx context.Context, o Options) error {
	ctx, stop := UntilStopped(ctx)
	defer stop()
	s, err := Start(ctx, o)
	if err != nil {
		return err
	}
	defer s.Close()

	tokenFlags, path := exampleRequest(s.Policy)
	fmt.Fprintf(o.Output, `
Your API is behind the gate at %[1]s
The console is at %[2]s

In another terminal, try:

  TOKEN=$(squidgate dev token %[3]s)
  curl -i -H "Authorization: Bearer $TOKEN" %[4]s

To sign in to the console, paste a token from:

  squidgate dev token --roles %[5]s

Edits to %[6]s take effect as you save them. Each decision is printed below. Ctrl-C stops everything.

`, s.URL, s.ConsoleURL, tokenFlags, report.ShellWord(s.URL+path), report.ShellWord(s.Policy.RoleName(policy.Admin)), o.Policy)
	if len(reachableEntries(s.Policy)) == 0 {
		fmt.Fprint(o.Output, "No configuration admits anyone yet. First name a role for one in the policy, and add it to --roles.\n\n")
	}
	return s.Wait(ctx)
}

// reachableEntries leaves out the entries that still have only the role that
// import wrote, which nobody can hold.
func reachableEntries(p *policy.Policy) []*policy.Entry {
	return slices.DeleteFunc(p.Entries(), func(e *policy.Entry) bool { return policynames.AdmitsNobody(p, e) })
}

// exampleRequest gives the flags of "dev token" and a path that go together.
func exampleRequest(p *policy.Policy) (tokenFlags, path string) {
	roles, name := []string{p.RoleName(policy.Rest)}, "NAME"
	var claims string
	if entries := reachableEntries(p); len(entries) > 0 {
		e := entries[max(0, slices.IndexFunc(entries, func(e *policy.Entry) bool { return e.Open || len(e.Roles) > 0 }))]
		required := p.Required(e)
		name, roles = e.Name, append(roles, required[:min(1, len(required))]...)
		for _, row := range p.Effective(e, policy.NewRoles(roles...)).Rows {
			if row.Claim != "" {
				claims += " --claim " + report.ShellWord(row.Claim+"=VALUE")
			}
		}
	}

	path = cmp.Or(policynames.PathTo(p, name, "x"), "/"+name)
	return "--roles " + report.ShellWord(strings.Join(roles, ",")) + claims, path
}
