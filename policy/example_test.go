package policy_test

import (
	"fmt"
	"log"

	"github.com/squidgate/squidgate/policy"
)

// A server that already knows its callers' roles needs only this package.
func Example() {
	p, err := policy.New(policy.Definition{
		Paths: []policy.Path{{Text: "/data/{configuration}"}},
		Roles: []policy.Role{{Name: "infra_lead", Contains: []string{"rest", "infra"}}},
		Entries: []policy.Entry{{
			Name:                "servers",
			Roles:               []string{"infra"},
			RelationsRestricted: true,
			AllowedRelations:    []string{"addresses"},
		}},
	})
	if err != nil {
		log.Fatal(err)
	}

	caller := policy.NewRoles("infra_lead")
	for _, target := range []string{"/data/servers?relations=addresses", "/data/servers?relations=owners", "/data/printers"} {
		d := p.Decide(policy.Request{Roles: caller, Method: "GET", Target: target}, p)
		fmt.Println(d.Reason.Status(), d.Reason)
	}
	// Output:
	// 200 allowed
	// 400 relation_not_allowed
	// 404 configuration_unknown
}
