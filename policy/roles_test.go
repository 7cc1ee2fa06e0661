package policy_test

import (
	"testing"

	"github.com/squidgate/squidgate/internal/testkit/alloctest"
	"github.com/squidgate/squidgate/policy"
)

const placeholderPolicy = `
paths: ["/{configuration}"]
roles:
  group: {contains: [NO_ROLE_YET]}
accounts:
  job: {issuer: main, claims: {tenant: acme}, roles: [NO_ROLE_YET]}
custom:
  closed: {roles: [NO_ROLE_YET]}
  opened: {roles: [NO_ROLE_YET, support]}
`

func TestNobodyCanHoldNoRole(t *testing.T) {
	expectOutcomes(t, mustLoad(t, placeholderPolicy+"dialect: postgrest"), []viewCase{
		{"defaultAccess support group " + policy.NoRole, "/closed", "configuration_role_missing"},
		{"defaultAccess group " + policy.NoRole, "/opened", "configuration_role_missing"},
		{"support", "/opened", "/opened"},
	})
}

func TestAStoredSquidPolicyMayUseThatName(t *testing.T) {
	p := mustLoad(t, placeholderPolicy)
	for _, role := range []string{"group", policy.NoRole} {
		expect(t, p, policy.Request{Roles: policy.NewRoles("rest", role), Target: "/opened"}, policy.Allowed)
	}
}

func TestATokenUsedOnEightPoliciesInTurnIsWorkedOutOnce(t *testing.T) {
	var policies []*policy.Policy
	for range 8 {
		p, err := policy.New(policy.Definition{Dialect: policy.PostgREST, Roles: []policy.Role{{Name: "staff", Contains: []string{"clerk"}}}})
		if err != nil {
			t.Fatal(err)
		}
		policies = append(policies, p)
	}
	staff := policy.NewRoles("staff")
	allocations := func(policies []*policy.Policy) float64 {
		return alloctest.Fewest(func() {
			for i := range 8 {
				if !policies[i%len(policies)].Holds(staff, "clerk") {
					t.Error("staff does not contain clerk")
				}
			}
		})
	}
	if one, eight := allocations(policies[:1]), allocations(policies); eight != one {
		t.Errorf("%v allocations, and %v with one policy", eight, one)
	}
}
