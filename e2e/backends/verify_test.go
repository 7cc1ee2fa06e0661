package backends

import (
	"regexp"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/rig"
	"github.com/squidgate/squidgate/extauthz/issuertest"
)

// sampleData matches values from the tests' tables, and a token.
var sampleData = regexp.MustCompile(`acme|globex|Ada|web-1|shop-1|example-secret|91000|192\.0\.2|eyJ|` + marker)

// expectVerify runs "squidgate verify", whose output must match each pattern and hold no data.
func expectVerify(t *testing.T, address, token, policy string, wantStatus int, want ...string) {
	t.Helper()
	printed, status := rig.NewUser(t).Run("verify", "http://"+address, "--token", token, "--policy", policy)
	if t.Log(printed); status != wantStatus || sampleData.MatchString(printed) {
		t.Errorf("exit status %d, want %d and no data", status, wantStatus)
	}
	for _, pattern := range want {
		if !regexp.MustCompile(`(?s)` + pattern).MatchString(printed) {
			t.Errorf("nothing matches %q", pattern)
		}
	}
}

func (g *gatedAPI) expectVerify(t *testing.T, wantStatus int, want ...string) {
	t.Helper()
	token := g.issuer.Sign(issuertest.Claims{"sub": "sam", "roles": "support", "tenant": "acme"})
	expectVerify(t, g.Addr, token, g.gate.Env["POLICY"], wantStatus, want...)
}

func dropRewritesUnguarded(c *rig.Config) { c.DroppingRewrites().WithoutRewriteGuard() }

func TestVerifyInFrontOfPostgREST(t *testing.T) {
	backend := servePostgREST(t, startDatabase(t, rig.ReadFile(t, rig.Path("examples/postgrest/schema.sql"))), "api")
	policy := rig.Path("examples/postgrest/policy.yaml")
	verify := func(t *testing.T, address, token string, wantStatus int, want ...string) {
		t.Helper()
		expectVerify(t, address, token, policy, wantStatus, want...)
	}

	t.Run("dev needs no setting", func(t *testing.T) {
		user := rig.NewUser(t)
		dev := user.StartDev("http://"+backend, policy)
		token := user.DevToken("--roles", "support", "--claim", "tenant=acme")
		if got := dev.Get(token, "/servers?select=name&order=id"); strings.Join(strings.Fields(got.Body), "") != `[{"name":"web-1"},{"name":"db-1"}]` {
			t.Errorf("support gets %d %s", got.Status, got.Body)
		}
		verify(t, dev.Addr, token, 0, "401 token_missing", "404 configuration_unknown", "403 configuration_role_missing", "400 relation_not_allowed",
			"400 column_not_allowed", "servers with users: columns", "servers: the rewrite.*Not checked:.*servers: rows by tenant.*writes")
		verify(t, dev.Addr, user.DevToken("--roles", "rest"), 1, "0 failed.*No read reached the backend")
		verify(t, backend, token, 1, "no answer came from it")
	})

	dropping := func(c *rig.Config) { c.DroppingRewrites() }
	blind := func(c *rig.Config) { c.Replace("{exact: accept-profile}", "{exact: other}") }
	for _, c := range []struct {
		name, file string
		env        rig.Env
		adjust     func(*rig.Config)
		status     int
		want       []string
	}{
		{"by redirect", "envoy-http.yaml", rig.Env{"HTTP_ADDR": rig.FreeAddr(t)}, func(*rig.Config) {}, 0, []string{"servers: the rewrite.*Not checked:"}},
		{"Envoy keeps a header from the gate", "envoy-http.yaml", rig.Env{"HTTP_ADDR": rig.FreeAddr(t)}, blind, 1, []string{"Failed:.*with accept-profile"}},
		{"the guard stops a dropped rewrite", "envoy.yaml", nil, dropping, 1, []string{"Failed:.*servers: a read +503"}},
		{"the rewrite is dropped in silence", "envoy.yaml", nil, dropRewritesUnguarded, 1, []string{"Failed:.*root_password.*servers: rows by tenant.*Envoy drops the gate's rewrite"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			startGatedAPI(t, backend, rig.ReadFile(t, policy), c.file, c.env, c.adjust).expectVerify(t, c.status, c.want...)
		})
	}
}

func TestVerifyFindsAColumnCalledCount(t *testing.T) {
	backend := servePostgREST(t, startDatabase(t, importedSchema), "api")
	const policy = `{version: 1, dialect: postgrest, scope: "", roles: {support: {contains: [rest]}}, custom: {
	  servers: {roles: [support], columns: [id], noCountColumn: true, relations: {ips: ips, owner_id: users}},
	  users: {columns: [id], noCountColumn: true}, ips: {roles: [hr], columns: [id], noCountColumn: true}}}`
	g := startGatedAPI(t, backend, policy, "envoy-postgrest.yaml", nil)
	g.expectVerify(t, 1, "servers: noCountColumn.*servers with owner_id: noCountColumn.*Failed:.*servers with ips: noCountColumn", " 1 failed")
	g.setPolicy(t, strings.NewReplacer("[hr]", "[support]", "ips: ips, ", "").Replace(policy))
	g.expectVerify(t, 1, "Failed:\\s+ips: noCountColumn", " 1 failed")
}

func TestVerifyProvesCheckedWritesAndChangesNothing(t *testing.T) {
	db := startDatabase(t, rig.ReadFile(t, rig.Path("examples/postgrest/schema.sql")))
	backend := servePostgREST(t, db, "api")
	const policy = `{version: 1, dialect: postgrest, scope: "",
	  accounts: {visitors: {anonymous: true, roles: [rest, guest]}},
	  roles: {support: {contains: [rest]}},
	  lookups: {owners: {from: users, column: id, rows: {tenant: {claim: tenant}}}},
	  custom: {
	    servers: {roles: [support, guest], columns: [id, name, env], rows: {owner_id: {lookup: owners}}, methods: [GET, POST, PATCH],
	      byRole: [{roles: [guest], rows: {anyOf: [{env: prod}, {id: {lt: 2}}]}, methods: [GET]}]},
	    users: {roles: [support], columns: [id, name], rows: {tenant: {claim: tenant}}, methods: [GET, DELETE]}}}`
	tables := func() (text string) {
		for _, table := range []string{"servers", "users"} {
			got := rig.Send(backend, rig.Request{Target: "/" + table + "?order=id"})
			if !strings.Contains(got.Body, "acme") {
				t.Fatalf("got %v", got)
			}
			text += got.Body
		}
		return text
	}
	before := tables()
	for _, c := range []struct {
		name   string
		adjust func(*rig.Config)
		status int
		want   []string
	}{
		{"wired", func(*rig.Config) {}, 0, []string{
			"servers with no token: rows by env, id .*servers: the rewrite.*servers: a POST that.*servers: a PATCH that.*users: a DELETE that.*Not checked:",
		}},
		{"the released guard", func(c *rig.Config) { c.WithReleasedGuard() }, 1, []string{"Failed:.*a POST that changes no row +406.*a DELETE that changes no row +406"}},
		{"no buffering", func(c *rig.Config) { c.WithoutBuffering() }, 1, []string{"Failed:.*the body of a POST.*with_request_body"}},
		{"the rewrite is dropped", dropRewritesUnguarded, 1, []string{"Failed:.*servers: the rewrite +the backend says that it got the request without"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			startGatedAPI(t, backend, policy, "envoy-postgrest.yaml", rig.Env{"BACKEND_URL": "http://" + backend}, c.adjust).expectVerify(t, c.status, c.want...)
		})
	}
	if after := tables(); after != before {
		t.Errorf("the tables have changed from\n%s\nto\n%s", before, after)
	}
}

func TestVerifyInFrontOfODataAndJSONAPIServers(t *testing.T) {
	// These collections ignore a view's filter, which the gate cannot know.
	leaking := map[server]string{django: "unfiltered: {resourceType: Server", safrs: "numbered: {resourceType: Numbered"}
	for _, s := range []server{odatapy, django, safrs} {
		t.Run(s.name, func(t *testing.T) {
			backend, policy := s.start(t), s.examplePolicy(t)
			startGatedAPI(t, backend, policy, "envoy.yaml", nil, dropRewritesUnguarded).expectVerify(t, 1, "Failed:.*ervers: columns.*Envoy drops the gate's rewrite")

			g := startGatedAPI(t, backend, policy, "envoy.yaml", nil)
			g.expectVerify(t, 0, "ervers: columns.*ervers: the backend's filters.*ervers: the rewrite.*Not checked:")
			g.setPolicy(t, policy+"backendFilters: [items]\n")
			if s == safrs {
				g.expectVerify(t, 1, "Failed:.*a filter on one item")
			} else {
				g.expectVerify(t, 0, "a filter on one item")
			}
			if s == odatapy {
				g.expectVerify(t, 0, "Servers with Ips: a filter on the relation.*Not checked:")
				g.setPolicy(t, strings.Replace(policy, "Owner: Users", "Owner: {to: Users, many: true}", 1))
				g.expectVerify(t, 1, "Failed:.*Servers with Owner: the relation")
			}
			if s == django {
				g.setPolicy(t, `{version: 1, dialect: jsonapi, scope: "", paths: ["/slashed/{configuration}"], backendFilters: [items], roles: {support: {contains: [rest]}},
				  custom: {servers: {resourceType: Server, roles: [support], columns: [name], rows: {tenant: {claim: tenant}}}}}`)
				g.expectVerify(t, 0, "a filter on one item.*servers: the rewrite.*Not checked:")
			}
			if entry := leaking[s]; entry != "" {
				g.setPolicy(t, policy+"  "+entry+", roles: [support], columns: [id, name], rows: {tenant: {claim: tenant}}}\n")
				g.expectVerify(t, 1, "Failed:.*the backend's filters")
			}
		})
	}
}
