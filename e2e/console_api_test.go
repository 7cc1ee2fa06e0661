package e2e

import (
	"encoding/json"
	"fmt"
	"net/url"
	"os/exec"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

func TestConsoleAPIPreconditions(t *testing.T) {
	c := consoleStart(t, nil)
	c.expect(c.write("a", `"any"`, "{}"), 412)
	c.expect(c.write("a", `"any"`, ""), 404)
	c.expect(c.write("cmn_location", `"any"`, ""), 404)
	first := c.expect(c.write("a", "", "view: one"), 201, `{"view": "one"}`).Header.Get("ETag")
	second := c.expect(c.write("a", first, "view: two"), 200).Header.Get("ETag")
	for _, body := range []string{"view: three", ""} {
		c.expect(c.write("a", "", body), 428)
		c.expect(c.write("a", first, body), 412)
	}
	createOnly, poll := c.write("a", "", "{}"), c.get("/v1/custom/a")
	createOnly.Headers = []string{"If-None-Match: *"}
	c.expect(createOnly, 412)
	poll.Headers = []string{"If-None-Match: " + first}
	c.expect(poll, 200, "two")
	poll.Headers = []string{"If-None-Match: " + first + ", W/" + second}
	c.expect(poll, 304)

	// Someone's editor gets there first, and the gate has not noticed yet.
	theirs := "version: 1\ncustom:\n  a: {view: theirs}\n"
	rig.WriteFile(t, c.file("a.yaml"), theirs)
	c.expect(c.write("a", second, "view: mine"), 412)
	c.expect(c.get("/v1/custom/a"), 200, "theirs")
	rig.WriteFile(t, c.file("a.yaml"), theirs+"custon: {}\n")
	c.expect(c.write("a", c.etag("a"), "view: mine"), 409, "policy_broken", `did you mean \"custom\"`)
	rig.WriteFile(t, c.file("a.yaml"), theirs)
	c.expect(c.write("a", c.etag("a"), ""), 204)
	c.expect(c.get("/v1/custom/a"), 404)
}

func TestConsoleAPIReportsEveryErrorAndSavesNothing(t *testing.T) {
	c := consoleStart(t, nil)
	revision := c.list("").Revision
	c.expect(c.write("a", "", `{"roles": null, "veiw": "v", "references": ["no good"]}`), 422, "roles is null", `did you mean \"view\"`, "not a valid configuration name")
	for _, name := range []string{"..%2Fescape", ".hidden", "CMDB_CI", strings.Repeat("a", 129)} {
		c.expect(c.write(name, "", "{}"), 422)
	}
	for _, body := range []string{" ", "null", "[]", "{", `{"roles": ""}`, "{}\n---\n{}"} {
		c.expect(c.write("a", "", body), 422)
	}
	c.expect(c.write("a", "", "#"+strings.Repeat(" ", 1<<20)), 413)
	for _, form := range []url.Values{{"name": {"a"}}, {"name": {"a"}, "access": {"roles"}, "roles": {" , "}}, {"name": {"a"}, "access": {"roles"}, "roles": {`"x`}}} {
		form.Set("revision", revision)
		form.Set("description", "typed with care")
		c.expect(c.post("/edit", form), 422, "typed with care")
	}
	c.expect(c.write("cmdb_ci", c.etag("cmdb_ci"), c.send(c.get("/v1/custom/cmdb_ci")).Body), 200) // reads the files again
	if c.list("").Revision != revision {
		t.Error("the files changed")
	}
}

func TestConsoleAPIRoundTripKeepsTheMeaning(t *testing.T) {
	c := consoleStart(t, nil)
	for name, body := range map[string]string{
		"default": `{}`, "open": `{"roles": []}`, "closed": `{"roles": ["CN=a,OU=b"], "relationsRestricted": true}`,
		"odd": `{"description": "a\u0085b\u007f\n<😀>", "allowedRelations": ["null"], "view": "007"}`,
	} {
		c.expect(c.write(name, "", body), 201)
		if got := c.expect(c.get("/v1/custom/"+name), 200).Body; got != body+"\n" {
			t.Errorf("%s came back as %s", body, got)
		}
	}
	l := c.list("?q=CMDB+server")
	if got := fmt.Sprint(l.Configurations); got != "[{cmdb_ci_server overriding cmdb_ci_server_view}]" {
		t.Errorf("the search found %s", got)
	}
}

func TestConsoleRecordsEachChangeWhateverTheLogLevel(t *testing.T) {
	c := consoleStart(t, rig.Env{"LOG_LEVEL": "error", "DECISION_LOG": "all"})
	c.expect(c.write("a", "", "roles: x"), 201)
	c.expect(c.write("a", `"stale"`, "roles: z"), 412)
	c.expect(c.write("a", c.etag("a"), "roles: []"), 200)
	c.expect(c.write("a", c.etag("a"), ""), 204)
	c.Stderr.Await(t, `"delete"`)
	got := ""
	for line := range strings.Lines(c.Stderr.String()) {
		var r struct {
			Time, Action, Configuration, Subject, Issuer string
			Before, After                                json.RawMessage
		}
		if err := json.Unmarshal([]byte(line), &r); err != nil || r.Time == "" || r.Issuer != c.issuer.Name() {
			t.Errorf("%v in %s", err, line)
		}
		got += fmt.Sprintf("%s %s %s %s %s\n", r.Subject, r.Action, r.Configuration, r.Before, r.After)
	}
	want := `admin create a null {"roles":["x"]}
admin update a {"roles":["x"]} {"roles":[]}
admin delete a {"roles":[]} null
`
	if got != want || c.Stdout.String() != "" {
		t.Errorf("recorded:\n%swant:\n%sand on standard output: %s", got, want, c.Stdout.String())
	}
}

func TestConsolePagesALargePolicy(t *testing.T) {
	var text strings.Builder
	text.WriteString("version: 1\npredefined: {shared: {}}\ncustom:\n")
	for i := range 100_000 {
		fmt.Fprintf(&text, "  c%05d: {roles: r%03d}\n", i, i%1000)
	}
	text.WriteString("  root: {roles: r000, references: shared}\n")
	c := consolePrepare(t, rig.Env{"POLICY": rig.TempFile(t, "p.yaml", text.String())})
	// Under the race detector, parsing this much would outlast the rig's patience.
	c.Gate = rig.LaunchGate(t, c.Env, func(command *exec.Cmd) { command.Path = rig.Build(t, "./cmd/squidgate") })
	c.AwaitReady(t)
	for target, texts := range map[string][]string{
		"/?page=2":                       {"51–100 of 100002", "c00099"},
		"/?page=99999":                   {"100001–100002 of 100002"},
		"/?q=r007&kind=custom":           {"1–50 of 100<", `href="?kind=custom&amp;page=2&amp;q=r007"`},
		"/matrix?page=3&rolePage=11":     {"101–150 of 100002", "101–110 of 1001", "r109"},
		"/matrix?q=shared&role=r000":     {"Denied, but comes with root"},
		"/configurations/c99999":         {"r999"},
		"/configurations/shared?page=-1": {"/configurations/root"},
	} {
		if size := len(c.expect(c.get(target), 200, texts...).Body); size > 200<<10 {
			t.Errorf("%s takes %d bytes", target, size)
		}
	}
	first := c.list("?limit=2")
	if next := c.list("?limit=1&after=" + first.Next); first.Total != 100_002 || len(first.Configurations) != 2 || next.Configurations[0].Name != "c00002" {
		t.Errorf("got the pages %v and %v", first, next)
	}
	c.expect(c.get("/v1/configurations?limit=0"), 400)
	c.expect(c.write("c50000", c.etag("c50000"), "roles: other"), 200)
	if rig.ReadFile(t, c.Env["POLICY"]) != strings.Replace(text.String(), "c50000: {roles: r000}", "c50000: {roles: [other]}", 1) {
		t.Error("the file is not the old one with that one change")
	}
}

func TestConsoleAPICarriesEveryKindOfKey(t *testing.T) {
	c := consolePrepare(t, rig.Env{"BACKEND_URL": "http://" + rig.FreeAddr(t)})
	c.Env["POLICY"] = t.TempDir()
	rig.WriteFile(t, c.Env["POLICY"]+"/policy.yaml", `version: 1
dialect: postgrest
routes: {"/t/{tenant}/plans": plans}
lookups: {orgs: {from: members, column: org, rows: {who: {claim: sub}}}}
custom: {plans: {}, users: {}}
`)
	c.Gate = rig.StartGate(t, c.Env)
	for name, body := range map[string]string{
		"plans": `{"segments": {"tenant": {"claim": "tenant"}}, "byRole": [{"roles": ["a"], "segments": {}}]}`,
		"notes": `{"methods": ["GET", "PATCH"], "rows": {"org": {"lookup": "orgs"}, "anyOf": [{"rank": {"gte": 1.50, "lt": 9}}, {"tags": {"overlaps": ["a", "b"]}, "gone": {"not": null}}]}, ` +
			`"writes": {"PATCH": {"columns": ["title"], "rows": {"day": {"value": "2026-01-31", "type": "date"}}}}, "noCountColumn": true, "relations": {"readers": {"to": "users", "many": true}}}`,
		"search": `{"arguments": {"words": "*", "who": {"claim": "sub"}}, "byRole": [{"roles": ["a"], "arguments": {}}]}`,
	} {
		if name != "plans" {
			c.expect(c.write(name, "", "{}"), 201)
		}
		c.expect(c.write(name, "*", body), 200, body)
		c.expect(c.get("/v1/custom/"+name), 200, body)
		c.expect(c.get("/v1/configurations"), 200, strings.ReplaceAll(body[1:len(body)-1], " ", ""))
	}
	c.expect(c.write("users", "*", `{"rows": {"org": {"lookup": "none"}}}`), 422, "not defined")
	c.expect(c.write("plans", "*", ""), 409, "configuration_in_use", "/t/{tenant}/plans")
}
