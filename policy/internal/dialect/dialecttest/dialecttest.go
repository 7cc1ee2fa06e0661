// Package dialecttest tests a dialect as the gate uses it: through a decision,
// since what it prints depends on the views that the rules hand to it.
package dialecttest

import (
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/internal/policyfile"
	"github.com/squidgate/squidgate/policy"
)

// Caller is someone with the role rest, who sends requests to one policy.
type Caller struct {
	Policy *policy.Policy
	// Request is what every request has beside its target.
	Request policy.Request
}

// NewCaller reads a policy file. The caller's claim tenant is "acme".
func NewCaller(t testing.TB, file string) Caller {
	t.Helper()
	p, err := policyfile.Parse([]policyfile.File{{Name: "policy.yaml", Data: []byte(file)}})
	if err != nil {
		t.Fatal(err)
	}
	return Caller{p, policy.Request{Roles: policy.NewRoles("rest"), CanRewrite: true}}.WithClaims(`{"tenant": "acme"}`)
}

// WithClaims returns the caller with another token, given as its JSON payload.
func (c Caller) WithClaims(payload string) Caller {
	c.Request.Claims = policy.NewClaims([]byte(payload))
	return c
}

// Decide decides a target, which may follow a method and a space. It fails the test
// if the gate is at a loss, or prints a target that it would not pass as it is.
func (c Caller) Decide(t testing.TB, target string) policy.Decision {
	t.Helper()
	r := c.Request
	if r.Target = target; !strings.HasPrefix(target, "/") {
		r.Method, r.Target, _ = strings.Cut(target, " ")
	}
	d := c.Policy.Decide(r, c.Policy)
	if d.Reason.Status() >= 500 {
		t.Fatalf("%.300q: %s: %v", target, d.Reason, d.Err)
	}
	if d.Forward == nil {
		return d
	}
	r.Target, r.CanRewrite = d.Forward.Target, false
	if again := c.Policy.Decide(r, c.Policy); again.Reason != policy.Allowed {
		t.Fatalf("%.300q is printed as %.300q, and that is %s: %v %+v", target, r.Target, again.Reason, again.Err, again.Forward)
	}
	_, query, _ := strings.Cut(r.Target, "?")
	if strings.ContainsFunc(query, func(r rune) bool { return r <= ' ' || r > '~' || strings.ContainsRune(`"#'+;<>?`, r) }) {
		t.Fatalf("%.300q is printed as %.300q, which a browser or a server would change", target, r.Target)
	}
	return d
}

// Forwards expects each target to reach the backend as the one that it is mapped
// to, once that is decoded. Where that is empty, the target must stay as it is.
func (c Caller) Forwards(t *testing.T, cases map[string]string) {
	t.Helper()
	for target, want := range cases {
		if want == "" {
			want = target[strings.IndexByte(target, '/'):]
		}
		d := c.Decide(t, target)
		if d.Reason != policy.Allowed {
			t.Errorf("%s: %s: %v", target, d.Reason, d.Err)
		} else if got, _ := url.PathUnescape(d.Forward.Target); got != want {
			t.Errorf("%s\n got %s\nwant %s", target, got, want)
		}
	}
}

// Refuses expects each of the targets to be refused for the reason.
func (c Caller) Refuses(t *testing.T, want policy.Reason, targets ...string) {
	t.Helper()
	for _, target := range targets {
		if d := c.Decide(t, target); d.Reason != want {
			t.Errorf("%.300s: got %s (%v %+v), want %s", target, d.Reason, d.Err, d.Forward, want)
		}
	}
}

// Outline gives the outline of a target.
func (c Caller) Outline(target string) policy.Outline {
	c.Request.Target = target
	return c.Policy.Outline(c.Request)
}

// Replays fails the test unless the outline of an allowed target is allowed too,
// or is refused only for its placeholder values. It returns the outline.
func (c Caller) Replays(t *testing.T, target string) policy.Outline {
	t.Helper()
	outline := c.Outline(target)
	path, _, _ := strings.Cut(target, "?")
	if d := c.Decide(t, path+"?"+outline.Query); outline.Complete && !d.Allowed() && !d.Refusal().DependsOnValues {
		t.Fatalf("%q has the outline %q, and that is %s: %v", target, outline.Query, d.Reason, d.Err)
	}
	return outline
}

// Warnings gives the policy's warnings that hold text.
func (c Caller) Warnings(text string) policy.Problems {
	return slices.DeleteFunc(c.Policy.Warnings(), func(w policy.Problem) bool { return !strings.Contains(w.Message, text) })
}

// Compiled holds a policy's configurations as a running gate does, so that a
// measurement leaves out the work of compiling them.
type Compiled map[string]*policy.Configuration

// Lookup finds a configuration.
func (c Compiled) Lookup(name string) (*policy.Configuration, error) { return c[name], nil }

// Compile compiles all of the policy's configurations.
func (c Caller) Compile() Compiled {
	compiled := Compiled{}
	for _, e := range c.Policy.Entries() {
		compiled[e.Name] = c.Policy.Compile(e)
	}
	return compiled
}

// Repeatable returns a function that decides the target, which must be allowed.
func (c Caller) Repeatable(t testing.TB, target string) func() {
	compiled := c.Compile()
	c.Request.Target = target
	return func() {
		if d := c.Policy.Decide(c.Request, compiled); !d.Allowed() {
			t.Fatalf("%.300s: %s: %v", target, d.Reason, d.Err)
		}
	}
}
