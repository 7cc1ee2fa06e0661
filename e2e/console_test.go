package e2e

import (
	"encoding/json"
	"net/http"
	"net/url"
	"os"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

const (
	consoleAdmin = "x_a46gh_squidx.admin"
	consoleRead  = "x_a46gh_squidx.read"
	consoleForm  = "Content-Type: application/x-www-form-urlencoded"
)

// consoleRig is a gate with its console on a copy of the example policy.
type consoleRig struct {
	*rig.Gate
	t             *testing.T
	issuer        *rig.Issuer
	admin, reader string // tokens
}

func consoleStart(t *testing.T, more rig.Env) *consoleRig {
	t.Helper()
	c := consolePrepare(t, more)
	c.Gate = rig.StartGate(t, c.Env)
	return c
}

// consolePrepare leaves starting the gate to the caller. The gate never polls
// its files, so whatever takes effect does so because of a save.
func consolePrepare(t *testing.T, more rig.Env) *consoleRig {
	t.Helper()
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS(rig.Path("examples/policy"))); err != nil {
		t.Fatal(err)
	}
	issuer := rig.StartIssuer(t, "ES256")
	env := issuer.Env().With(rig.Env{"POLICY": dir, "CONSOLE_ADDR": rig.FreeAddr(t), "RELOAD_INTERVAL": "24h"}).With(more)
	return &consoleRig{&rig.Gate{Env: env}, t, issuer, issuer.Token("admin", consoleAdmin), issuer.Token("reader", consoleRead)}
}

func (c *consoleRig) send(r rig.Request) rig.Response { return rig.Send(c.Env["CONSOLE_ADDR"], r) }

// expect sends r, and fails unless the answer has the status and each text.
func (c *consoleRig) expect(r rig.Request, status int, texts ...string) rig.Response {
	c.t.Helper()
	got := c.send(r)
	if got.Status != status {
		c.t.Fatalf("%s %.100s: got %d, want %d\n%.3000s", r.Method, r.Target, got.Status, status, got.Body)
	}
	for _, text := range texts {
		if !strings.Contains(got.Body, text) {
			c.t.Errorf("%s %.100s: the answer lacks %q\n%.3000s", r.Method, r.Target, text, got.Body)
		}
	}
	return got
}

func (c *consoleRig) get(target string) rig.Request {
	return rig.Request{Target: target, Token: c.admin}
}

// write is a PUT, or with no body a DELETE.
func (c *consoleRig) write(name, etag, body string) rig.Request {
	r := rig.Request{Method: http.MethodPut, Target: "/v1/custom/" + name, Token: c.admin, Body: body}
	if body == "" {
		r.Method = http.MethodDelete
	}
	if etag != "" {
		r.Headers = []string{"If-Match: " + etag}
	}
	return r
}

func (c *consoleRig) etag(name string) string {
	c.t.Helper()
	return c.expect(c.get("/v1/custom/"+name), 200).Header.Get("ETag")
}

func (c *consoleRig) post(target string, form url.Values) rig.Request {
	return rig.Request{Method: http.MethodPost, Target: target, Token: c.admin, Headers: []string{consoleForm}, Body: form.Encode()}
}

func (c *consoleRig) file(name string) string { return c.Env["POLICY"] + "/" + name }

type consoleListing struct {
	Revision, Next string
	Total          int
	Partial        bool
	Configurations []struct{ Name, Kind, View string }
}

func (c *consoleRig) list(query string) (l consoleListing) {
	c.t.Helper()
	if err := json.Unmarshal([]byte(c.expect(c.get("/v1/configurations"+query), 200).Body), &l); err != nil {
		c.t.Fatal(err)
	}
	return l
}

func TestConsoleSaveChangesDecisionsAcrossAFleet(t *testing.T) {
	c := consoleStart(t, nil)
	// The follower's own files hold no custom entry.
	follower := rig.StartGate(t, c.issuer.Env().With(rig.Env{
		"POLICY":            rig.Path("examples/policy/predefined.yaml"),
		"CONFIG_URL":        "http://" + c.Env["CONSOLE_ADDR"] + "/v1/custom/{name}",
		"CONFIG_TOKEN_FILE": rig.TempFile(t, "token", c.reader),
		"CONFIG_CACHE_TTL":  "200ms",
	}))
	here, there := rig.StartEnvoy(t, c.Gate), rig.StartEnvoy(t, follower)
	auditor, target := c.issuer.Token("audit", rig.Rest, "auditor"), rig.Data+"cmn_location"
	both := func(target, want string) {
		t.Helper()
		here.Expect(t, auditor, target, want) // with no waiting
		there.AwaitOutcome(t, auditor, target, want)
	}
	both(target, "403 configuration_role_missing")

	etag := c.expect(c.write("cmn_location", "", `{"roles": ["auditor"]}`), 201).Header.Get("ETag")
	both(target+"?relations=r", "200")
	etag = c.expect(c.write("cmn_location", etag, "roles: auditor\nrelationsRestricted: true\nview: v\n"), 200).Header.Get("ETag")
	both(target+"?relations=r", "400 relation_not_allowed")
	rig.Eventually(t, "the follower's poll is answered with 304", func() bool {
		there.Expect(t, auditor, target, "200")
		return strings.Contains(follower.Ops("/metrics").Body, `"not_modified"}`) && !strings.Contains(follower.Ops("/metrics").Body, `"not_modified"} 0`)
	})

	// With the console down, what the follower knows serves, and the rest fails closed.
	c.Kill()
	there.Expect(t, auditor, rig.Data+"sys_user_group", "503 unavailable")
	follower.Stderr.Await(t, "configuration service failed")
	if seen := there.Send(rig.Request{Target: target, Token: auditor}).Seen(t); seen.Header.Get("X-Squidgate-View") != "v" {
		t.Errorf("the backend got %v", seen.Header)
	}

	c.Gate = rig.StartGate(t, c.Env)
	here.AwaitOutcome(t, auditor, target, "200")
	c.expect(c.write("cmn_location", etag, ""), 204)
	both(target, "403 configuration_role_missing")
}

func TestConsoleAndAFollowerWithAWrongURL(t *testing.T) {
	c := consoleStart(t, nil)
	c.expect(c.write("cmn_location", "", `{"roles": ["auditor"]}`), 201)
	// The followers' own files would let this caller in.
	caller, token := c.issuer.Token("broad", rig.Rest, rig.DefaultAccess), rig.TempFile(t, "token", c.reader)
	for path, want := range map[string]string{
		"/v1/custom/{name}":           "403 configuration_role_missing",
		"/{name}":                     "503 unavailable",
		"/v1/configurations/{name}":   "503 unavailable",
		"/v1/custom/{name}/":          "503 unavailable",
		"/v1/custom/{name}.json":      "503 unavailable",
		"/v1/predefined/{name}":       "503 unavailable",
		"/configurations/{name}.json": "503 unavailable",
		"/configurations/{name}":      "503 unavailable",
		// The manual warns of this one: it asks for a name that could exist, and does not.
		"/v1/custom/prod_{name}": "200",
	} {
		t.Run(path, func(t *testing.T) {
			// With most of these addresses, the follower never becomes ready.
			follower := rig.LaunchGate(t, c.issuer.Env().With(rig.Env{
				"POLICY":            rig.Path("examples/policy/predefined.yaml"),
				"CONFIG_URL":        "http://" + c.Env["CONSOLE_ADDR"] + path,
				"CONFIG_TOKEN_FILE": token,
			}), nil)
			rig.StartEnvoy(t, follower).Expect(t, caller, rig.Data+"cmn_location", want)
		})
	}
}

func TestConsoleTriesAPastedURLAsAClientWouldSendIt(t *testing.T) {
	c := consoleStart(t, nil)
	form := url.Values{"roles": {rig.Rest + "," + rig.DefaultAccess}, "target": {"https://api.example.com" + rig.Data + "cmn_location#top"}}
	c.expect(c.get("/try?"+form.Encode()), 200, "no relation is asked for")
}

func TestConsoleOfAFollowerOnlyReads(t *testing.T) {
	service := rig.NewDependency(t, rig.Answer(200, `{"roles": ["from_the_service"]}`))
	service.Start()
	c := consoleStart(t, rig.Env{"CONFIG_URL": service.URL + "/{name}"})
	c.expect(c.write("fresh", "", "{}"), 409, "read_only", "SQUIDGATE_CONFIG_URL")
	c.expect(c.get("/v1/custom/cmn_location"), 409, `"follower"`)
	c.expect(c.get("/"), 200, "show only its files")
	c.expect(c.get("/try?roles="+rig.Rest+"&target=alm_asset"), 200, "alm_asset needs from_the_service")
	if !c.list("").Partial {
		t.Error("the list claims to be all that is in effect")
	}
}
