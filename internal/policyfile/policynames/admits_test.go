package policynames_test

import (
	"testing"

	"github.com/squidgate/squidgate/internal/policyfile/policynames"
	"github.com/squidgate/squidgate/policy"
)

func TestOnlyTheReservedRoleAloneAdmitsNobody(t *testing.T) {
	for name, c := range map[string]struct {
		dialect policy.Dialect
		entry   policy.Entry
		want    bool
	}{
		"alone":                {policy.PostgREST, policy.Entry{Name: "a", Roles: []string{policy.NoRole}}, true},
		"beside a role":        {policy.PostgREST, policy.Entry{Name: "a", Roles: []string{policy.NoRole, "support"}}, false},
		"open":                 {policy.PostgREST, policy.Entry{Name: "a", Open: true}, false},
		"in the squid dialect": {policy.Squid, policy.Entry{Name: "a", Roles: []string{policy.NoRole}}, false},
	} {
		p, err := policy.New(policy.Definition{Dialect: c.dialect, Entries: []policy.Entry{c.entry}})
		if err != nil {
			t.Fatal(err)
		}
		if got := policynames.AdmitsNobody(p, p.Entry("a")); got != c.want {
			t.Errorf("%s: got %t, want %t", name, got, c.want)
		}
	}
}
