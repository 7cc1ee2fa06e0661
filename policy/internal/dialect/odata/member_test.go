package odata_test

import (
	"testing"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/internal/dialect/dialecttest"
)

const shops = views + `
  Shops:
    roles: [rest]
    columns: [ID, Tags, Address/City, Address/Spot/North, Phones, Phones/Kind, Doors/Name, Doors/Keys, Blob]
    rows: {Billing/Tenant: {claim: tenant}}
    relations: {Address/Site: Sites, Address/Agent: Users}
    byRole: [{roles: [boss], columns: "*", rows: {}}]
`

func TestThePartsOfAComplexPropertyAreColumns(t *testing.T) {
	const view, rows = "/Shops?$select=ID,Tags,Address/City,Address/Spot/North,Phones,Doors/Name,Doors/Keys,Blob", "&$filter=Billing/Tenant eq 'acme'"
	cases := map[string]string{
		"/Shops":                            view + rows,
		"/Shops?$select=Address/City":       "/Shops?$select=Address/City" + rows,
		"/Shops?$select=Address":            "/Shops?$select=Address/City,Address/Spot/North" + rows,
		"/Shops?$select=Address/Spot":       "/Shops?$select=Address/Spot/North" + rows,
		"/Shops?$orderby=Address/City desc": view + rows + "&$orderby=Address/City desc",
		"/Shops?$expand=Address/Site":       view + rows + "&$expand=Address/Site",
	}
	for _, filter := range []string{
		"Address/Spot/North gt 1", "Address eq null", "null ne Address/Spot", "Address/Site/Name eq 'x'", "Tags/any()", "Tags/$count gt 1", "Doors/any()", "Doors/$count eq 0",
		"Phones/all(sg1:sg1/Kind eq 'fax')", "Doors/any(sg1:sg1/Keys/any(sg2:sg2 eq 1) and sg1/Name eq 'a')",
	} {
		cases["/Shops?$filter="+filter] = view + rows + " and " + filter
	}
	c := dialecttest.NewCaller(t, shops)
	c.Forwards(t, cases)
	for target := range cases {
		c.Replays(t, target)
	}

	c.Refuses(t, policy.ColumnNotAllowed,
		"/Shops?$select=Address/Code", "/Shops?$orderby=Address/Code", "/Shops?$filter=Doors/any(d: d/Code eq 1)", "/Shops?$filter=Billing/Tenant ne 'x'",
		"/Shops?$select=Billing", "/Shops?$filter=Billing eq null",
		// These would compare or sort by the hidden parts.
		"/Shops?$orderby=Address", "/Shops?$filter=Address eq Blob", "/Shops?$filter=Blob eq Address eq null", "/Shops?$filter=Doors/any(d: d eq 1)",
		// What is listed whole could be a navigation property.
		"/Shops?$filter=Blob/Secret eq 1", "/Shops?$select=Blob/Secret", "/Shops?$filter=Phones/any(p: p/Owner/Secret eq 1)",
	)
	c.Refuses(t, policy.RelationNotAllowed, "/Shops?$filter=Address/Other/Name eq 'x'", "/Shops?$expand=Address/Other", "/Shops?$filter=Address/Other/any()")
	c.Refuses(t, policy.ViewUnenforceable, "/Shops?$filter=Address/Agent/Name eq 'x'", "/Shops?$expand=Address/Agent", "/Shops?$filter=Address/Agent eq null")
	c.Refuses(t, policy.QueryMalformed, "/Shops?$filter=Doors/any(d: d/Keys/any(k: k eq d/Name))", "/Shops?$filter=Address/ eq 1")
}

func TestAViewOfAllColumnsHasOnlyThePartsThatThePolicyNames(t *testing.T) {
	c := dialecttest.NewCaller(t, shops)
	c.Request.Roles = policy.NewRoles("rest", "boss")
	c.Forwards(t, map[string]string{"/Shops?$select=Address&$filter=Address/City eq 'Oslo'": ""})
	c.Refuses(t, policy.ColumnNotAllowed, "/Shops?$filter=Address/Other eq null", "/Shops?$select=Address/Other", "/Shops?$filter=Address/agent eq null")

	// Here Owner may well be a navigation property that the policy does not list.
	dialecttest.NewCaller(t, views+"  Odd: {roles: [rest], rows: {Owner/Tenant: a}}").Refuses(t, policy.ColumnNotAllowed, "/Odd?$filter=Owner/Secret eq 1")
}

func TestAColumnCannotLeadThroughARelation(t *testing.T) {
	for _, view := range []string{"columns: [Owner/Secret]", "rows: {anyOf: [{A: 1}, {Owner/Secret: 1}]}"} {
		dialecttest.NewCaller(t, views+"  Odd: {roles: [rest], relations: {Owner: Users}, "+view+"}").Refuses(t, policy.ViewUnenforceable, "/Odd")
	}
}
