package browser

import (
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

const (
	editedServers = `version: 1
dialect: postgrest
scope: ""
custom:
  servers:
    roles: [support, infra]
    columns:
      - id
      # Temporary, for the audit
      - owner_id
      - name # shown everywhere
    relations: {owner: users}
    byRole:
      # Temporary, remove after the migration
      - roles: [infra]
        columns: "*"
      # Support's own grant
      - roles: [support]
        methods: [GET]
`
	editedUsers = `version: 1
custom:
  users:
    roles: [hr]
    rows: {tenant: {claim: tenant}}
  notes:
    roles: [member]
    methods: [GET, PATCH]
    rows: {anyOf: [{author: {claim: sub}}, {rank: {gte: 90, lt: 100}}]}
    writes: {PATCH: {columns: [title]}}
    relations: {readers: {to: users, many: true}}
`
)

// edited is a signed-in admin's tab on two files.
type edited struct {
	*tab
	dir string
}

func openEdited(t *testing.T) edited {
	t.Helper()
	dir := t.TempDir()
	rig.WriteFile(t, dir+"/servers.yaml", editedServers)
	rig.WriteFile(t, dir+"/users.yaml", editedUsers)
	b := edited{openPolicy(t, dir), dir}
	b.signIn("operator", "admin")
	return b
}

func (b edited) save() {
	b.t.Helper()
	b.follow("#review")
	b.follow("#confirm")
}

func (b edited) fileHolds(name, want string) {
	b.t.Helper()
	if got := readFile(b.t, b.dir+"/"+name); !strings.Contains(got, want) {
		b.t.Errorf("%s lacks\n%s\nin\n%s", name, want, got)
	}
}

func TestADoubleClickSaves(t *testing.T) {
	b := openEdited(t)
	// The answer to the first click is still on its way when the second comes.
	var slow atomic.Bool
	made := make(chan struct{}, 1)
	proxy := httptest.NewServer(&httputil.ReverseProxy{
		Rewrite: func(r *httputil.ProxyRequest) {
			r.Out.URL.Scheme, r.Out.URL.Host = "http", b.gate.Env["CONSOLE_ADDR"]
		},
		ModifyResponse: func(r *http.Response) error {
			if r.StatusCode == http.StatusSeeOther && slow.Swap(false) {
				made <- struct{}{}
				<-r.Request.Context().Done()
			}
			return nil
		},
	})
	defer proxy.Close()

	for _, c := range []struct{ page, field, text, want string }{
		{"/configurations/users/edit", "#roles", "hr, audit", "Saved"},
		{"/configurations/users/edit", "#name", "people", "Saved"},
		{"/new", "#name", "fresh", "Saved"},
		{"/configurations/fresh/delete", "", "", "fresh is deleted"},
	} {
		b.load(200, chromedp.Navigate(proxy.URL+c.page))
		if c.field != "" {
			b.load(200, fill(c.field, c.text), click("#review"))
		}
		// The button goes where the pointer will be, since a page that is being left answers no questions.
		b.holds(`!!(document.querySelector("#confirm").style.cssText = "position: fixed; inset: 0 auto auto 0")`)
		slow.Store(true)
		b.do(chromedp.MouseClickXY(10, 10))
		select {
		case <-made:
		case <-b.withDeadline().Done():
			t.Fatalf("%s: the first click changed nothing", c.page)
		}
		b.load(200, chromedp.MouseClickXY(10, 10))
		b.shows("[role=status]", c.want)
	}

	for _, target := range []string{"/configurations/people?done=update", "/?deleted=fresh"} {
		b.visit(target)
		b.holds(`!document.querySelector("[role=status]")`)
	}
}

func TestCommentsStayWithTheirItems(t *testing.T) {
	b := openEdited(t)
	const infra, support = "      # Temporary, remove after the migration\n      - roles: [infra]\n        columns: \"*\"\n",
		"      # Support's own grant\n      - roles: [support]\n        methods: [GET]\n"
	b.visit("/configurations/servers/edit")
	b.load(200, fill("#columns", "name, id, env"), click(`[value="raise byRole 1"]`))
	b.save()
	b.fileHolds("servers.yaml", "columns:\n      - name # shown everywhere\n      - id\n      - env\n    relations: {owner: users}\n    byRole:\n"+support+infra)

	b.follow("#edit")
	b.follow(`[value="remove byRole 1"]`)
	b.follow("#byRole-add")
	b.do(fill("#byRole-1-roles", "hr"), click("#byRole-1-methods-replace"), fill("#byRole-1-methods", "GET, PATCH"), fill("#byRole-1-relationsRestricted", "true"))
	b.follow("#review")
	b.shows("#gains", "a caller with hr and infra can now use the method PATCH")
	b.follow("#confirm")
	b.fileHolds("servers.yaml", "byRole:\n"+support+"      - roles: [hr]\n        methods: [GET, PATCH]\n        relationsRestricted: true\n")
}

func TestFaultsStandBesideTheirFields(t *testing.T) {
	b := openEdited(t)
	b.visit("/configurations/servers/edit")
	b.load(422, fill("#columns", ""), fill(`[name="relations.0.configuration"]`, "userz"), fill("#byRole-0-columns", ""), fill("#writes", "PATCH: [title]"), click("#review"))
	b.shows("#faults", "Columns: the box is empty", `"userz", and no configuration has that name`, "Writes: line 1", "Item 1 (infra), Columns: the box is empty")
	b.holds(`document.querySelectorAll("#faults a").length === 4 && [...document.querySelectorAll("#faults a")].every((a, i) =>
		Math.abs(document.querySelector(a.hash).getBoundingClientRect().bottom - document.querySelectorAll(".fault")[i].getBoundingClientRect().top) < 20)`)
	b.checkLooks("edit-faults")
	b.do(click(`#faults [href="#byRole-0-columns"]`))
	b.awaitFocus("#byRole-0-columns")
}

func TestARenameCarriesRelationsAlong(t *testing.T) {
	b := openEdited(t)
	b.visit("/configurations/users/edit")
	b.load(200, fill("#name", "people"), click("#review"))
	b.shows("#carried", "The relation owner of servers in servers.yaml", "The relation readers of notes in users.yaml")
	b.checkLooks("rename")
	b.follow("#confirm")
	b.fileHolds("servers.yaml", strings.Replace(editedServers, "users", "people", 1))
	b.fileHolds("users.yaml", strings.ReplaceAll(editedUsers, "users", "people"))

	rig.WriteFile(t, b.dir+"/fixed.yaml", "version: 1\npredefined: {fixed: {references: [people]}}\n")
	b.follow("#edit")
	b.load(409, fill("#name", "staff"), click("#review"))
	b.shows("#faults", "cannot be renamed, because the predefined fixed leads to it")
}

func TestBackReturnsToWhatWasTyped(t *testing.T) {
	b := openEdited(t)
	// Whether the page is loaded again or was kept alive, the typing must be there.
	back := func(arrived string) {
		t.Helper()
		b.holds(`setTimeout(() => history.back()) > 0`)
		b.gate.Await(t, arrived, func() bool {
			holds, err := chromedp.Run(b.withDeadline(), chromedp.Evaluate[bool](arrived))
			return err == nil && holds
		})
	}
	b.visit("/configurations/users/edit")
	b.load(200, chromedp.SendKeys(chromedp.CSS("#description"), "People"), click("#review"))
	back(`document.querySelector("#description")?.value === "People"`)

	b.visit("/configurations/users/edit")
	b.follow("#byRole-add")
	b.load(200, chromedp.SendKeys(chromedp.CSS("#byRole-0-roles"), "audit"), click("#review"))
	back(`document.querySelector("#byRole-0-roles")?.value === "audit"`)

	// The next person at this browser cannot go back to the form.
	b.follow("#sign-out")
	back(`location.pathname !== "/sign-in" && document.readyState === "complete"`)
	b.holds(`!document.querySelector("#form")`)
}

func TestACollisionShowsTheOtherChange(t *testing.T) {
	b := openEdited(t)
	b.visit("/configurations/servers/edit")
	rig.WriteFile(t, b.dir+"/servers.yaml", strings.Replace(editedServers, "[support, infra]", "[infra]", 1))
	b.load(412, fill("#description", "Mine"), click("#review"))
	if got := b.text("#theirs"); got != "What they changed roles: [support, infra] roles: [infra]" {
		t.Errorf("the page shows: %s", got)
	}
	b.checkLooks("collision")
	b.follow("#review")
	b.shows("#gains", "support gains access")
}

func TestWhatTheFormCannotLayOutIsEditedAsYAML(t *testing.T) {
	b := openEdited(t)
	b.visit("/configurations/notes/edit")
	b.checkLooks("edit-yaml")
	b.do(fill("#writes", "PATCH:\n  columns: [title, body]"))
	b.save()
	b.fileHolds("users.yaml", strings.Replace(editedUsers, "[title]", "[title, body]", 1))

	b.visit("/configurations/users/edit")
	b.follow(`[value="yaml rows"]`)
	b.awaitFocus("textarea#rows")
	b.holds(`!!(document.querySelector("#rows").value += "\nlevel: {lt: 3}")`)
	b.save()
	b.fileHolds("users.yaml", "rows: {tenant: {claim: tenant}, level: {lt: 3}}\n")
}
