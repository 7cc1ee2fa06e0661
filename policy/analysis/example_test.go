package analysis_test

import (
	"fmt"
	"log"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis"
)

func ExampleDiff() {
	withRoles := func(roles ...string) *policy.Policy {
		p, err := policy.New(policy.Definition{
			Paths:   []policy.Path{{Text: "/data/{configuration}"}},
			Roles:   []policy.Role{{Name: "lead", Contains: []string{"accounting"}}},
			Entries: []policy.Entry{{Name: "servers", Roles: roles}},
		})
		if err != nil {
			log.Fatal(err)
		}
		return p
	}
	for _, change := range analysis.Diff(withRoles("infra"), withRoles("infra", "accounting")).Widened {
		fmt.Println(change.Summary, change.Roles, change.Target)
	}
	// Output:
	// accounting gains access [rest accounting] /data/servers
	// lead gains access [rest lead] /data/servers
}
