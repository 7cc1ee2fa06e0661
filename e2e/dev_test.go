package e2e

import (
	"encoding/pem"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/health"
	healthv1 "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

const devPolicy = `version: 1
dialect: postgrest
scope: ""
accounts:
  nightly: {issuer: "https://ci.example", claims: {sub: "job:*"}, roles: [rest, sales]}
custom:
  orders:
    roles: [sales]
    columns: [id, total]
    rows: {tenant: {claim: tenant}}
`

func TestDevGatesABackendAndPrintsEachDecision(t *testing.T) {
	t.Parallel()
	user, policy := rig.NewUser(t), rig.TempFile(t, "policy.yaml", devPolicy)
	// The settings of a real deployment may be in the shell, and must not get in the way.
	user.Env = append(user.Env, "SQUIDGATE_IDENTITY_MODE=header", "SQUIDGATE_DECISION_LOG=off", "SQUIDGATE_TLS_CERT=missing.pem")
	dev := user.StartDev("http://"+rig.StartBackend(t), policy)

	// The request that dev suggests is allowed, and the backend never sees the token.
	suggested := regexp.MustCompile(`dev token (.*)\)\n.*TOKEN" http://[^/]+(\S+)`).FindStringSubmatch(dev.Stdout.String())
	sales := user.DevToken(strings.Fields(strings.ReplaceAll(suggested[1], "'", ""))...)
	seen := dev.Get(sales, suggested[2]).Seen(t)
	if seen.Target != "/orders?select=id,total&tenant=eq.VALUE" || seen.Header.Get("Authorization") != "" {
		t.Errorf("the backend got %+v", seen)
	}

	requests := []struct{ token, target, line string }{
		{"", "/orders", `401 token_missing  GET /orders`},
		{user.DevToken("--roles", "rest,hr", "--subject", "eve\x1b[2J\nx"), "/orders", `403 configuration_role_missing  GET /orders .*by eve.*x  with the roles .*hr`},
		{sales, "/orders?select=cost", `400 column_not_allowed  GET /orders .*by dev`},
		{user.DevToken("--claim", "iss=https://ci.example", "--subject", "job:1", "--claim", "tenant=VALUE"), "/orders?id=eq.VALUE", `200 allowed  GET /orders .*by job:1`},
	}
	for _, r := range requests {
		dev.Get(r.token, r.target)
		rig.Eventually(t, "dev prints "+r.line, func() bool {
			return regexp.MustCompile(`(?m)^\d\d:\d\d:\d\d ` + r.line).MatchString(dev.Stdout.String())
		})
	}
	_, decisions, _ := strings.Cut(dev.Stdout.String(), "stops everything.\n\n")
	if strings.Count(decisions, "\n") != 1+len(requests) || strings.Contains(decisions, "\x1b") || strings.Contains(decisions, "VALUE") {
		t.Errorf("want one plain line for each decision, with no value:\n%s", decisions)
	}

	if got := rig.Send(dev.Console, rig.Request{Target: "/v1/configurations", Token: user.DevToken("--roles", "admin")}); !strings.Contains(got.Body, "orders") {
		t.Errorf("the console answers %d: %s", got.Status, got.Body)
	}

	rig.WriteFile(t, policy, devPolicy+"    colums: []\n")
	dev.Stdout.Await(t, "colums")
	dev.Get(sales, "/orders").Seen(t)
	rig.WriteFile(t, policy, strings.Replace(devPolicy, "roles: [sales]", "roles: [hr]", 1))
	rig.Eventually(t, "the edit takes effect", func() bool { return dev.Get(sales, "/orders").Status == http.StatusForbidden })
}

func TestDevReachesAnHTTPSBackendUnderAPath(t *testing.T) {
	t.Parallel()
	backend := httptest.NewTLSServer(http.HandlerFunc(rig.Echo))
	defer backend.Close()
	user := rig.NewUser(t)
	authority := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: backend.Certificate().Raw})
	user.Env = append(user.Env, "SSL_CERT_FILE="+rig.TempFile(t, "ca.pem", string(authority)))

	dev := user.StartDev(backend.URL+"/rest/v1/", rig.TempFile(t, "policy.yaml", devPolicy))
	seen := dev.Get(user.DevToken("--roles", "rest,sales", "--claim", "tenant=acme"), "/orders").Seen(t)
	if seen.Target != "/rest/v1/orders?select=id,total&tenant=eq.acme" {
		t.Errorf("the backend got %s", seen.Target)
	}
}

func TestDevStripsAPrefix(t *testing.T) {
	t.Parallel()
	for _, paths := range []string{"", "paths: ['/rest/v1/{configuration}']\n"} {
		user := rig.NewUser(t)
		dev := user.StartDev("http://"+rig.StartBackend(t)+"/base", rig.TempFile(t, "policy.yaml", devPolicy+paths), "--strip-prefix", "/rest/v1")
		token := user.DevToken("--roles", "rest,sales", "--claim", "tenant=acme")
		if got := dev.Get(token, "/rest/v1/orders").Seen(t).Target; got != "/base/orders?select=id,total&tenant=eq.acme" {
			t.Errorf("with %q the backend got %s", paths, got)
		}
		for _, target := range []string{"/rest/v1orders", "/rest/v1/rest/v1/orders"} {
			if got := dev.Get(token, target).Outcome(); !strings.HasPrefix(got, "404 ") {
				t.Errorf("with %q, %s gets %s", paths, target, got)
			}
		}
	}
}

func TestDevChecksWritesLooksUpAndServesTheSignedOut(t *testing.T) {
	t.Parallel()
	backend := rig.NewDependency(t, func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/members" {
			rig.Echo(w, r)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		w.Header().Set("Content-Range", "0-0/1")
		rig.Answer(http.StatusOK, `[{"org":7}]`)(w, r)
	})
	backend.Start()
	user := rig.NewUser(t)
	dev := user.StartDev(backend.URL, rig.TempFile(t, "policy.yaml", `version: 1
dialect: postgrest
scope: ""
accounts:
  visitors: {anonymous: true, roles: [rest, guest]}
lookups:
  orgs: {from: members, column: org, rows: {user: {claim: sub}}}
custom:
  news: {roles: [guest]}
  notes: {roles: [member], methods: [GET, POST], rows: {org: {lookup: orgs}, author: {claim: sub}}}
`))
	dev.Get("", "/news").Seen(t)
	dev.Stdout.Await(t, "by (signed out)  as visitors")

	write := rig.Request{Method: "POST", Target: "/notes", Token: user.DevToken("--roles", "rest,member"), Headers: []string{"Content-Type: application/json"}, Body: `{"org":7}`}
	if got := rig.Send(dev.Addr, write).Seen(t).Body; !strings.Contains(got, `"author":"dev"`) {
		t.Errorf("the backend got %s", got)
	}

	saved := rig.Send(dev.Console, rig.Request{Method: "DELETE", Target: "/v1/custom/news", Headers: []string{"If-Match: *"}, Token: user.DevToken("--roles", "admin", "--subject", "ann")})
	if saved.Status >= http.StatusMultipleChoices {
		t.Fatalf("the console answers %d: %s", saved.Status, saved.Body)
	}
	dev.Stdout.Await(t, "saved in the console by ann: delete news in ")
}

func TestDevGatesGRPCAndRESTByRoutes(t *testing.T) {
	t.Parallel()
	service := grpc.NewServer()
	healthv1.RegisterHealthServer(service, health.NewServer())
	backend := rig.NewDependency(t, func(w http.ResponseWriter, r *http.Request) {
		if r.ProtoMajor == 2 {
			service.ServeHTTP(w, r)
		} else {
			rig.Echo(w, r)
		}
	})
	backend.Config.Protocols = new(http.Protocols)
	backend.Config.Protocols.SetHTTP1(true)
	backend.Config.Protocols.SetUnencryptedHTTP2(true)
	backend.Start()
	user := rig.NewUser(t)
	dev := user.StartDev(backend.URL, rig.TempFile(t, "policy.yaml", `version: 1
dialect: http
scope: ""
routes:
  /users/{user}/profile: profiles
  /grpc.health.v1.Health/Check: status
custom:
  profiles: {roles: [member], segments: {user: {claim: sub}}}
  status: {roles: [monitor], methods: [POST]}
`))

	suggested := regexp.MustCompile(`dev token (.*)\)\n.*TOKEN" http://[^/]+(\S+)`).FindStringSubmatch(dev.Stdout.String())
	member := user.DevToken(strings.Fields(strings.ReplaceAll(suggested[1], "'", ""))...)
	dev.Get(member, suggested[2]).Seen(t)

	conn, err := grpc.NewClient(dev.Addr, grpc.WithTransportCredentials(insecure.NewCredentials()))
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	for token, want := range map[string]codes.Code{user.DevToken("--roles", "rest,monitor"): codes.OK, member: codes.PermissionDenied} {
		ctx := metadata.AppendToOutgoingContext(t.Context(), "authorization", "Bearer "+token)
		if _, err := healthv1.NewHealthClient(conn).Check(ctx, &healthv1.HealthCheckRequest{}); status.Code(err) != want {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestServeDoesNotTrustDevsIssuer(t *testing.T) {
	t.Parallel()
	user := rig.NewUser(t)
	dev := user.StartDev("http://"+rig.StartBackend(t), rig.Path("examples/policy"))
	issuer := rig.StartIssuer(t, "ES256")
	gate := user.StartGate(issuer.Env().With(rig.Env{"HTTP_ADDR": rig.FreeAddr(t)}))

	roles, target := rig.Rest+","+rig.DefaultAccess, rig.Data+"cmn_location"
	own := user.DevToken("--roles", roles)
	dev.Get(own, target).Seen(t)
	for _, token := range []string{own, user.DevToken("--roles", roles, "--claim", "iss="+issuer.Name(), "--claim", "aud="+gate.Env["JWT_AUDIENCE"])} {
		if got := rig.Send(gate.Env["HTTP_ADDR"], rig.Request{Target: target, Token: token}).Outcome(); got != "401 token_invalid" {
			t.Errorf("serve answers %s", got)
		}
	}
}

func TestDevSaysWhatItLacks(t *testing.T) {
	t.Parallel()
	backend, policy := "http://"+rig.StartBackend(t), rig.Path("examples/policy")
	start := []string{"dev", "--backend", backend, "--policy", policy, "--listen", rig.FreeAddr(t)}
	for _, c := range []struct {
		env, args []string
		want      string
	}{
		{[]string{"ENVOY_BIN=", "PATH=" + t.TempDir()}, start, "(?s)no envoy on PATH.*brew install envoy"},
		{[]string{"ENVOY_BIN=" + policy}, start, "ENVOY_BIN is .* no program"},
		{[]string{"ENVOY_BIN=false"}, start, "Envoy has ended"},
		{[]string{"SQUIDGATE_FORWARD_CLAIMS=email"}, start, "(?s)SQUIDGATE_FORWARD_CLAIMS.*the gate has ended"},
		{nil, []string{"dev", "--policy", policy}, "pass --backend"},
		{nil, []string{"dev", "--backend", backend}, "pass --policy"},
		{nil, []string{"dev", "--backend", backend, "--policy", policy, "--listen", strings.TrimPrefix(backend, "http://")}, "choose another address with --listen"},
		{nil, []string{"dev", "token", "--roles", "rest"}, `no "squidgate dev" is running`},
	} {
		user := rig.NewUser(t)
		user.Env = append(user.Env, c.env...)
		if printed, status := user.Run(c.args...); status != 2 || !regexp.MustCompile(c.want).MatchString(printed) {
			t.Errorf("%v %v exited %d, want 2 and %q:\n%s", c.env, c.args, status, c.want, printed)
		}
	}
}
