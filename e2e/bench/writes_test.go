//go:build linux

package bench

import (
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

// BenchmarkWrites has the gate read an insert of 1 KiB, fill in its tenant, prove it
// inside the view and print it again. The empty server gets the same calls.
func BenchmarkWrites(b *testing.B) {
	const policy = `version: 1
dialect: postgrest
custom:
  servers:
    roles: []
    columns: [id, name, env, owner_id, live, cost, tags, settings, bought, notes]
    rows: {tenant: {claim: tenant}, env: [prod, staging]}
    methods: [GET, POST]
`
	const narrowed = "/servers?select=id&columns=id,name,env,owner_id,live,cost,tags,settings,bought,notes,tenant"
	calls := make([]call, accounts)
	for i := range calls {
		claims := claimsOf(i, standard.roles)
		claims["tenant"] = fmt.Sprint("tenant-", i)
		calls[i] = newCall(b, i, claims, "/servers?select=id", answer{http.StatusOK, narrowed, subject(i), "servers"})

		body := fmt.Sprintf(`{"id":%d,"name":"web-%[1]d","env":"prod","owner_id":7,"live":true,"cost":129.95,"tags":["web","linux"],`+
			`"settings":{"cores":8,"region":"north"},"bought":"2025-03-31T10:00:00Z","notes":"`, i)
		body += strings.Repeat("Some words. ", 100)[:1024-len(body)-len(`"}`)] + `"}`
		check := calls[i].asEnvoySendsIt(i)
		request := check.GetAttributes().GetRequest().GetHttp()
		request.Method, request.Body, request.Size = http.MethodPost, body, int64(len(body))
		for name, value := range map[string]string{
			":method": http.MethodPost, "content-type": "application/json", "content-length": strconv.Itoa(len(body)),
			"prefer": "return=representation", "x-envoy-auth-partial-body": "false",
		} {
			request.Headers[name] = value
		}
		var err error
		if calls[i].encoded, err = proto.Marshal(check); err != nil {
			b.Fatal(err)
		}
	}
	gate := startGate(b, gateEnv(b, 1).With(rig.Env{"POLICY": rig.TempFile(b, "policy.yaml", policy)}))
	compare(b, startBaseline(b).asked("the empty server", calls, quick), gate.asked("a checked insert of 1 KiB", calls, quick))
}
