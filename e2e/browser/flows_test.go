package browser

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

func TestReaderFindsOutWhatMayBeAskedFor(t *testing.T) {
	b := open(t, nil)
	// Signing in takes the keyboard alone, and leads to the page that was asked for.
	b.load(401, chromedp.Navigate(b.url("/?kind=overriding")))
	b.do(chromedp.WaitReady(chromedp.CSS("#token:focus")))
	b.load(200, chromedp.KeyEvent(b.issuer.Token("developer", read)+kb.Enter))
	b.shows(".pager", "1–5 of 5")
	b.holds(`document.cookie === "" && !document.querySelector('[href^="/new"]')`)
	b.do(chromedp.KeyEvent(kb.Tab))
	b.shows(":focus", "Skip to content")

	b.load(200, chromedp.SendKeys(chromedp.CSS("[name=q]"), "server"+kb.Enter))
	b.follow("tbody a")
	b.shows("main", "ci_to_ip_address", "core_company", "cmdb_ci_server_view", "base_operational_status=1",
		`"$API/api/x_a46gh_squidx/v1/data/cmdb_ci_server?relations=ci_to_ip_address"`)
	b.shows("#audience", "infra_lead contains infra_data_access")
	b.holds(`!document.querySelector("#edit, #delete, #copy")`)

	b.follow("#try")
	b.shows("#result h2", "Allowed")
	b.load(200, chromedp.SendKeys(chromedp.CSS("#target"), kb.End+",ci_to_user_group"+kb.Enter))
	b.shows(".steps .passed", "API access", "Lookup", "Configuration roles")
	b.shows(".steps .failed", "Relations stopped here", "ci_to_user_group")

	b.visit("/matrix?q=cmdb_ci_server")
	b.holds(`[...document.querySelectorAll("td .mark")].map(m => m.classList[1]).join() === "none,none,none,direct,contained,direct"`)
	b.follow("td:nth-child(3) a")
	b.shows(".steps .failed", "Configuration roles")
	b.shows(".steps .skipped", "Relations")

	b.load(403, chromedp.Navigate(b.url("/configurations/cmdb_ci/edit")))
	b.follow("#sign-out")
	b.load(401, chromedp.Navigate(b.url("/")))
}

func TestAdminCopiesEditsAndDeletes(t *testing.T) {
	b := open(t, nil)
	b.signIn("operator", admin)
	b.visit("/configurations/cmn_location")
	b.holds(`!document.querySelector("#edit, #delete")`)
	b.follow("#copy")
	b.load(422, click("[value=roles]"), click("#review"))
	b.shows("[role=alert]", "name at least one role")
	b.load(200, fill("#roles", "auditor"), click("#review"))
	b.shows("#gains", "auditor gains access")
	b.shows("#loses", "x_a46gh_squidx.defaultAccess loses access")
	b.saved("cmn_location", "configuration_unknown")
	b.follow("#back")
	b.load(200, click("[name=relationsRestricted]"), click("#review"))
	b.follow("#confirm")
	b.shows("main", "Saved", "overriding")
	b.saved("cmn_location", `{"description": "Locations", "roles": ["auditor"], "relationsRestricted": true}`)

	b.follow("#edit")
	b.load(200, click("[value=open]"), click("#review"))
	b.shows("#warnings", "open to anyone")
	b.follow("#confirm")
	b.saved("cmn_location", `"roles": [],`)

	b.follow("#delete")
	b.shows("#loses", rig.Rest+" loses access")
	b.follow("#confirm")
	b.shows("h1", "predefined")
	b.saved("cmn_location", "configuration_unknown")

	b.visit("/new")
	b.load(412, fill("#name", "cmdb_ci"), click("#review"))
	b.load(200, fill("#name", "fresh"), click("#review"))
	b.follow("#confirm")
	b.saved("fresh", "{}")
	b.follow("#delete")
	b.follow("#confirm")
	b.shows("[role=status]", "fresh is deleted")
}

func TestAdminSeesWhatOthersDidMeanwhile(t *testing.T) {
	b := open(t, map[string]string{"a.yaml": "version: 1\ncustom: {a: {view: first}}"})
	b.signIn("operator", admin)
	b.visit("/configurations/a/edit")
	rig.WriteFile(t, b.gate.Env["POLICY"]+"/a.yaml", "version: 1\ncustom: {a: {view: theirs}}")
	b.load(412, click("[value=roles]"), fill("#roles", "auditor"), click("#review"))
	b.shows("[role=alert]", "view: theirs")
	b.follow("#review")
	b.shows("del", "view: theirs")

	rig.WriteFile(t, b.gate.Env["POLICY"]+"/roles.yaml", "version: 1\nroles: {everyone: {contains: auditor}}")
	b.load(409, click("#confirm"))
	b.shows("#gains", "everyone gains access")
	b.saved("a", `{"view": "theirs"}`)
	b.follow("#confirm")
	b.saved("a", `{"roles": ["auditor"], "view": "first"}`)
}

func TestPolicyTextStaysTextAndSurvivesTheForm(t *testing.T) {
	const markup = `</textarea>\"'><img src=x onerror=alert(1)>`
	const fields = `"description": "\n` + markup + `\r\n\u0000 ", "roles": ["CN=a,OU=b", "` + markup + `"], "allowedRelations": ["r"], "view": " ` + markup + `", "viewFilter": "a\nb\n"`
	b := open(t, map[string]string{"odd.json": `{"version": 1, "custom": {"odd": {` + fields + `}}}`})
	b.signIn("<img src=x>", admin)
	for _, target := range []string{"/", "/matrix", "/configurations/odd", "/try?roles=" + rig.Rest + "&target=odd", "/configurations/odd/delete"} {
		b.visit(target)
		b.shows("main", "<img src=x onerror=alert(1)>")
		b.holds(`document.images.length === 1`)
	}
	b.visit("/configurations/odd/edit")
	b.follow("#review")
	b.shows("main", "nothing to save")
	b.follow("#back")
	b.load(200, fill("#relations", "r2"), click("#review"))
	b.follow("#confirm")
	b.saved("odd", `\u000d\n\u0000 ", "roles": ["CN=a,OU=b", "`+markup+`"], "allowedRelations": ["r2"], "view": " `+markup+`", "viewFilter": "a\nb\n"}`)
}

func TestTokenTooLargeForOneCookie(t *testing.T) {
	b := open(t, nil)
	roles := []string{admin}
	for i := range 1500 {
		roles = append(roles, fmt.Sprintf("a-directory-group-number-%04d", i))
	}
	b.signIn("many-groups", roles...)
	b.shows(".who", "many-groups admin")
	b.signIn("few-groups", read) // no piece of the longer token may be left over
	b.shows(".who", "few-groups read")
}

// Another port is the same site, so the browser sends the cookie along.
func TestFormOnAnotherOriginIsRefused(t *testing.T) {
	b := open(t, nil)
	b.signIn("operator", admin)
	revision := b.text("footer code")
	other := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintf(w, `<!doctype html><form method=post action=%q><input name=name value=planted><input name=access value=open><input name=revision value=%q>
			<input name=token value=%q><button id=save>save</button><button id=enter formaction=%q>enter</button></form>`,
			b.url("/edit"), revision, b.issuer.Token("planted", admin), b.url("/sign-in"))
	}))
	defer other.Close()
	for _, button := range []string{"#save", "#enter"} {
		b.load(200, chromedp.Navigate(other.URL))
		b.load(403, click(button))
	}
	b.saved("planted", "configuration_unknown")
	b.visit("/")
	b.shows(".who", "operator")
}
