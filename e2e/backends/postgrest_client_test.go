package backends

import (
	"strings"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/rig"
	"github.com/squidgate/squidgate/extauthz/issuertest"
)

// TestPostgRESTWithSupabaseClient runs supabase/client.mjs through each way of wiring the gate.
func TestPostgRESTWithSupabaseClient(t *testing.T) {
	backend, policy := pgExample(t, "")
	// The client puts /rest/v1 before every table, and PostgREST does not expect it.
	policy += "\npaths: [\"/rest/v1/{configuration}\"]\n"
	dropPrefix := func(c *rig.Config) {
		c.Replace("cluster: backend", "cluster: backend, regex_rewrite: {pattern: {regex: ^/rest/v1}, substitution: ''}")
	}

	for _, c := range []struct {
		name, envoyFile string
		env             rig.Env
	}{
		{"rewritten", "envoy.yaml", nil},
		{"redirected over gRPC", "envoy.yaml", rig.Env{"REWRITE": "redirect"}},
		{"redirected over HTTP", "envoy-http.yaml", rig.Env{"HTTP_ADDR": rig.FreeAddr(t)}},
	} {
		t.Run(c.name, func(t *testing.T) {
			g := startGatedAPI(t, backend, policy, c.envoyFile, c.env, dropPrefix)
			token := func(role string) string {
				return g.issuer.Sign(issuertest.Claims{"sub": role, "roles": []string{role}, "tenant": "acme"})
			}
			node := nodeCommand(t, "SUPABASE_DIR", "supabase/client.mjs", "http://"+g.Addr, token("support"), token("infra"))
			if printed, err := node.CombinedOutput(); err != nil || !strings.Contains(string(printed), "27 answers were right") {
				t.Fatalf("%v\n%s", err, printed)
			}
			if redirects := g.gate.Metric(t, `squidgate_decisions_total{reason="redirected"`); (redirects > 0) != (c.env != nil) {
				t.Errorf("there were %v redirects", redirects)
			}
		})
	}
}
