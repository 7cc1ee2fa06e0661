package policy_test

import (
	"errors"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/internal/dialect/dialecttest"
)

const teamPolicy = `
version: 1
dialect: postgrest
scope: ""
accounts:
  visitors: {anonymous: true, roles: [rest, guest]}
  robot: {peer: robot, roles: [rest]}
lookups:
  my_orgs: {from: members, column: org_id, rows: {user_id: {claim: sub}}}
  my_projects: {from: projects, column: id, rows: {org_id: {lookup: my_orgs}}}
custom:
  tasks: {roles: [rest], columns: [id], rows: {project_id: {lookup: my_projects}}, relations: {notes: notes}, methods: [GET, DELETE]}
  notes:
    roles: [rest]
    columns: [id]
    rows: {anyOf: [{org_id: {lookup: my_orgs}, team: {claim: team}}, {author: {not: {claim: sub}}}, {shared: true}]}
  ranks: {roles: [rest], columns: [id], rows: {rank: {gte: 1, lt: {claim: rank}}}}
  staff: {roles: [member]}
`

// backend answers lookups by name, and keeps what it was asked.
type backend struct {
	*policy.Policy
	values map[string][]string
	asked  []string
}

func (b *backend) LookupValues(q policy.LookupQuery) (values []policy.Value, err error) {
	b.asked = append(b.asked, q.Target+map[bool]string{true: " afresh"}[q.Fresh])
	texts, known := b.values[q.Name]
	if !known {
		return nil, errors.New("down")
	}
	for _, text := range texts {
		values = append(values, policy.Value{Type: policy.StringValue, Text: text})
	}
	return values, nil
}

func numbers(count int) []string {
	texts := make([]string, count)
	for i := range texts {
		texts[i] = strconv.Itoa(i)
	}
	return texts
}

func TestLookupsAndAlternatives(t *testing.T) {
	const ann, orgs, projects = `{"sub": "ann", "team": "t"}`, "/members?select=org_id&user_id=eq.ann", "/projects?select=id&org_id=in.(1,2)"
	both := map[string][]string{"my_orgs": {"1", "2"}, "my_projects": {"7"}}
	for _, c := range []struct {
		claims, target string
		values         map[string][]string
		want           string // a reason, or the forwarded target
		asked          []string
	}{
		{ann, "/tasks", both, "/tasks?select=id&project_id=eq.7", []string{orgs, projects}},
		{ann, "/tasks?project_id=eq.7", both, "/tasks?select=id&project_id=eq.7", []string{orgs, projects}},
		{ann, "/tasks?project_id=eq.8", both, "column_not_allowed", []string{orgs, projects}},
		{ann, "DELETE /tasks", both, "/tasks?select=id&project_id=eq.7", []string{orgs + " afresh", projects + " afresh"}},
		{ann, "/tasks", map[string][]string{"my_orgs": {}}, "/tasks?select=id&project_id=in.()", []string{orgs}},
		{ann, "/tasks", map[string][]string{}, "unavailable", []string{orgs}},
		{ann, "/tasks", map[string][]string{"my_orgs": {"1", "2"}}, "unavailable", []string{orgs, projects}},
		{ann, "/tasks", map[string][]string{"my_orgs": numbers(1001)}, "view_unenforceable", []string{orgs}},
		{ann, "/tasks?select=staff(*)", both, "relation_not_allowed", nil},
		{`{}`, "/tasks", both, "claim_missing", nil},
		{ann, "/tasks?select=notes(id)", both, "/tasks?select=notes(id)&project_id=eq.7&notes.or=(and(org_id.in.(1,2),team.eq.t),author.neq.ann,shared.eq.true)", []string{orgs, projects}},
		{`{"sub": "ann"}`, "/notes", both, "/notes?select=id&or=(author.neq.ann,shared.eq.true)", nil},
		{`{"sub": ""}`, "/notes", both, "/notes?select=id&shared=eq.true", nil},
		{`{"sub": "ann"}`, "/notes?shared=eq.true", both, "column_not_allowed", nil},
		{`{"rank": 5}`, "/ranks?rank=lt.5&rank=gte.1", both, "/ranks?select=id&rank=gte.1&rank=lt.5", nil},
		{`{"rank": 5}`, "/ranks?rank=lt.5&rank=lt.5", both, "column_not_allowed", nil},
		{`{"rank": [5, 6]}`, "/ranks", both, "claim_missing", nil},
	} {
		caller := dialecttest.NewCaller(t, teamPolicy).WithClaims(c.claims)
		r, from := caller.Request, &backend{Policy: caller.Policy, values: c.values}
		if r.Target, r.CanWrite = c.target, true; c.target[0] != '/' {
			r.Method, r.Target, _ = strings.Cut(c.target, " ")
		}
		d := caller.Policy.Decide(r, from)
		got := string(d.Reason)
		if d.Allowed() {
			got, _ = url.PathUnescape(d.Forward.Target)
		}
		if got != c.want || !slices.Equal(from.asked, c.asked) {
			t.Errorf("%s %s\n got %s (%v) after %q\nwant %s after %q", c.claims, c.target, got, d.Err, from.asked, c.want, c.asked)
		}
	}
}

func TestALookupWithNoBackendIsNoAllow(t *testing.T) {
	decides(t, dialecttest.NewCaller(t, teamPolicy).WithClaims(`{"sub": "ann"}`), map[string]policy.Reason{"/tasks": policy.Unavailable})
}

// served stands for a configuration service, whose entries are not the policy's own.
type served struct{ *policy.Policy }

func (s served) Lookup(name string) (*policy.Configuration, error) {
	if name == "for_rest" {
		return s.Compile(&policy.Entry{Name: name, Roles: []string{"other", "rest"}}), nil
	}
	return s.Compile(&policy.Entry{Name: name, Open: true}), nil
}

func TestCallersWithNoToken(t *testing.T) {
	c := dialecttest.NewCaller(t, teamPolicy)
	c.Request = policy.Request{Anonymous: true, CanRewrite: true, Claims: policy.NewClaims([]byte(`{"sub": "ann"}`))}
	c.Forwards(t, map[string]string{"/notes": "/notes?select=id&shared=eq.true"})
	decides(t, c, map[string]policy.Reason{
		"/staff": policy.TokenMissing, "/nothing": policy.TokenMissing, "/a/b": policy.TokenMissing, "//": policy.TokenMissing, "POST /notes": policy.TokenMissing,
		"/notes?select=secret": policy.ColumnNotAllowed,
	})
	for _, c.Request.Target = range []string{"/open", "/for_rest"} {
		if d := c.Policy.Decide(c.Request, served{c.Policy}); d != (policy.Decision{Reason: policy.TokenMissing}) {
			t.Errorf("%s from the service: %+v", c.Request.Target, d)
		}
	}

	c.Request.Peer = "stranger"
	decides(t, c, map[string]policy.Reason{"/notes": policy.Allowed})
	c.Request.Peer = "robot"
	if got := c.Policy.Identify(c.Request); !slices.Equal(got.Accounts, []string{"robot"}) || !c.Policy.Decide(c.Request, served{c.Policy}).Allowed() {
		t.Errorf("a known certificate: %+v", got)
	}
	c.Request = policy.Request{}
	decides(t, c, map[string]policy.Reason{"/notes": policy.TokenMissing})
	c.Request = policy.Request{Anonymous: true, Roles: policy.NewRoles()}
	decides(t, c, map[string]policy.Reason{"/notes": policy.APIRoleMissing})
}
