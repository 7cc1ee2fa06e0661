//go:build linux

package bench

import (
	"fmt"
	"maps"
	"net/http"
	"strconv"
	"strings"
	"testing"
)

const writablePolicy = `version: 1
dialect: postgrest
custom:
  servers:
    roles: []
    columns: [id, name, env, owner_id, live, cost, tags, settings, bought, notes]
    rows: {tenant: {claim: tenant}, env: [prod, staging]}
    methods: [GET, POST]
    relations: {parent: servers}
`

// onServers is a call of account i under writablePolicy. It is an insert if it has a body.
func onServers(b *testing.B, i int, target, body, narrowed string) call {
	claims := claimsOf(i, standard.roles)
	claims["tenant"] = fmt.Sprint("tenant-", i)
	c := newCall(b, i, claims, target, answer{http.StatusOK, narrowed, subject(i), "servers"})
	if body != "" {
		sent := c.asEnvoySendsIt(i)
		request := sent.GetAttributes().GetRequest().GetHttp()
		request.Method, request.Body, request.Size = http.MethodPost, body, int64(len(body))
		maps.Copy(request.Headers, map[string]string{
			":method": http.MethodPost, "content-type": "application/json", "content-length": strconv.Itoa(len(body)),
			"prefer": "return=representation", "x-envoy-auth-partial-body": "false",
		})
		c.encode(b, sent)
	}
	return c
}

// checkedInsert has the gate read an insert of 1 KiB, fill in its tenant, prove it
// inside the view and print it again. The empty server gets the same calls.
func checkedInsert(b *testing.B) []entrant {
	const narrowed = "/servers?select=id&columns=id,name,env,owner_id,live,cost,tags,settings,bought,notes,tenant"
	calls := make([]call, accounts)
	for i := range calls {
		body := fmt.Sprintf(`{"id":%d,"name":"web-%[1]d","env":"prod","owner_id":7,"live":true,"cost":129.95,"tags":["web","linux"],`+
			`"settings":{"cores":8,"region":"north"},"bought":"2025-03-31T10:00:00Z","notes":"`, i)
		body += strings.Repeat("Some words. ", 100)[:1024-len(body)-len(`"}`)] + `"}`
		calls[i] = onServers(b, i, "/servers?select=id", body, narrowed)
	}
	return []entrant{
		startBaseline(b).asked("The empty server, given an insert of 1 KiB", calls, quick).asBase(),
		startGate(b, policyEnv(b, writablePolicy)).asked("That insert, checked", calls, quick),
	}
}

// BenchmarkCostliest holds the costliest calls that are known to be allowed to an
// ordinary read. Each is close to a limit: on terms, relations, fields or the body.
func BenchmarkCostliest(b *testing.B) {
	repeated := func(format, separator string, count int) string {
		items := make([]string, count)
		for i := range items {
			items[i] = strings.ReplaceAll(format, "{n}", strconv.Itoa(i))
		}
		return strings.Join(items, separator)
	}
	one := func(name string, perRound int, target, body string) entrant {
		return startGate(b, policyEnv(b, writablePolicy)).asked(name, []call{onServers(b, 0, target, body, anyTarget)}, perRound)
	}
	compare(b,
		startGate(b, postgrestRead.env(b)).asked("An ordinary read", postgrestRead.calls(b), quick),
		one("1,000 filters", 100, "/servers?"+repeated("name=like.%2Aweb%20server%20{n}%2A", "&", 1000), ""),
		one("A list of 20,000 values", 100, "/servers?id=in.("+repeated("1", ",", 20_000)+")", ""),
		one("250 relations", 100, "/servers?select="+repeated("p{n}:parent(*)", ",", 250), ""),
		one("An insert of 28,000 rows, which prints as 1 MiB", 4, "/servers", "["+repeated(`{"env":"prod"}`, ",", 28_000)+"]"),
		one("An insert of 500,000 numbers", 4, "/servers", `{"env":"prod","tags":[`+repeated("1", ",", 500_000)+"]}"),
		one("An insert of 90,000 keys", 4, "/servers", `{"env":"prod","settings":{`+repeated(`"{n}":1`, ",", 90_000)+"}}"),
	)
}
