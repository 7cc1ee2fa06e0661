package odata_test

import (
	"testing"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/internal/dialect/dialecttest"
)

// views hides rows in Servers, Users and Ips, and only columns in Racks.
const views = `
version: 1
dialect: odata
scope: ""
parameters: [client]
custom:
  Servers:
    roles: [rest]
    columns: [ID, Name]
    rows: {Tenant: {claim: tenant}}
    relations: {Owner: Users, Ips: Ips, Rack: Racks}
  Users:
    roles: [hr]
    columns: [ID, Name]
    rows: {Gone: null}
  Ips:
    roles: [rest]
    columns: [ID]
    rows: {Zone: [a, 2], Live: true}
    relations: {Server: Servers}
  Racks:
    roles: [rest]
    columns: [ID, Tags]
    relations: {Servers: Servers, Site: Sites, Owner: Sites}
  Sites:
    roles: [rest]
    methods: [GET, POST, PATCH, DELETE]
    relations: {Racks: Racks, Parent: Sites, Owner: Users}
`

const servers = "/Servers?$select=ID,Name&$filter=Tenant eq 'acme'"

func TestTheViewIsWrittenIntoTheRequest(t *testing.T) {
	dialecttest.NewCaller(t, views).Forwards(t, map[string]string{
		"/Servers":                        servers,
		"/Servers?%24select=*":            servers,
		"/Servers?$select=Name":           "/Servers?$select=Name&$filter=Tenant eq 'acme'",
		"/Servers/$count":                 "/Servers/$count?$filter=Tenant eq 'acme'",
		"/Ips":                            "/Ips?$select=ID&$filter=(Zone eq 'a' or Zone eq 2) and Live eq true",
		"/Racks(3)":                       "/Racks(3)?$select=ID,Tags",
		"/Racks(ID='a''b')":               "/Racks(ID='a''b')?$select=ID,Tags",
		"/Sites?$select=*":                "/Sites",
		"/Sites?$format=json":             "",
		"/Sites?$format=application/json": "/Sites?$format=json",
		"/Sites?$format=application/json;odata.metadata=none": "",
		"/Sites?$format=JSON; metadata=%22full%22":            "/Sites?$format=application/json;metadata=full",
		"DELETE /Sites(1)?client=1":                           "",
		"/Sites?$skiptoken=a&client=1":                        "/Sites?client=1&$skiptoken=a",

		"/Servers?$filter=ID+eq+1 or true":                      servers + " and (ID eq 1 or true)",
		"/Servers?$top=2&$count=true&$orderby=ID asc,Name desc": servers + "&$orderby=ID,Name desc&$top=2&$count=true",
		"/Servers?$expand=Rack($expand=Site;$top=1)":            servers + "&$expand=Rack($select=ID,Tags;$expand=Site;$top=1)",
		"/Servers?$select=ID,Rack&$expand=Rack":                 "/Servers?$select=ID,Rack&$filter=Tenant eq 'acme'&$expand=Rack($select=ID,Tags)",
		"/Servers?$filter=Rack/Site/Name eq 'x'":                servers + " and Rack/Site/Name eq 'x'",

		"/Servers?$filter=substring(Name,0,2) eq '' and ID div 2 eq 1": servers + " and substring(Name,0,2) eq '' and (ID div 2) eq 1",

		"POST /Sites":                   "",
		"PATCH /Sites(1)?$expand=Racks": "/Sites(1)?$expand=Racks($select=ID,Tags)",
	})
}

func TestExpressionsKeepTheirMeaning(t *testing.T) {
	cases := map[string]string{}
	for filter, printed := range map[string]string{
		"A eq 1 or B eq 2 and C eq 3":                   "A eq 1 or (B eq 2 and C eq 3)",
		"((A eq 1) and (B eq 2 and C ne null))":         "A eq 1 and B eq 2 and C ne null",
		"A add 2 mul B sub 1 gt -C":                     "((A add (2 mul B)) sub 1) gt (-(C))",
		"not A eq true":                                 "(not (A)) eq true",
		"not A in (1, 'x' )":                            "not (A in (1,'x'))",
		"A div B eq 1":                                  "(A div B) eq 1",
		"contains( tolower(A) , 'it''s')":               "contains(tolower(A),'it''s')",
		"A eq 'R%26D%3B%23)'":                           "A eq 'R&D;#)'",
		"A lt 2024-01-02T03:04:05%2B01:00":              "A lt 2024-01-02T03:04:05+01:00",
		"A lt 2024-01-02T03:04:05+01:00 or A in (1e+5)": "A lt 2024-01-02T03:04:05+01:00 or A in (1e+5)",
	} {
		cases["/Sites?$filter="+filter] = "/Sites?$filter=" + printed
	}
	for _, filter := range []string{
		"A eq -1.5e3", "A eq 2024-01-02", "A eq 12:30:00", "A eq duration'P1DT2H'", "A eq binary'AQI='", "A has NS.Color'Red,Blue'", "A ne INF",
		"A eq abcdef01-0000-0000-0000-000000000000", "A lt now()", "substring(A,1,2) eq ''", "Größe eq 1", "notes eq 1", "Racks/$count gt 1", "Parent eq null",
	} {
		cases["/Sites?$filter="+filter] = ""
	}
	dialecttest.NewCaller(t, views).Forwards(t, cases)
}

func TestLambdasPassOverHiddenRows(t *testing.T) {
	const ips = "(sg1/Zone eq 'a' or sg1/Zone eq 2) and sg1/Live eq true"
	dialecttest.NewCaller(t, views).Forwards(t, map[string]string{
		"/Servers?$filter=Ips/any()":                                  servers + " and Ips/any(sg1:" + ips + ")",
		"/Servers?$filter=Ips/any(Ips: Ips/ID eq 1 or true)":          servers + " and Ips/any(sg1:" + ips + " and (sg1/ID eq 1 or true))",
		"/Servers?$filter=Ips/all(i: i/ID eq 1)":                      servers + " and (not (Ips/any(sg1:" + ips + " and (sg1/ID eq 1) ne true)))",
		"/Sites?$filter=Racks/all(r: r/ID eq 1)":                      "/Sites?$filter=Racks/all(sg1:sg1/ID eq 1)",
		"/Racks?$select=ID&$filter=Tags/any(t: t eq 'x')":             "/Racks?$select=ID&$filter=Tags/any(sg1:sg1 eq 'x')",
		"/Sites?$filter=Racks/any(r: r/Servers/any(s: s/ID eq r/ID))": "/Sites?$filter=Racks/any(sg1:sg1/Servers/any(sg2:sg2/Tenant eq 'acme' and sg2/ID eq sg1/ID))",
	})
}

func TestTheServersErrorsKeepTheirShape(t *testing.T) {
	if dialecttest.NewCaller(t, views).Decide(t, "/Servers").Forward.HideErrors {
		t.Error("the guard would turn an OData error into one of PostgREST")
	}
}

func TestAClaimStaysAValue(t *testing.T) {
	c := dialecttest.NewCaller(t, views).WithClaims(`{"tenant": "x' or 1 eq 1&$top=1;+%27#"}`)
	const want = "/Servers?$select=ID,Name&$filter=Tenant%20eq%20%27x%27%27%20or%201%20eq%201%26$top%3D1%3B%2B%2527%23%27"
	if got := c.Decide(t, "/Servers").Forward.Target; got != want {
		t.Errorf("got %s", got)
	}
}

func TestBackendFiltersLiftOnlyWhatTheyName(t *testing.T) {
	items := dialecttest.NewCaller(t, views+"backendFilters: [items]")
	items.Forwards(t, map[string]string{"/Servers(3)": "/Servers(3)?$select=ID,Name&$filter=Tenant eq 'acme'"})
	items.Refuses(t, policy.ViewUnenforceable, "/Servers?$expand=Owner")

	toOne := dialecttest.NewCaller(t, views+"backendFilters: [toOne]")
	toOne.Forwards(t, map[string]string{"/Servers?$expand=Owner($filter=ID eq 1)": servers + "&$expand=Owner($select=ID,Name;$filter=Gone eq null and ID eq 1)"})
	toOne.Refuses(t, policy.ViewUnenforceable,
		"/Servers(3)", "PATCH /Sites(1)?$expand=Owner", "/Servers?$expand=Owner,Rack($expand=Owner)")
}

func TestAPathReachesOnlyVisibleRows(t *testing.T) {
	const owner = servers + " and Owner/Gone eq null and "
	c := dialecttest.NewCaller(t, views+"backendFilters: [toOne]")
	cases := map[string]string{
		"/Servers?$filter=Owner/ID eq 1 or Owner/ID gt 5": owner + "(Owner/ID eq 1 or Owner/ID gt 5)",

		"/Ips/$count?$filter=Server/Owner/ID eq 1": "/Ips/$count?$filter=(Zone eq 'a' or Zone eq 2) and Live eq true and " +
			"Server/Tenant eq 'acme' and Server/Owner/Gone eq null and Server/Owner/ID eq 1",
		"/Sites?$filter=Racks/any(r: r/Site/Owner/ID eq 1)":       "/Sites?$filter=Racks/any(sg1:sg1/Site/Owner/Gone eq null and sg1/Site/Owner/ID eq 1)",
		"/Ips?$filter=Server/Rack/Site/Racks/any()":               "/Ips?$select=ID&$filter=(Zone eq 'a' or Zone eq 2) and Live eq true and Server/Tenant eq 'acme' and Server/Rack/Site/Racks/any()",
		"/Sites?$expand=Parent($filter=Owner/ID eq 1)":            "/Sites?$expand=Parent($filter=Owner/Gone eq null and Owner/ID eq 1)",
		"/Sites?$filter=Owner/ID eq 1 and Owner/Gone eq null":     "/Sites?$filter=Owner/Gone eq null and Owner/ID eq 1",
		"/Sites?$filter=Owner/ID eq 1 and Parent/Owner/ID in (2)": "/Sites?$filter=Owner/Gone eq null and Parent/Owner/Gone eq null and Owner/ID eq 1 and Parent/Owner/ID in (2)",
	}
	for _, rest := range []string{"Owner/Name eq 'x'", "Owner/Name", "contains(tolower(Owner/Name),'x')", "Owner/ID ne null and Owner/Name ne 'x'&$orderby=Owner/Name"} {
		cases["/Servers?$filter="+rest] = owner + rest
	}
	c.Forwards(t, cases)
	for target := range cases {
		c.Replays(t, target)
	}

	// Each of these also holds for a row with no owner, or counts hidden rows.
	c.Refuses(t, policy.ViewUnenforceable,
		"/Servers?$orderby=Owner/Name", "/Servers?$filter=Owner/Name ne 'x'", "/Servers?$filter=Owner/Name eq null", "/Servers?$filter=Owner/Name eq Name",
		"/Servers?$filter=Owner/ID in (1,null)", "/Servers?$filter=not (Owner/ID eq 1)", "/Servers?$filter=Owner/ID eq 1 or ID eq 1",
		"/Servers?$filter=Rack/ID eq 1&$orderby=Owner/Name", "/Ips?$filter=Server/ID eq 1&$orderby=Server/Owner/Name", "/Ips?$filter=Server/Ips/all(i: i/ID eq 1)",
		"/Sites?$filter=Racks/all(r: r/Site/Owner/ID eq 1)", "/Racks?$filter=Servers/any(s: s/Ips/any(i: s/Owner/ID eq 1))",
		"/Servers?$filter=Ips/ID eq 1 and Ips/$count gt 1", "/Servers?$filter=Ips/$count gt 1 and Ips/ID eq 1",
	)
	c.Refuses(t, policy.ColumnNotAllowed,
		"/Servers?$filter=Owner/Gone eq null", "/Servers?$filter=Owner/ID eq 1 and Owner/Gone ne null", "/Servers?$filter=Owner/ID eq 1 and (Owner/Gone eq null or true)")
}

func TestHeadersAreNarrowed(t *testing.T) {
	c := dialecttest.NewCaller(t, views)
	c.Request.Headers = policy.Headers{
		Accept: `text/html, application/json;odata.metadata="full";other=1`, Prefer: `odata.track-changes, odata.maxpagesize = "2"; other, respond-async`,
	}
	want := policy.Forward{Target: "/Sites", Accept: "application/json;odata.metadata=full", Prefer: "odata.maxpagesize=2"}
	if got := *c.Decide(t, "/Sites").Forward; got != want {
		t.Errorf("got %+v", got)
	}
	c.Request.Headers.Accept = "application/atom+xml"
	c.Refuses(t, policy.ParameterNotAllowed, "/Sites")

	c.Request.Headers, c.Request.ContentType = policy.Headers{}, "application/x-www-form-urlencoded"
	c.Refuses(t, policy.FormBodyRefused, "POST /Sites")
}
