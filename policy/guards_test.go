package policy_test

import (
	"cmp"
	"errors"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/internal/dialect/dialecttest"
)

// guardPolicies have, for each dialect, what it takes to meet the rarer refusals.
var guardPolicies = map[string]string{
	"postgrest": `
paths: ["/{configuration}", "/{configuration}/rpc/*"]
lookups:
  broken: {from: t, column: id}
  wide: {from: t, column: id, rows: {org: {claim: many}}}
  mine: {from: t, column: id, rows: {user: {claim: absent}}}
custom:
  a: {roles: [rest], relations: {call: served}}
  served: {roles: [rest]}
  call: {roles: [rest], arguments: {}}
  down: {roles: [rest]}
  wide: {roles: [rest], rows: {id: {lookup: wide}}}
  mine: {roles: [rest], rows: {id: {lookup: mine}}}
  long: {roles: [rest], rows: {org: {claim: long}}}
  lists: {roles: [rest], rows: {org: {claim: pair}}, relations: {lists: lists}}
  fields: {roles: [rest], columns: [` + numbered("%d", ",", 1000) + `]}
  own:
    roles: [rest]
    methods: [GET, POST, PATCH, DELETE]
    writes: {POST: {}, PATCH: {rows: {id: {lookup: broken}}}, DELETE: {rows: {id: {claim: absent}}}}
  merged: {roles: [rest], methods: [POST, PATCH], writes: {POST: {}, PATCH: {rows: {id: {claim: absent}}}}}
  owned: {roles: [rest], methods: [POST, PATCH], writes: {POST: {rows: {by: 1}}, PATCH: {}}}
  filled: {roles: [rest], methods: [POST], rows: {org: {claim: long}}}
`,
	"odata": `
custom:
  a: {roles: [rest], relations: {Down: down, Kept: kept, Items: {to: kept, many: true}}}
  down: {roles: [rest]}
  kept: {roles: [rest], columns: [ID], rows: {Live: true}}
`,
	"jsonapi": `
routes: {/b: routed}
custom:
  a: {roles: [rest], columns: [name], relations: {closed: closed, bare: bare}, relationsRestricted: true, allowedRelations: [closed]}
  closed: {roles: [rest], columns: [x], methods: [HEAD]}
  bare: {roles: [rest], columns: [x]}
  routed: {roles: [rest]}
`,
}

// partlyDown cannot find the configuration down, nor any lookup's values. It has a
// function in the place of the table served.
type partlyDown struct{ *policy.Policy }

func (p partlyDown) Lookup(name string) (*policy.Configuration, error) {
	switch name {
	case "down":
		return nil, errors.New("down")
	case "served":
		return p.Compile(&policy.Entry{Name: name, Arguments: []model.Argument{}}), nil
	}
	return p.Policy.Lookup(name)
}

func (partlyDown) LookupValues(policy.LookupQuery) ([]policy.Value, error) {
	return nil, errors.New("down")
}

func TestTheRarerRefusals(t *testing.T) {
	claims := `{"pair": ["one that is long", "another"], "long": "` + strings.Repeat("x", 50<<10) + `", "many": [` + numbered("%d", ",", 12000) + `]}`
	const merge = "resolution=merge-duplicates"
	for _, c := range []struct {
		dialect, request, body, prefer, named string
		want                                  policy.Reason
		words                                 string
	}{
		{dialect: "postgrest", request: "GET /a?select=call(*)", want: policy.RelationNotAllowed},
		{dialect: "postgrest", request: "GET /down", named: "a", want: policy.Unavailable},
		{dialect: "postgrest", request: "GET /call/rpc/other", want: policy.PathUnknown},
		{dialect: "postgrest", request: "GET /wide", want: policy.ViewUnenforceable, words: "the lookup 'wide'"},
		{dialect: "postgrest", request: "GET /mine", want: policy.ClaimMissing, words: "the claim 'absent'"},
		{dialect: "postgrest", request: "GET /long", want: policy.TargetTooLong},
		{dialect: "postgrest", request: "GET /lists?a=like.%5C", want: policy.ViewUnenforceable, words: "hides some rows"},
		{dialect: "postgrest", request: "GET /fields?select=*,*,*,*,*", want: policy.QueryMalformed},
		{dialect: "postgrest", request: "DELETE /own", want: policy.ClaimMissing},
		{dialect: "postgrest", request: "PATCH /own", body: `{"a": 1}`, want: policy.Unavailable},
		{dialect: "postgrest", request: "POST /own?on_conflict=id", body: `{"id": 1}`, prefer: merge, want: policy.Unavailable},
		{dialect: "postgrest", request: "POST /own", body: `{"id": 1, "id": 2}`, want: policy.BodyMalformed},
		{dialect: "postgrest", request: "POST /merged?on_conflict=id", body: `{"id": 1}`, prefer: merge, want: policy.ClaimMissing},
		{dialect: "postgrest", request: "PATCH /merged", body: `{"id": 1}`, want: policy.ClaimMissing},
		{dialect: "postgrest", request: "POST /owned?on_conflict=id", body: `{"id": 1, "by": 2}`, prefer: merge, want: policy.RowNotAllowed},
		{dialect: "postgrest", request: "POST /filled", body: "[" + numbered("{}", ",", 30) + "]", want: policy.BodyTooLarge},

		{dialect: "odata", request: "GET /a?$filter=Down eq null", want: policy.Unavailable},
		{dialect: "odata", request: "GET /a?$expand=Kept", want: policy.ViewUnenforceable},
		{dialect: "odata", request: "GET /a?$filter=Kept/Live eq true", want: policy.ColumnNotAllowed},
		{dialect: "odata", request: "GET /a?$filter=Items/all(i:i/Live eq true)", want: policy.ColumnNotAllowed},

		{dialect: "jsonapi", request: "GET /a?fields[a]=closed", want: policy.ColumnNotAllowed},
		{dialect: "jsonapi", request: "GET /a?fields[a]=bare", want: policy.ColumnNotAllowed},
		{dialect: "jsonapi", request: "GET /a?include=bare", want: policy.RelationNotAllowed},
		{dialect: "jsonapi", request: "GET /a?fields[other]=x", want: policy.ParameterNotAllowed},
		{dialect: "jsonapi", request: "GET /b(3)", want: policy.PathUnknown},
	} {
		caller := dialecttest.NewCaller(t, "version: 1\nscope: ''\ndialect: "+c.dialect+guardPolicies[c.dialect]).WithClaims(claims)
		r := caller.Request
		r.Method, r.Target, _ = strings.Cut(c.request, " ")
		r.CanWrite, r.Body, r.Headers.Prefer, r.Configuration = true, c.body, c.prefer, c.named
		d := caller.Policy.Decide(r, partlyDown{caller.Policy})
		if detail := cmp.Or(d.Refusal(), new(policy.Refusal)).Detail; d.Reason != c.want || !strings.Contains(detail, c.words) {
			t.Errorf("%s, %.80s: got %s (%v: %s), want %s", c.dialect, c.request, d.Reason, d.Err, detail, c.want)
		}
	}
}

// elsewhere serves one entry, as a configuration service does, in the place of the policy's own.
type elsewhere struct {
	*policy.Policy
	entry *policy.Entry
}

func (e elsewhere) Lookup(string) (*policy.Configuration, error) { return e.Compile(e.entry), nil }

func TestSegmentsThatTheRouteDoesNotNameNeverHold(t *testing.T) {
	c := dialecttest.NewCaller(t, shopPolicy)
	c.Request.Target = "/orders/acme"
	from := elsewhere{c.Policy, &policy.Entry{Name: "orders", Open: true, Segments: []policy.Condition{{Column: "user", Claim: "tenant"}}}}
	if d := c.Policy.Decide(c.Request, from); d.Reason != policy.SegmentNotAllowed {
		t.Errorf("got %s", d.Reason)
	}
}

func TestALongTargetIsNotRepeatedInTheAnswer(t *testing.T) {
	c := dialecttest.NewCaller(t, costlyPolicy("postgrest", "")).WithClaims(`{"orgs": 1}`)
	for target, want := range map[string]string{"/a?select=c1": "", "/a?c1=eq.1": "/a?c1=eq.1", "/a?c1=eq.é": "/a", "/a?c1=eq." + strings.Repeat("1", 2000): "/a"} {
		if got := c.Decide(t, target).Forward.Location; got != want {
			t.Errorf("%.40s: got %.40q, want %q", target, got, want)
		}
	}
}

func TestThePlaceholderIsNoRequiredRoleBesideARealOne(t *testing.T) {
	p := dialecttest.NewCaller(t, shopPolicy).Policy
	if got := p.Required(&policy.Entry{Roles: []string{policy.NoRole, "clerk"}}); len(got) != 1 || got[0] != "clerk" {
		t.Errorf("got %q", got)
	}
}

func TestAStandInHasOnlyTheClaimsAndTheIssuerThatItIsGiven(t *testing.T) {
	c := dialecttest.NewCaller(t, "{version: 1, scope: '', dialect: postgrest, custom: {a: {roles: [rest], rows: {org: {claim: org, issuer: ours}}}}}")
	for claims, want := range map[*policy.Claims]policy.Reason{
		policy.StandInClaims("ours", nil): policy.Allowed, policy.StandInClaims("theirs", nil): policy.ClaimMissing,
		policy.StandInClaims("", func(string) bool { return false }): policy.ClaimMissing,
	} {
		c.Request.Claims = claims
		decides(t, c, map[string]policy.Reason{"/a": want})
	}
}
