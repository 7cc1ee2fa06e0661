package policy_test

import (
	"net/url"
	"path"
	"regexp"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/policy"
)

var backendKey = regexp.MustCompile(`(?is)^ *([^\[]*\.)?relations *(\[.*)?$`)

// FuzzTarget reads each allowed target as several backends would. None of them
// may find another configuration, or a relation that is off the list.
func FuzzTarget(f *testing.F) {
	for _, seed := range []string{
		"/d/server?relations=ip,nic", "/d/server/?a=1;relations=other", "/deep/server/x/..%2fplain", "/%64/server?%72elations[]=ip%2Cnic",
		"/d/server?x.relations=+ip&ip.filterOn=%", "//d/server#", "/d/server?relations=\xff", "/d/server?[[]]]=;;==&&%",
	} {
		f.Add(seed)
	}
	p, roles := sample(f), policy.NewRoles("owner")
	f.Fuzz(func(t *testing.T, target string) {
		d := p.Decide(policy.Request{Roles: roles, Target: target}, p)
		if d.Reason != policy.Allowed {
			if d.Reason.Status() >= 500 {
				t.Fatalf("got %q", d.Reason)
			}
			return
		}
		rawPath, query, _ := strings.Cut(target, "?")
		resolved := rawPath
		for range 2 {
			decoded, err := url.PathUnescape(resolved)
			if err != nil {
				t.Fatalf("allowed a path that does not decode: %v", err)
			}
			decoded, _, _ = strings.Cut(strings.ReplaceAll(decoded, `\`, "/"), ";")
			resolved = path.Clean(decoded)
		}
		if !regexp.MustCompile(`^/(d|deep|deep/v2)/` + d.Configuration + `(/|$)`).MatchString(resolved) {
			t.Fatalf("allowed as %s, but a backend reads %q", d.Configuration, resolved)
		}
		if d.Configuration != "server" {
			return
		}
		for _, reading := range []string{query, strings.ReplaceAll(query, ";", "&"), strings.ReplaceAll(query, ";", "%3B")} {
			values, _ := url.ParseQuery(reading)
			for key, lists := range values {
				for relation := range strings.SplitSeq(strings.Join(lists, ","), ",") {
					if relation = strings.Trim(relation, " "); backendKey.MatchString(key) && relation != "" && relation != "ip" && relation != "nic" {
						t.Fatalf("allowed, but a backend reads the relation %q", relation)
					}
				}
			}
		}
	})
}
