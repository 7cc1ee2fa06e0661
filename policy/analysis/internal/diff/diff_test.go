package diff

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/squidgate/squidgate/internal/cli/input"
	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/internal/testkit/proptest"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/store"
)

func TestMain(m *testing.M) { proptest.Main(m, 150) }

type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

func parse(t failer, text string) *policy.Policy {
	t.Helper()
	p, err := store.Parse([]store.File{{Name: "policy.yaml", Data: []byte(`{version: 1, scope: "", ` + text + `}`)}})
	if err != nil {
		t.Fatalf("%v\nin %s", err, text)
	}
	return p
}

// backend gives each lookup the value that a witness names.
type backend struct {
	*policy.Policy
	values map[string]string
}

func (b backend) LookupValues(q policy.LookupQuery) ([]policy.Value, error) {
	if b.values[q.Name] == "" {
		return nil, errors.New("the witness has no value for " + q.Name)
	}
	return []policy.Value{rows.Guess(b.values[q.Name])}, nil
}

// checkWitness sends the request of a change as its description says, to both policies.
func checkWitness(t failer, wider, other *policy.Policy, c Change) {
	t.Helper()
	if c.Target == "" || c.Account != "" && wider.Account(c.Account) == nil {
		return
	}
	r := policy.Request{Method: c.RequestMethod, Target: c.Target, Configuration: c.Route, Body: c.Body, CanRewrite: true, CanWrite: true}
	caller := input.Caller{Account: c.Account}
	if len(c.Roles)+len(c.Claims) > 0 || c.Account == "" {
		caller.Roles, caller.Claims = policy.NewRoles(c.Roles...), input.Claims{}
	}
	for name, value := range c.Claims {
		caller.Claims[name] = input.JSONString(value)
	}
	if err := caller.Apply(&r, wider); err != nil {
		t.Fatalf("%v: %+v", err, c)
	}
	if r.Now, _ = time.Parse(time.DateOnly, cmp.Or(c.At, "2001-01-01")); c.Body != "" {
		r.ContentType = "application/json"
	}
	yes, no := wider.Decide(r, backend{wider, c.Lookups}), other.Decide(r, backend{other, c.Lookups})
	// The other policy takes a caller whom no account names for one with no valid token.
	unknown := c.Account != "" && c.Denial == policy.APIRoleMissing && no.Reason.Status() == 401
	if !yes.Allowed() || no.Allowed() != (c.Denial == "") || !no.Allowed() && no.Reason != c.Denial && !unknown {
		t.Fatalf("the policies answer %s and %s to %+v", yes.Reason, no.Reason, c)
	}
}

// TestChanges reads testdata/changes.txt. A case is a policy, and then a line for each edit:
// the old text, the new, and what is widened and narrowed, with a ? where no request shows it.
func TestChanges(t *testing.T) {
	data, err := os.ReadFile("testdata/changes.txt")
	if err != nil {
		t.Fatal(err)
	}
	for block := range strings.SplitSeq(strings.TrimSpace(string(data)), "\n\n") {
		var text string
		for line := range strings.SplitSeq(block, "\n") {
			edit := strings.Split(line, "|")
			if strings.HasPrefix(line, "#") {
				continue
			} else if len(edit) == 1 {
				text += line + " "
				continue
			}
			for i := range edit {
				edit[i] = strings.TrimSpace(edit[i])
			}
			t.Run(edit[0]+" to "+edit[1], func(t *testing.T) {
				if !strings.Contains(text, edit[0]) {
					t.Fatalf("%s has no %s", text, edit[0])
				}
				before, after := parse(t, text), parse(t, strings.ReplaceAll(text, edit[0], edit[1]))
				d := Diff(before, after)
				if widened, narrowed := outline(t, after, before, d.Widened), outline(t, before, after, d.Narrowed); widened != edit[2] || narrowed != edit[3] {
					t.Errorf("got | %s | %s\nwant | %s | %s", widened, narrowed, edit[2], edit[3])
				}
			})
		}
	}
}

func outline(t *testing.T, wider, other *policy.Policy, changes []Change) string {
	var parts []string
	for _, c := range changes {
		checkWitness(t, wider, other, c)
		part := strings.Join(strings.Fields(fmt.Sprintln(c.Configuration, c.Kind, c.Role, c.Account, c.Method, c.Column, c.Relation, c.Argument, c.At)), " ")
		if c.Target == "" {
			part += "?"
		}
		parts = append(parts, part)
	}
	return strings.Join(parts, ", ")
}

func TestAnotherSpellingIsNoChange(t *testing.T) {
	const text = `dialect: postgrest, lookups: {l: {from: m, column: o, rows: {k: 1}}},
		custom: {a: {rows: {org: 1, o: {lookup: l}}, methods: [POST]}, b: {rows: {n: {gt: 1}}}, f: {arguments: {n: 1}}}`
	if d := Diff(parse(t, text), parse(t, strings.ReplaceAll(text, "1", `"1"`))); !d.Empty() {
		t.Errorf("%+v", d)
	}
}

func TestEachKindOfConditionIsCompared(t *testing.T) {
	with := func(c rows.Condition) *policy.Policy {
		p, err := policy.New(policy.Definition{Dialect: policy.PostgREST, Entries: []policy.Entry{{Name: "t", Rows: model.Conditions(c)}}})
		if err != nil {
			t.Fatal(err)
		}
		return p
	}
	for _, a := range rows.Samples() {
		for _, b := range rows.Samples() {
			if d := Diff(with(a), with(b)); d.Empty() != a.Equal(b) {
				t.Errorf("from %s to %s: %+v", a, b, d)
			}
		}
	}
}

func TestASummarySaysWhoGainsWhat(t *testing.T) {
	for _, c := range []struct{ dialect, before, after, want string }{
		{"postgrest", ``, `a: {roles: [p], methods: [GET, DELETE], relations: {x: b}}`, "p gains access to this new configuration, with DELETE and GET; its relations open b (by x) and c (by x.y)"},
		{"postgrest", `a: {roles: [q], relations: {x: c}}`, `a: {roles: [p, q], relations: {x: c}}`, "p gains access; its relations open c (by x)"},
		{"postgrest", ``, `a: {roles: [p], relations: {x: b}, relationsRestricted: true}`, "p gains access to this new configuration, with GET"},
		{"postgrest", ``, `a: {roles: [p], methods: [GET, POST], relations: {x: c}}`, "p gains access to this new configuration, with GET and POST; its relations open c (any row, by writing the key of x)"},
		{"postgrest", `a: {roles: [p]}`, `a: {roles: [p], byRole: [{roles: [hr], methods: [GET, PATCH]}]}`, "hr, together with a role such as p, can now use the method PATCH"},
		{"postgrest", `a: {roles: [hr, p]}`, `a: {roles: [hr, p], byRole: [{roles: [hr], methods: [GET, PATCH]}]}`, "hr can now use the method PATCH"},
		{"postgrest", ``, `a: {roles: [p], relations: {x: c}, relationsRestricted: true, byRole: [{roles: [z], methods: [GET, DELETE], allowedRelations: [x]}]}`,
			"p gains access to this new configuration, with GET. A caller who also has z gets it, with DELETE and GET; its relations open c (by x)"},
		{"squid", ``, `a: {roles: [p]}`, "p gains access to this new configuration, with every method; it can ask for any relation"},
	} {
		with := func(entry string) *policy.Policy {
			if c.dialect == "postgrest" {
				entry = "b: {roles: [q], relations: {y: c}}, c: {roles: [q]}, " + entry
			}
			return parse(t, "dialect: "+c.dialect+", custom: {"+entry+"}")
		}
		if got := Diff(with(c.before), with(c.after)).Widened; len(got) != 1 || got[0].Summary != c.want {
			t.Errorf("%s: got %+v, want %s", c.after, got, c.want)
		}
	}
}
