package diff

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis/internal/base"
	"github.com/squidgate/squidgate/policy/store"
)

// Random policies with routes are made of these few words, so that every request can be tried.
var (
	routePatterns = []string{"/**", "/a/**", "/a/{u}", "/{u}/b", "/a/b", "/{u}/{v}", "/{v}/{u}/**", "/{u}", "/a/{v}/{u}", "/{u}/b/**"}
	routeRules    = []string{
		"{roles: [p]}", "{roles: [p, q]}", "{roles: [q], methods: [GET, POST]}", "{roles: [p, q], methods: [POST]}",
		"{roles: [p, q], segments: {u: {claim: sub}}}", "{roles: [p], segments: {u: [a, c]}}", "{roles: [p], segments: {u: c}}",
		"{roles: [p, q], segments: {anyOf: [{u: c}, {u: {claim: sub}}]}, byRole: [{roles: [q], segments: {}}]}",
	}
)

// site has the rule of each of three configurations, and the configuration of each pattern, or none.
type site struct {
	rules  [3]string
	routes [10]int
}

const noRoute = -1

func (s site) policy() (*policy.Policy, string) {
	var routes, custom []string
	for i, to := range s.routes {
		if to != noRoute {
			routes = append(routes, fmt.Sprintf("%q: c%d", routePatterns[i], to))
		}
	}
	for i, rule := range s.rules {
		if slices.Contains(s.routes[:], i) {
			custom = append(custom, fmt.Sprintf("c%d: %s", i, rule))
		}
	}
	text := fmt.Sprintf(`{version: 1, scope: "", dialect: http, routes: {%s}, custom: {%s}}`, strings.Join(routes, ", "), strings.Join(custom, ", "))
	p, _ := store.Parse([]store.File{{Name: "policy.yaml", Data: []byte(text)}})
	return p, text
}

// edit changes one route or one rule, unless that leaves the policy invalid.
func (s site) edit(t *rapid.T) site {
	next := s
	if rapid.IntRange(0, 3).Draw(t, "edit") == 0 {
		next.rules[rapid.IntRange(0, 2).Draw(t, "configuration")] = rapid.SampledFrom(routeRules).Draw(t, "rule")
	} else {
		next.routes[rapid.IntRange(0, len(routePatterns)-1).Draw(t, "route")] = rapid.IntRange(noRoute, 2).Draw(t, "configuration")
	}
	if p, _ := next.policy(); p == nil {
		return s
	}
	return next
}

// allowsMore looks for a request that only wider allows.
func allowsMore(wider, other *policy.Policy) string {
	words, targets := []string{"a", "b", "c", "z"}, []string{""}
	for i := 0; strings.Count(targets[i], "/") < 3; i++ {
		for _, word := range words {
			targets = append(targets, targets[i]+"/"+word)
		}
	}
	ours, theirs := base.NewModel(wider), base.NewModel(other)
	for _, subject := range words {
		for _, roles := range [][]string{{"rest", "p"}, {"rest", "q"}, {"rest", "p", "q"}} {
			r := policy.Request{Roles: policy.NewRoles(roles...), Claims: policy.NewClaims([]byte(`{"sub":"` + subject + `"}`))}
			for _, target := range append(targets[1:], "/", "/a/b/c/z", "/a/z/z/z", "/z/b/z/z", "/z/z/z/z") {
				for _, r.Method = range []string{"GET", "POST"} {
					if r.Target = target; wider.Decide(r, ours).Allowed() && !other.Decide(r, theirs).Allowed() {
						return fmt.Sprint(r.Method, " ", target, " by ", subject, roles)
					}
				}
			}
		}
	}
	return ""
}

func TestDiffOfRoutesAgreesWithBruteForce(t *testing.T) {
	widenings := 0
	rapid.Check(t, func(t *rapid.T) {
		before := site{[3]string(routeRules), [10]int(slices.Repeat([]int{noRoute}, 10))}
		before.routes[7] = 0
		for range 12 {
			before = before.edit(t)
		}
		old, oldText := before.policy()
		next, nextText := before.edit(t).edit(t).policy()
		t.Log(oldText, "\n", nextText)
		d := Diff(old, next)

		check := func(wider, other *policy.Policy, changes []Change) {
			request := allowsMore(wider, other)
			if request != "" && len(changes) == 0 {
				t.Fatalf("missed %s", request)
			} else if request != "" {
				widenings++
			}
			for _, c := range changes {
				// A proxy may name a configuration, which no path here does.
				if checkWitness(t, wider, other, c); request == "" && c.Route == "" && c.Target != "" {
					t.Fatalf("nobody gets more, and yet: %+v", c)
				}
			}
		}
		check(next, old, d.Widened)
		check(old, next, d.Narrowed)
	})
	if widenings < 30 {
		t.Errorf("%d widenings prove too little", widenings)
	}
}
