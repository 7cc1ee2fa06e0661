package identity

import (
	"encoding/base64"
	"encoding/json"
	"errors"
	"net/http"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

// realm is what the Keycloak recipe leaves running.
type realm struct {
	*keycloak
	gate  *rig.Gate
	envoy *rig.Envoy
	// console is the console's public address, and shellVariables are for the recipe's scripts.
	console        string
	shellVariables []string
}

// Keycloak is slow to start, so its tests share one.
func TestKeycloak(t *testing.T) {
	consoleAddr := rig.FreeAddr(t)
	r := &realm{keycloak: startKeycloak(t), console: "http://" + consoleAddr}
	r.shellVariables = r.variables(t, r.console)

	shell(t, recipe(t, "keycloak-realm"), r.shellVariables...)
	r.addPerson(t, "engineer", rig.Rest, "infra_data_access")

	// The console will edit the policy, so the gate gets a copy.
	env, policy := exported(t, recipe(t, "keycloak-settings"), r.shellVariables...), t.TempDir()
	check(t, os.CopyFS(policy, os.DirFS(rig.Path(env["POLICY"]))))
	r.gate = rig.StartGate(t, env.With(rig.Env{"POLICY": policy, "CONSOLE_ADDR": consoleAddr}))
	r.envoy = rig.StartEnvoy(t, r.gate)

	t.Run("a service is gated", r.gatesAService)
	t.Run("a person is gated", r.gatesAPerson)
	t.Run("an ID token is refused", r.refusesAnIDToken)
	t.Run("a DPoP-bound token is refused", r.refusesABoundToken)
	t.Run("a client with no audience mapper is diagnosed", r.diagnosesAMissingMapper)
	t.Run("a session is cut off", r.cutsOffASession)
	t.Run("an admin signs in to the console", r.signsInAnAdmin)
	t.Run("a reader signs in to the console", r.signsInAReader)
	t.Run("a key rotation loses no request", r.losesNoRequestInARotation)
}

// anotherGate starts a gate that differs from the recipe's in some settings.
func (r *realm) anotherGate(t *testing.T, changes rig.Env) (*rig.Gate, *rig.Envoy) {
	gate := rig.StartGate(t, r.gate.Env.With(rig.Env{"GRPC_ADDR": rig.FreeAddr(t), "OPS_ADDR": rig.FreeAddr(t), "CONSOLE_ADDR": rig.FreeAddr(t)}).With(changes))
	return gate, rig.StartEnvoy(t, gate)
}

func (r *realm) gatesAService(t *testing.T) {
	echoed := shell(t, recipe(t, "keycloak-call"), append([]string{"API=http://" + r.envoy.Addr}, r.shellVariables...)...)
	if !strings.Contains(echoed, `"X-Squidgate-Subject":["service-account-nightly-export"]`) {
		t.Errorf("the backend got %s", echoed)
	}
	r.envoy.Expect(t, r.serviceToken(t), servers, "403 configuration_role_missing")
	r.envoy.Expect(t, "", assets, "401 token_missing")
}

func (r *realm) gatesAPerson(t *testing.T) {
	token := r.signIn(t, "engineer").Access
	expectSubject(t, r.envoy.Send(rig.Request{Target: servers, Token: token}), "engineer")
	r.envoy.Expect(t, token, assets, "403 configuration_role_missing")
	r.envoy.Expect(t, token, servers+"?relations=ci_to_user", "400 relation_not_allowed")
}

func (r *realm) cutsOffASession(t *testing.T) {
	file := rig.TempFile(t, "revoked.yaml", "version: 1\nrevoked: []\n")
	gate, envoy := r.anotherGate(t, rig.Env{"REVOCATIONS": file})
	r.addPerson(t, "traveller", rig.Rest, "infra_data_access", "x_a46gh_squidx.read")
	expectInConsole := func(token string, want int) {
		t.Helper()
		if got := rig.Send(gate.Env["CONSOLE_ADDR"], rig.Request{Target: "/v1/configurations", Token: token}); got.Status != want {
			t.Errorf("the console answered %d, want %d: %s", got.Status, want, got.Body)
		}
	}
	stolen := r.signIn(t, "traveller").Access
	envoy.Expect(t, stolen, servers, "200")
	expectInConsole(stolen, http.StatusOK)

	var session struct{ SID string }
	payload, err := base64.RawURLEncoding.DecodeString(strings.Split(stolen, ".")[1])
	check(t, errors.Join(err, json.Unmarshal(payload, &session)))
	rig.WriteFile(t, file, strings.Replace(recipe(t, "revocations"), "SESSION", session.SID, 1))
	envoy.AwaitOutcome(t, stolen, servers, "401 token_revoked")
	expectInConsole(stolen, http.StatusUnauthorized)
	envoy.Expect(t, r.signIn(t, "traveller").Access, servers, "200")
}

func (r *realm) refusesAnIDToken(t *testing.T) {
	token := r.signIn(t, "engineer").ID
	expectRefusal(t, r.envoy, r.gate, token, `aud was "reports"; wanted "data-api"`)

	// Where a client's id is the audience, only the payload's typ tells the two apart.
	gate, envoy := r.anotherGate(t, rig.Env{"JWT_AUDIENCE": "reports"})
	expectRefusal(t, envoy, gate, token, `typ was "ID"; wanted "Bearer"`)
}

func (r *realm) refusesABoundToken(t *testing.T) {
	token := boundToken(t, r.endpoint("acme", "token"), r.serviceGrant())
	expectRefusal(t, r.envoy, r.gate, token, "It has a cnf claim")
	if got := r.envoy.Send(rig.Request{Target: assets, Headers: []string{"Authorization: DPoP " + token}}).Outcome(); got != "401 token_missing" {
		t.Errorf("under its own scheme the token got %q", got)
	}
}

func (r *realm) diagnosesAMissingMapper(t *testing.T) {
	r.admin(t, http.MethodPost, "/clients", `{"clientId": "plain", "secret": "`+r.password+`", "serviceAccountsEnabled": true}`)
	grant := r.serviceGrant()
	grant.Set("client_id", "plain")
	token := requestTokens(t, r.endpoint("acme", "token"), grant, http.Header{}).Access
	expectRefusal(t, r.envoy, r.gate, token, `aud was "account"; wanted "data-api"`)
}

func (r *realm) losesNoRequestInARotation(t *testing.T) {
	old := r.serviceToken(t)
	var traffic sync.WaitGroup
	rotated := make(chan struct{})
	defer traffic.Wait()
	defer close(rotated)
	traffic.Go(func() {
		for {
			r.envoy.Expect(t, old, assets, "200")
			select {
			case <-rotated:
				return
			case <-time.After(50 * time.Millisecond):
			}
		}
	})

	// The key with the highest priority signs at once.
	r.admin(t, http.MethodPost, "/components",
		`{"name": "next", "providerId": "rsa-generated", "providerType": "org.keycloak.keys.KeyProvider", "config": {"priority": ["200"]}}`)
	fresh := r.serviceToken(t)
	if keyID(t, fresh) == keyID(t, old) {
		t.Fatal("Keycloak still signs with the old key")
	}

	var callers sync.WaitGroup
	for range 8 {
		callers.Go(func() { r.envoy.Expect(t, fresh, assets, "200") })
	}
	callers.Wait()
	r.envoy.Expect(t, old, assets, "200")
}
