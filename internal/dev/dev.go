// Package dev runs the gate, its console, Envoy and a throwaway issuer on
// loopback, in front of one's own API. "squidgate dev" and the demos use it.
package dev

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os/exec"
	"slices"
	"strings"
	"syscall"

	"github.com/squidgate/squidgate/internal/cli/report"
	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/policyfile/policynames"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/store"
)

// Options say what to run.
type Options struct {
	// Backend is the URL of the API.
	Backend string
	// Policy is a policy file or directory.
	Policy string
	// StripPrefix, if set, is taken off the path of a request before the API gets it.
	StripPrefix string
	// Listen is Envoy's address, on loopback. With the port 0, any free one is taken.
	Listen string
	// Gate is the squidgate binary.
	Gate string
	// Environment is handed to the gate, less the settings that dev makes itself.
	// Its ENVOY_BIN, if set, names Envoy.
	Environment map[string]string
	// Output gets a line for each decision, reload and warning.
	Output io.Writer
}

// Stack is the running parts.
type Stack struct {
	// URL is where Envoy takes requests for the API.
	URL, ConsoleURL string
	// Policy is the policy as it was at the start, or nil after [StartWired].
	Policy *policy.Policy
	// Issuer signs the tokens that the gate accepts.
	Issuer *Issuer

	gate, envoy *process
}

// Start returns once requests can be sent. Unless it fails, call [Stack.Close].
func Start(ctx context.Context, o Options) (*Stack, error) {
	api, errBackend := parseBackend(o.Backend)
	p, errPolicy := store.Load(o.Policy)
	strip, errStrip := parseStrip(o.StripPrefix)
	_, errEnvoy := findEnvoy(o.Environment["ENVOY_BIN"])
	at, errListen := chooseAddresses(o.Listen)
	if err := errors.Join(errBackend, errPolicy, errStrip, errEnvoy, errListen); err != nil {
		return nil, err
	}
	api.strip = strip
	if err := api.checkAgainst(p, at.envoy); err != nil {
		return nil, err
	}

	if err := api.locate(ctx); err != nil {
		(&printer{out: o.Output}).print("warning: " + err.Error())
	}
	w, err := wire(p, api, o)
	if err != nil {
		return nil, err
	}
	s, err := StartWired(ctx, o, w)
	if err == nil {
		s.Policy = p
	}
	return s, err
}

// StartWired is [Start] for a wiring of one's own, which takes the place of the
// options Backend, Policy and StripPrefix.
func StartWired(ctx context.Context, o Options, w *Wiring) (*Stack, error) {
	envoyBinary, errEnvoy := findEnvoy(o.Environment["ENVOY_BIN"])
	at, errListen := chooseAddresses(o.Listen)
	config, errConfig := moveEnvoy(w.Envoy, at)
	err := errors.Join(errEnvoy, errListen, errConfig)
	if err != nil {
		return nil, err
	}

	s := &Stack{URL: "http://" + at.envoy, ConsoleURL: "http://" + at.console}
	if s.Issuer, err = startIssuer(); err != nil {
		return nil, err
	}

	out := &printer{out: o.Output}
	gate := exec.Command(o.Gate, "serve")
	gate.Env = gateEnvironment(o.Environment, at, s.Issuer.keySetFile(), w)
	if s.gate, err = startProcess("the gate", gate, out.decision, out.gateLog); err == nil {
		err = s.gate.awaitAnswer(ctx, "http://"+at.ops+"/readyz", http.StatusOK)
	}
	if err == nil {
		envoy := exec.Command(envoyBinary, "--config-yaml", config, "--disable-hot-restart", "--concurrency", "1", "--log-level", "error")
		s.envoy, err = startProcess("Envoy", envoy, nil, out.envoyLog)
	}
	if err == nil {
		// Envoy refuses an escaped slash by itself, so this is no decision to print.
		err = s.envoy.awaitAnswer(ctx, s.URL+"/%2F", http.StatusBadRequest)
	}
	if err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// Wait returns nil when ctx ends, or an error if a part ends first.
func (s *Stack) Wait(ctx context.Context) error {
	select {
	case <-ctx.Done():
		return nil
	case <-s.gate.Done():
		return s.gate.failure()
	case <-s.envoy.Done():
		return s.envoy.failure()
	}
}

// Close stops every part, and waits until each has ended.
func (s *Stack) Close() {
	s.envoy.stop(syscall.SIGKILL)
	s.gate.stop(syscall.SIGINT) // which lets it write out its last decisions
	s.Issuer.Close()
}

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
	if slices.ContainsFunc(s.Policy.Definition().Accounts, func(a policy.Account) bool { return a.Anonymous }) {
		fmt.Fprint(o.Output, "To call as someone who is signed out, send no Authorization header.\n\n")
	}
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
		view := p.Effective(e, policy.NewRoles(roles...))
		for _, claim := range model.NewNameSet(claimsIn(p, slices.Concat(view.Rows, view.Segments))) {
			claims += " --claim " + report.ShellWord(claim+"=VALUE")
		}
	}

	path = cmp.Or(policynames.PathTo(p, name, "VALUE"), "/"+name)
	return "--roles " + report.ShellWord(strings.Join(roles, ",")) + claims, path
}

// claimsIn lists the claims that conditions use, in their lookups too.
func claimsIn(p *policy.Policy, conditions []policy.Condition) (claims []string) {
	for test := range model.Rows(conditions).Tests() {
		if test.Claim != "" {
			claims = append(claims, test.Claim)
		}
		for _, lookup := range p.Definition().Lookups {
			if lookup.Name == test.Lookup {
				claims = append(claims, claimsIn(p, lookup.Rows)...)
			}
		}
	}
	return claims
}
