package analysis_test

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/internal/dialect"
)

// longestPath is enough to get to any configuration of a view world, and to the
// end of any path on its list and one relation further.
const longestPath = 5

// viewCaller is a request with no target yet.
type viewCaller struct {
	policy.Request
	// hasAccount is set if some account could match it.
	hasAccount bool
}

func (c viewCaller) String() string {
	if c.Roles == nil {
		return "the peer " + c.Peer
	}
	return fmt.Sprint(c.Claims.Texts("sub"), " with ", c.Roles.Names())
}

func tokenOf(subject string, roles ...string) viewCaller {
	claims := policy.NewClaims(fmt.Appendf(nil, `{"iss":%q,"sub":%q,"tenant":"t","team":"u"}`, viewIssuer, subject))
	return viewCaller{policy.Request{Roles: policy.NewRoles(roles...), Claims: claims, CanRewrite: true}, subject != "someone"}
}

func peerOf(name string) viewCaller {
	return viewCaller{policy.Request{Peer: name, CanRewrite: true}, true}
}

// everyViewCaller has each set of roles with each subject, and each peer. Of the
// callers who hold the same roles in each of the policies, it keeps the first.
func everyViewCaller(policies ...*policy.Policy) []viewCaller {
	callers := []viewCaller{peerOf("w1"), peerOf("w2")}
	for _, roles := range subsetsOf(viewRoles) {
		callers = append(callers, tokenOf("someone", roles...), tokenOf("u1", roles...), tokenOf("u2", roles...))
	}

	seen := map[string]bool{}
	return slices.DeleteFunc(callers, func(c viewCaller) bool {
		held := []bool{c.Roles == nil}
		for _, p := range policies {
			for _, role := range viewRoles {
				held = append(held, p.Holds(p.Identify(c.Request).Roles, role))
			}
		}
		key := fmt.Sprint(held)
		known := seen[key]
		seen[key] = true
		return known
	})
}

// callerOfAccount matches the account, and as few others as it can.
func callerOfAccount(a *policy.Account, roles ...string) viewCaller {
	if a.Peer != "" {
		return peerOf(strings.Replace(a.Peer, "*", "2", 1))
	}
	return tokenOf(strings.Replace(a.Claims[0].Value, "*", "2", 1), roles...)
}

func (c viewCaller) decide(p *policy.Policy, method, target string) policy.Decision {
	c.Method, c.Target = method, target
	return p.Decide(c.Request, compileOnce{p})
}

// compileOnce spares brute force most of its work.
type compileOnce struct{ *policy.Policy }

var compiled = map[*policy.Entry]*policy.Configuration{}

func (p compileOnce) Lookup(name string) (*policy.Configuration, error) {
	e := p.Entry(name)
	if e != nil && compiled[e] == nil {
		compiled[e] = p.Compile(e)
	}
	return compiled[e], nil
}

// reach is decide for a caller who puts a request in whatever form the dialect
// needs: in JSON:API with a field set or each value of a list, and in OData as a lambda.
func (c viewCaller) reach(p *policy.Policy, method, target string) policy.Decision {
	d := c.decide(p, method, target)
	if d.Reason != policy.ViewUnenforceable || method != "GET" && method != "HEAD" {
		return d
	}
	if p.Dialect() == policy.OData {
		d.Reason = policy.Allowed
		return d
	}
	if !strings.Contains(target, "?") {
		target += "?"
	}
	if d.Entry.Columns == nil && !strings.Contains(target, "fields") && !strings.Contains(target, "include") {
		target += "&fields[" + cmp.Or(d.Entry.ResourceType, d.Entry.Name) + "]=id"
	}
	for _, filters := range []string{"", "&filter[env]=1", "&filter[owner]=1", "&filter[env]=1&filter[owner]=1"} {
		if again := c.decide(p, method, target+filters); again.Allowed() {
			return again
		}
	}
	return d
}

// gets returns the configuration at the end of a path as the caller gets it.
func (c viewCaller) gets(p *policy.Policy, root string, path []string) *policy.Entry {
	e := p.Entry(root)
	for _, relation := range path {
		e = p.Entry(e.Relations[slices.IndexFunc(e.Relations, func(l policy.Link) bool { return l.Name == relation })].Configuration)
	}
	return p.Effective(e, p.Identify(c.Request).Roles)
}

// explore visits each path of relations from root that p allows the caller with
// a method, up to a length, and goes no further where visit returns false.
func (c viewCaller) explore(p *policy.Policy, method, root string, path []string, length int, visit func(path []string, target string) bool) {
	target := "/" + root + sampleQuery(p, root, path, "")
	if !c.reach(p, method, target).Allowed() || !visit(path, target) || p.Dialect() == policy.Squid || len(path) == length {
		return
	}
	for _, relation := range viewRelations {
		c.explore(p, method, root, append(slices.Clip(path), relation), length, visit)
	}
}

func sampleQuery(p *policy.Policy, root string, path []string, column string) string {
	return dialect.SampleQuery(p.Dialect(), p.Entry, root, path, column)
}
