package odata_test

import (
	"strings"
	"testing"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/internal/dialect/dialecttest"
	"github.com/squidgate/squidgate/policy/internal/dialect/odata"
)

func TestAHiddenColumnIsRefusedWhereverItStands(t *testing.T) {
	dialecttest.NewCaller(t, views).Refuses(t, policy.ColumnNotAllowed,
		"/Servers?$select=Secret", "/Servers?$select=name", "/Servers?$orderby=length(Secret)", "/Servers?$filter=1 eq Secret",
		"/Servers?$filter=Secret in (1)", "/Servers?$expand=Rack($select=Secret)", "/Servers?$expand=Rack($orderby=Secret)",
		"/Servers?$filter=Rack/Secret eq 1", "/Servers?$filter=Ips/all(i: i/Secret eq 1)", "/Racks?$filter=Secret/any(s: s eq 1)",
		"/Racks(Secret=1)", "/Sites?$filter=Racks/any(r: r/Servers/any(s: r/Name eq 1))",
		// Under "*", these could be relations.
		"/Sites?$filter=Other/any(o: o ne null)", "/Sites?$filter=owner eq null",
		// If the relation were a complex property, this would be all of its columns.
		"/Sites?$select=Racks", "/Sites?$orderby=Racks",
		// Only the caller's whole condition may be repeated, and only at its own hop.
		"/Servers?$filter=Tenant eq 'other'", "/Servers?$filter=Tenant eq 'acme' or ID eq 1", "/Servers?$filter=not (Tenant eq 'acme')",
		"/Ips?$filter=Live eq true", "/Servers?$filter=Rack/Tenant eq 'acme'", "/Racks?$filter=Servers/all(s: s/Tenant eq 'acme')",
	)
}

func TestAClosedRelationIsNotBlamedOnAnEmptyListOfColumns(t *testing.T) {
	c := dialecttest.NewCaller(t, views+"  Odd: {roles: [rest], relations: {Owner: Sites}, relationsRestricted: true}")
	if d := c.Decide(t, "/Odd?$filter=Owner eq null"); d.Reason != policy.ColumnNotAllowed || !strings.HasPrefix(d.Refusal().Hint, "Your view has every column") {
		t.Errorf("got %s %+v", d.Reason, d.Refusal())
	}
}

func TestEveryUseOfARelationIsChecked(t *testing.T) {
	dialecttest.NewCaller(t, views).Refuses(t, policy.RelationNotAllowed,
		"/Sites?$expand=Other", "/Sites?$expand=Racks($expand=Other)", "/Sites?$filter=Other/ID eq 1", "/Sites?$orderby=Other/ID",
		"/Sites?$filter=Other/any()", "/Sites?$filter=Other/all(o: true)", "/Sites?$filter=Other/$count eq 1", "/Sites?$expand=racks",
	)
}

func TestHiddenRowsCannotBeProbed(t *testing.T) {
	dialecttest.NewCaller(t, views).Refuses(t, policy.ViewUnenforceable,
		"/Servers(3)", "/Servers?$expand=Owner", "/Servers?$expand=Ips", "/Servers?$filter=Owner/Name eq 'x'", "/Servers?$orderby=Owner/Name",
		"/Servers?$filter=Ips/$count gt 1", "/Servers?$filter=Owner eq null", "/Sites?$select=Owner", "/Ips?$filter=Server/Ips/any()",
		"/Servers?$filter=1 div (ID sub 3) eq 1", "/Servers?$filter=ID mod 0 eq 1", "/Servers?$orderby=1 divby ID",
		"/Servers?$filter=substring(Name,0,indexof(Name,'x')) eq ''", "/Servers?$filter=substring(Name,-1) eq ''",
		"/Sites?$filter=Racks/any(r: r/Servers/any(s: 1 div s/ID eq 1))",
	)
}

func TestAColumnThatODataCannotSpellIsRefused(t *testing.T) {
	for _, view := range []string{`rows: {"null": null}`, `rows: {"A eq 1 or B": 1}`, `columns: ["A,B"]`} {
		dialecttest.NewCaller(t, views+"  Odd: {roles: [rest], "+view+"}").Refuses(t, policy.ViewUnenforceable, "/Odd")
	}
}

func TestOtherPathsAreUnknown(t *testing.T) {
	dialecttest.NewCaller(t, views).Refuses(t, policy.PathUnknown,
		"/$metadata", "/$batch", "/$all", "/$entity", "/$crossjoin(Sites,Users)", "/Sites/$ref", "/Sites/$query", "/Sites/$each", "/Sites/3",
		"/Sites/$filter(true)", "/Sites(1)/Owner", "/Sites(1)/$count", "/Sites/$count/x", "/Sites/NS.Sub", "/Sites()", "/Sites(@a)", "/Sites(1)x", "/Sites(ID=Secret)",
	)
}

func TestOtherOptionsAreRefused(t *testing.T) {
	dialecttest.NewCaller(t, views).Refuses(t, policy.ParameterNotAllowed,
		"/Sites?$apply=x", "/Sites?$compute=x", "/Sites?$search=x", "/Sites?$deltatoken=x", "/Sites?$format=xml", "/Sites?$format=json;other=1", "/Sites?@a=1", "/Sites?other=1",
		"/Sites?expand=Owner", "/Sites?$EXPAND=Owner", "/Sites?$expand=*", "/Sites?$expand=Racks/$ref", "/Sites?$expand=Racks/$count",
		"/Sites?$expand=Parent($levels=2)", "/Sites?$expand=Racks($skiptoken=1)", "/Sites?$select=Owner/Name", "/Sites?$select=NS.*",
		"/Sites?$filter=$it/ID eq 1", "/Sites?$filter=$root/Users(1)/ID eq 1", "/Sites?$filter=ID eq @a", "/Sites?$filter=isof(Owner,'x')",
		"/Sites?$skiptoken=1%26$expand=Owner", "/Sites?client=1%3F$expand=Owner", "/Sites/$count?$select=ID", "/Sites/$count?$expand=Racks",
		"DELETE /Sites(1)?$filter=ID eq 2",
	)
}

func TestWhatServersReadDifferentlyIsMalformed(t *testing.T) {
	dialecttest.NewCaller(t, views).Refuses(t, policy.QueryMalformed,
		"/Sites?$filter=true) or (true", "/Sites?$filter=(true", "/Sites?$filter=A eq 'x", "/Sites?$filter=", "/Sites?$filter=A EQ 1",
		"/Sites?$filter=true&%24filter=false", "/Sites?$top=1;$expand=Owner", "/Sites?$top=-1", "/Sites?$count=1", "/Sites?$select=", "/Sites?$select=A,",
		"/Sites?$filter=A eq 1#", "/Sites?$filter=A eq '%00'", "/Sites?$filter=A eq '%zz'", "/Sites?$filter=length() eq 1", "/Sites?$filter=A in B",
		"/Sites?$expand=Racks,Racks", "/Sites?$expand=Racks($top=1;$top=2)", "/Sites?$expand=Racks($top=1),Parent($expand=Racks)",
		"/Sites?$filter=Racks/any(r: ID eq 1)", "/Sites?$filter=Racks/any(r: r/ID eq 1 and r eq null)", "/Sites?$filter=Racks/all()",
		"/Sites?$filter=Racks/any(r: r eq null and r/ID eq 1)", "/Racks?$filter=Tags/any(t: Tags/any(u: t eq u))", "/Sites?$filter=Racks/any(r: r/Tags/any(t: r eq t))",
		"/Sites?$filter=Racks/any(: true)", "/Sites?$filter=Racks/any(r true)", "/Sites?$filter=Racks/any(r: true",
	)
}

func TestLimits(t *testing.T) {
	dialecttest.NewCaller(t, views).Refuses(t, policy.QueryMalformed,
		"/Sites?$filter="+strings.Repeat("(", 33)+"true"+strings.Repeat(")", 33),
		"/Sites?$filter="+strings.Repeat("not ", 10_000)+"true",
		"/Sites?$filter=1"+strings.Repeat(" add 1", 10_000)+" eq 1",
		"/Sites?$filter="+strings.Repeat("Parent/", 17)+"ID eq 1",
		"/Sites?$filter="+strings.Repeat("Racks/any() or ", 257)+"true",
		"/Sites?$filter="+strings.Repeat("A or ", 1025)+"true",
		"/Sites?$filter="+strings.Repeat("true or ", 1024)+"true",
		"/Servers?$orderby="+strings.Repeat("1,", 1023)+"1",
		"/Sites?$select="+strings.Repeat("A,", 4096)+"A",
	)
}

func TestKeysThatAServerMayReadCannotBeParameters(t *testing.T) {
	for key, want := range map[string]bool{"$x": true, "@a": true, "Expand": true, "a&$expand": true, "_method": true, "sap-client": false} {
		if got := (odata.Dialect{}).OwnsKey(key); got != want {
			t.Errorf("%s: got %v", key, got)
		}
	}
}

func TestAViewThatCannotBePrintedGetsAWarning(t *testing.T) {
	c := dialecttest.NewCaller(t, views+`  Odd: {roles: [rest], byRole: [{roles: [a], columns: ["full name"]}]}`)
	if got := c.Warnings("view_unenforceable"); len(got) != 1 || !strings.Contains(got[0].Message, "'full name'") {
		t.Errorf("got %v", got)
	}
}

func TestAWriteThatLeavesARowIsAlsoARead(t *testing.T) {
	c := dialecttest.NewCaller(t, views+"  Inbox: {roles: [rest], methods: [POST, DELETE]}")
	c.Refuses(t, policy.MethodNotAllowed, "POST /Inbox")
	c.Forwards(t, map[string]string{"DELETE /Inbox(1)": ""})
}

func TestOtherWaysToNameAListOrAllParts(t *testing.T) {
	c := dialecttest.NewCaller(t, views+"  Shops: {roles: [rest], columns: [ID, Address/City]}")
	if d := c.Decide(t, "/Racks?$filter='a' in Tags"); d.Allowed() || !strings.Contains(d.Refusal().Hint, "Tags/any(t: t eq 'a')") {
		t.Errorf("got %s %+v", d.Reason, d.Refusal())
	}
	c.Forwards(t, map[string]string{
		"/Racks?$filter=Tags/any(t: t eq 'a')": "/Racks?$select=ID,Tags&$filter=Tags/any(sg1:sg1 eq 'a')",
		"/Shops?$select=Address/*":             "/Shops?$select=Address/City",
	})
	c.Refuses(t, policy.ParameterNotAllowed, "/Servers?$select=Rack/*", "/Shops?$select=Address/*/Zip")
}

func TestTheViewsOwnConditionDemandsNoRelatedRow(t *testing.T) {
	withRows(t, "{ID: 1}").Refuses(t, policy.ViewUnenforceable, "/Pads?$filter=Top/ID eq 1&$orderby=Top/ID")
}
