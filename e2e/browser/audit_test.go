package browser

import (
	"fmt"
	"strings"
	"syscall"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/squidgate/squidgate/e2e/internal/rig"
	"github.com/squidgate/squidgate/extauthz/issuertest"
)

const auditedPolicy = `version: 1
dialect: postgrest
scope: ""
publicPaths: [/prices]
routes: {/v2/notes: notes}
accounts:
  visitors: {anonymous: true, roles: [rest, guest]}
  exporter: {issuer: "https://jobs.test", claims: {sub: exporter}, roles: [rest, member], expires: 2999-01-01}
  no_api_access: {issuer: "https://jobs.test", claims: {sub: other}, roles: [legal]}
  partner: {key: "sha256:0000000000000000000000000000000000000000000000000000000000000001", roles: [rest, legal], expires: 2020-01-01}
lookups:
  my_orgs: {from: members, column: org_id, rows: {user_id: {claim: sub}}}
custom:
  notes:
    description: Members read their own notes, and those that are shared in their organisation.
    roles: [member, guest]
    columns: [id, org_id, title, shared]
    rows:
      org_id: {lookup: my_orgs}
      anyOf: [{author: {claim: email}}, {shared: true, status: {not: draft}}]
    methods: [GET, POST]
    writes:
      POST: {columns: [org_id, title, shared], rows: {author: {claim: email}}}
    byRole: [{roles: [guest], rows: {status: published}, methods: [GET], writes: {}}]
  search_notes: {roles: [member], methods: [POST], arguments: {words: "*", who: {claim: sub}}}
  orders: {roles: [s01, s02, s03, s04, s05, s06, s07, s08, s09, s10, s11, s12], columns: [id], relations: {contract: contracts}}
  contracts: {roles: [legal]}
  teams: {roles: [coach, lead, planner], columns: [id], relations: {people: people_with_their_long_table_name}}
  people_with_their_long_table_name: {roles: [legal], columns: [id], byRole: [{roles: [hr, payroll], columns: [id, ssn]}]}
  prices: {roles: [legal], columns: [id]}
`

// openAudited signs a reader in. No lookup is ever asked for, so nothing listens at the backend's address.
func openAudited(t *testing.T, policy string) *tab {
	t.Helper()
	b := startBrowser(t)
	b.issuer = rig.StartIssuer(t, "ES256")
	b.gate = rig.StartGate(t, b.issuer.Env().With(rig.Env{
		"POLICY": rig.TempFile(t, "policy.yaml", policy), "CONSOLE_ADDR": rig.FreeAddr(t), "BACKEND_URL": "http://" + rig.FreeAddr(t),
	}))
	b.visit("/sign-in")
	b.load(200, fill("#token", `"`+b.issuer.Token("auditor", "read")+`"`), click("#sign-in"))
	return b
}

func typeInto(selector, text string) step { return chromedp.SendKeys(chromedp.CSS(selector), text) }

// keepsNamesWhole requires that no word of a name is spread over two lines.
func (b *tab) keepsNamesWhole() {
	b.t.Helper()
	b.holds(`[...document.querySelectorAll(".name, .chip")].flatMap(e => [...e.childNodes]).every(word => {
		const text = document.createRange()
		text.selectNodeContents(word)
		return /[ -]/.test(word.textContent) || text.getClientRects().length <= 1
	})`)
}

func TestAnAuditorGetsTheWholeAnswer(t *testing.T) {
	b := openAudited(t, auditedPolicy)
	b.visit("/configurations/contracts")
	b.follow("#referrers .rest")
	b.shows("#referrers", "s01", "s12")

	b.visit("/configurations/people_with_their_long_table_name")
	b.load(200, typeInto("[name=column]", "ssn"+kb.Enter))
	b.shows("#direct .combination", "legal", "one of hr payroll")
	b.shows("#referrers .combination", "one of coach lead planner", "one of hr payroll")
	b.checkLooks("audit-column")
	b.do(chromedp.EmulateViewport(360, 640))
	b.keepsNamesWhole()
	b.load(200, fill("[name=column]", "salary"), click("#audience button"))
	b.shows("#audience", "Nobody can see the column salary")

	b.visit("/")
	b.shows("tbody tr", "prices custom legal open to everyone")
	b.load(200, typeInto("[name=q]", "ssn"+kb.Enter))
	b.shows("#unlisted", "3 more configurations show all columns", "may have it too")
	b.follow("#unlisted a")
	b.shows("tbody", "contracts")

	b.visit("/configurations/notes")
	b.shows("#definition", "/v2/notes", "org_id is in the lookup my_orgs", "At least one of", `status is not "draft"`, "POST sets org_id shared title", "Each org_id in the table members")
	b.shows("#audience", "Callers with no token get it")
	for name, target := range map[string]string{"notes": "/configurations/notes", "function": "/configurations/search_notes", "list": "/", "matrix": "/matrix", "accounts": "/accounts"} {
		b.visit(target)
		b.checkLooks("audit-" + name)
		for _, width := range []int64{360, 800} {
			b.do(chromedp.EmulateViewport(width, 640))
			b.keepsNamesWhole()
		}
	}

	b.load(400, chromedp.Navigate(b.url("/configuration/notes")))
	b.holds(`document.querySelector("h1").innerText === "No such page" && !/follower/i.test(document.body.innerText)`)
	rig.WriteFile(t, b.gate.Env["POLICY"], auditedPolicy+"colums: x\n")
	b.gate.Signal(syscall.SIGHUP)
	b.gate.Await(t, "the reload has failed", func() bool { return b.gate.Metric(t, "squidgate_policy_last_reload_successful") == 0 })
	b.visit("/matrix")
	b.shows("#unloaded", "does not load", "colums")
}

func TestTheODataExampleSaysWhatWorks(t *testing.T) {
	b := openAudited(t, readFile(t, rig.Path("examples/odata/policy.yaml")))
	b.visit("/configurations/Ips")
	b.shows(".relation", "Server leads to Servers", "gets 400", "filter")
	b.checkLooks("audit-odata")
}

func TestACellOpensItsAnswerEvenOnAPhone(t *testing.T) {
	b := openAudited(t, auditedPolicy)
	b.do(chromedp.EmulateViewport(360, 640))
	for _, c := range []struct{ row, column, mark, answer string }{
		{"shared+in", "exporter", "direct", "GET /v2/notes?"},
		{"search_notes", "member", "direct", "POST /rpc/search_notes"},
		{"payroll", "coach", "reference", "GET /teams?select="},
		{"prices", "coach", "public", "public"},
		{"prices+legal", "no_api_access", "public", "public"},
		{"teams", "no_api_access", "none", "Denied with 403"},
	} {
		b.visit(fmt.Sprintf("/matrix?q=%s&role=%s", c.row, c.column))
		b.follow("td:last-child a:has(." + c.mark + ")")
		b.shows("#result", c.answer)
		b.holds(fmt.Sprintf(`document.querySelector("#result h2").innerText.startsWith("Allowed") === %t`, c.mark != "none"))
	}

	b.visit("/try")
	b.load(200, typeInto("#account", "no_api_access"), fill("#target", "contracts"), click("#decide"))
	b.shows("#result h2", "Denied with 403")
	b.holds(`!document.querySelector("#roles").checkVisibility()`)
	b.holds(`document.querySelector("#result h2").getBoundingClientRect().bottom < innerHeight`)

	b.load(200, fill("#account", ""), fill("#roles", "rest, legel"), click("#decide"))
	b.shows("#result", "did you mean legal?")
	b.load(200, fill("#roles", "rest, member"), fill("#claims", "sub=ann\nemail=ann@example.test"), fill("#lookups", "my_orgs=7"),
		fill("#target", "POST notes"), fill("#headers", "Prefer: return=representation"), fill("#body", `{"org_id": 7, "title": "Plan"}`), click("#decide"))
	b.shows("#forward-body", `"author":"ann@example.test"`)
	b.checkLooks("audit-try")
}

func TestTheSwitchLeadsToEachAPIThatTheTokenCountsIn(t *testing.T) {
	b := startBrowser(t)
	b.issuer = rig.StartIssuer(t, "ES256")
	env := b.issuer.Env().With(rig.Env{"POLICY": "", "CONSOLE_ADDR": rig.FreeAddr(t), "API_3_AUDIENCE": "payroll", "JWT_AUDIENCE": issuertest.Audience + ",payroll"})
	for i, name := range []string{"shop", "billing", "payroll"} {
		text := strings.ReplaceAll("version: 1\nscope: NAME\ncustom: {NAME_users: {roles: [staff]}}\n", "NAME", name)
		env = env.With(rig.Env{fmt.Sprintf("API_%d_NAME", i+1): name, fmt.Sprintf("API_%d_POLICY", i+1): rig.TempFile(t, name+".yaml", text)})
	}
	b.gate = rig.StartGate(t, env)

	b.signIn("platform-team", "shop.read", "billing.admin", "payroll.admin")
	b.shows("main", "shop_users")
	b.holds(`!document.querySelector('[href$="/new"]')`)
	b.do(click("#apis summary"))
	b.checkLooks("switch")
	b.holds(`[...document.querySelectorAll("#apis a")].map(a => a.innerText).join() === "shop,billing"`)

	b.follow(`#apis [href="/apis/billing/"]`)
	b.follow("tbody a")
	b.follow("#edit")
	b.load(200, fill("#roles", "clerk"), click("#review"))
	b.follow("#confirm")
	b.shows("main", "Saved", "billing_users", "clerk")
	b.load(401, chromedp.Navigate(b.url("/apis/payroll/")))
	b.shows("[role=alert]", "another audience")
}
