package console

import (
	"fmt"
	"html"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/extauthz/issuertest"
)

const viewsPolicy = `version: 1
dialect: postgrest
scope: ""
custom:
  servers:
    roles: [support, infra]
    columns: [id, name]
    rows:
      tenant: {claim: tenant} # one customer
      env: [prod, staging]
    relations: {owner: users}
    byRole:
      # the people on call
      - roles: [infra]
        columns: "*" # passwords too
      - roles: [guest]
        columns: [id]
  users:
    roles: [hr]
    columns: [id, name]
accounts:
  nightly: {peer: "spiffe://example/nightly", roles: [rest, support]}
`

func TestTheDecisionPageTakesClaimsAnAccountAndAMethod(t *testing.T) {
	s := newSite(t, viewsPolicy)
	ask := func(pairs ...string) answer {
		return s.get("/try?"+htmlForm{Values: url.Values{"target": {"servers"}}}.with(pairs...).Encode(), s.bearer("read"))
	}
	ask("roles", "rest, support").expect(200, "claim_missing")
	ask("roles", "rest, support", "claims", "tenant = a b\r\n").expect(200, "Allowed", "GET /servers?select=id,name&amp;tenant=eq.a%20b&amp;env=in.(prod,staging)")
	ask("roles", "rest, support", "claims", "tenant=a", "method", "delete").expect(200, "method_not_allowed", "<strong>Method</strong>")
	ask("roles", "rest, infra", "claims", "tenant=a", "target", "servers?select=owner(*)").expect(200, "Item 1 applies", "by the relation <code>owner</code>")
	ask("account", "nightly").expect(200, "claim_missing") // it is past both role checks, and a peer has no claims
	ask("account", "nightli").expect(400, "nightli")
	ask("account", "nightly", "claims", "a=b").expect(400, "client certificate")
	ask("claims", "tenant").expect(400, "NAME=VALUE")
}

func TestEachDialectsExampleRequestIsAllowedAndShowsWhatTheBackendGets(t *testing.T) {
	tryLink := regexp.MustCompile(`id="try" href="([^"]+)"`)
	for dialect, want := range map[string]string{
		"squid":     "<code class=\"text\">narrow</code>",
		"postgrest": "GET /servers?select=id,users(name)&tenant=eq.0",
		"odata":     "/servers?$select=id&$filter=tenant eq '0'&$expand=users($select=name)",
		"jsonapi":   "fields[users]=name",
	} {
		view, related := "columns: [id], rows: {tenant: {claim: tenant}}, relations: {users: users}", "columns: [name]"
		if dialect == "squid" {
			view, related = "view: narrow", ""
		}
		s := newSite(t, fmt.Sprintf("version: 1\nscope: \"\"\ndialect: %s\ncustom:\n  servers: {roles: a, relationsRestricted: true, allowedRelations: users, %s}\n  users: {%s}\n", dialect, view, related))

		link := tryLink.FindStringSubmatch(s.get("/configurations/servers", s.bearer("read")).expect(200).body)[1]
		page := s.get(html.UnescapeString(link), s.bearer("read")).expect(200, "<h2>Allowed")
		if _, result, _ := strings.Cut(html.UnescapeString(page.body), "<h3>The backend"); !strings.Contains(result, want) {
			t.Errorf("%s: the page lacks %s: %.600s", dialect, want, result)
		}
	}
}

func TestPagesShowViewsAndAccounts(t *testing.T) {
	s := newSite(t, viewsPolicy)
	reader := s.bearer("read")
	s.get("/configurations/servers", reader).expect(200, "equals the claim", "staging", `href="/configurations/users"`, "guest", "claims=tenant%3D").lacks("View filter")
	s.get("/configurations/servers?column=password", reader).expect(200, "A further role can change the answer")
	s.get("/configurations/users", reader).expect(200, "by the relation <code>owner</code>")
	s.get("/accounts?q=SPIFFE", reader).expect(200, "nightly", "spiffe://example/nightly")
	s.get("/matrix?q=users&role=nightly", reader).expect(200, "account=nightly")
	s.get("/matrix?q=users&role=support", reader).expect(200, "Denied, but comes with servers")
}

func TestTheMatrixFollowsRelationsBeyondItsOwnRows(t *testing.T) {
	s := newSite(t, `version: 1
dialect: postgrest
scope: ""
custom:
  first: {roles: a, relations: {r: second}}
  second: {roles: b, relations: {r: third}}
  third: {roles: b, relations: {r: fourth}}
  fourth: {roles: b, relations: {r: fifth}}
  fifth: {roles: b}
`)
	s.get("/matrix?q=third&role=a", s.bearer("read")).expect(200, "Denied, but comes with first")
}

func TestAnAccountGivesAConsoleRoleUntilItIsChanged(t *testing.T) {
	s := newSite(t, smallPolicy)
	withAccount := func(subject string) {
		s.writePolicy(smallPolicy + "accounts:\n  deployer: {issuer: \"" + s.provider.Name() + "\", claims: {sub: \"" + subject + "\"}, roles: [admin]}\n")
		if err := s.options.Policies.Reload(); err != nil {
			t.Fatal(err)
		}
	}
	token := "Authorization: Bearer " + s.provider.Sign(issuertest.Claims{"sub": "ci:main"})

	withAccount("ci:*")
	s.get("/", token).expect(200, "account deployer")
	s.send("PUT /v1/custom/fresh", "{}", token).expect(201)
	if !strings.Contains(s.log.String(), `"accounts":["deployer"]`) {
		t.Errorf("the log lacks the account: %s", s.log.String())
	}

	withAccount("other:*")
	s.get("/", token).expect(403)
}
