package analysis_test

import (
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis"
)

const anyDialectPolicy = `{version: 1, dialect: DIALECT, scope: "", paths: ["/{configuration}"],
  custom: {
    servers: {roles: [support], columns: [id, name, env], relations: {owner: users, ips: ips}, methods: [GET],
      byRole: [{roles: [infra], columns: "*", methods: [GET, POST, PATCH]}]},
    ips: {roles: [support], columns: [id, address]},
    users: {roles: [support], columns: [id, mail], rows: {tenant: {claim: tenant}}}}}`

// Each edit is a text of anyDialectPolicy, and what replaces it.
var anyDialectEdits = [][2]string{
	{"[id, name, env]", "[id, env]"},
	{"[id, name, env]", "[id, name, env, rootpw]"},
	{"[id, address]", "[id]"},
	{"[id, mail]", "[id]"},
	{", ips: ips", ""},
	{"methods: [GET],", "methods: [GET], relationsRestricted: true, allowedRelations: [ips],"},
	{"[id, address]", "[id, address], rows: {zone: [secret1, other]}"},
	{"[id, address]", "[id, address], rows: {address: secret2}"},
	{", rows: {tenant: {claim: tenant}}", ""},
	{"[GET, POST, PATCH]", "[GET, POST]"},
	{"roles: [infra]", "roles: [support]"},
	{"servers: {roles: [support]", "servers: {roles: [infra]"},
	{`"/{configuration}"`, `"/{configuration}", "/v2/secret3/{configuration}"`},
}

// Every value in these requests holds "secret" or 4711.
var requestsByDialect = map[string][]string{
	"postgrest": {
		"GET /servers", "GET /servers?name=eq.secret&limit=4711", "GET /servers?select=secret:name,ips(address)&order=env.desc",
		"GET /servers?or=(name.like.secret*,id.in.(4711,47110))", "GET /servers?select=id,owner(mail)&owner.mail=ilike.secret",
		"GET /servers?select=name->>secret&env=fts(secret).secret", "GET /servers?rootpw=eq.secret", "GET /servers?name=secret",
		"GET /users?tenant=eq.secret-tenant", "GET /ips?address=eq.secret2", "GET /servers/secret", "PATCH /servers?id=eq.4711",
	},
	"odata": {
		"GET /servers", "GET /servers(4711)", "GET /servers('secret')", "GET /servers(name='secret,id=',env='secret')", "GET /users(4711)",
		"GET /servers/$count?$filter=contains(name,'secret')", "GET /servers?$top=4711&$skiptoken=4711&$orderby=name",
		"GET /servers?$expand=ips($select=address;$filter=id%20in%20(4711,47110))", "GET /servers?$expand=owner",
		"GET /servers?$filter=ips/any(secret:secret/address%20eq%20'secret')", "GET /servers?$filter=owner/mail%20eq%20'secret'",
		"GET /servers?$filter=rootpw%20eq%204711-01-01", "GET /servers?$search=secret", "GET /servers?$filter=secret(",
		"GET /users?$filter=id%20div%204711%20eq%204711", "GET /users?$select=mail", "GET /ips", "PATCH /servers(4711)",
	},
	"jsonapi": {
		"GET /servers", "GET /servers/secret", "GET /servers/secret.json", "GET /servers/secret/ips", "GET /users/4711",
		"GET /servers?filter[name]=secret&sort=-env&page[cursor]=secret", "GET /servers?include=ips&fields[ips]=address",
		"GET /servers?include=owner", "GET /servers?fields[servers]=rootpw", "GET /servers?filter[ips.address]=secret",
		"GET /users?filter[tenant]=secret-tenant", "GET /users?filter[mail]=secret", "GET /ips?filter[address]=secret2",
		"GET /ips?filter[address]=secret9", "GET /ips", "PATCH /servers/4711",
	},
}

func TestReplayIsRightOrUndecidedInEveryDialect(t *testing.T) {
	for dialect, lines := range requestsByDialect {
		var requests []policy.Request
		for _, line := range append(lines, "GET /srevers/secret", "GET /v2/secret3/servers") {
			method, target, _ := strings.Cut(line, " ")
			for _, roles := range [][]string{{"rest", "support"}, {"rest", "support", "infra"}} {
				r := signed(target, "ann", `,"tenant":"secret-tenant"`)
				r.Method, r.Roles = method, policy.NewRoles(roles...)
				requests = append(requests, r)
			}
		}

		source, effects := strings.Replace(anyDialectPolicy, "DIALECT", dialect, 1), map[string]int{}
		original := edited(t, source)
		checkReplays(t, dialect, original, original, requests, effects)
		for _, edit := range anyDialectEdits {
			p, name := edited(t, strings.Replace(source, edit[0], edit[1], 1)), fmt.Sprintf("%s, %q", dialect, edit)
			checkReplays(t, name, original, p, requests, effects)
			if !strings.Contains(edit[1], "secret3") { // a template's own words are logged
				checkReplays(t, name+" undone", p, original, requests, effects)
			}
		}
		if effects["newly_denied"] == 0 || effects["newly_allowed"] == 0 || effects["view_changed"] == 0 || effects["undecided"] > effects[""]/4 {
			t.Errorf("%s: too little was decided: %v", dialect, effects)
		}
	}
}

func TestReplayDoesNotVouchForASkipToken(t *testing.T) {
	source, effects := strings.Replace(anyDialectPolicy, "DIALECT", "odata", 1), map[string]int{}
	closed, open := edited(t, source, "servers: {roles: [support]", "servers: {roles: [infra]"), edited(t, source)
	checkReplays(t, "opened", closed, open, []policy.Request{signed("/servers?$skiptoken=secret", "ann", "", "rest", "support")}, effects)
	if effects["undecided"] != 1 {
		t.Errorf("got %v", effects)
	}
}

// checkReplays logs requests under before, and holds the replay of each under
// after to what the real request would get. It counts the effects that it finds.
func checkReplays(t *testing.T, name string, before, after *policy.Policy, requests []policy.Request, effects map[string]int) {
	t.Helper()
	log, _ := io.ReadAll(logOf(t, before, requests...))
	lines := strings.Split(string(log), "\n")
	for i, r := range requests {
		if strings.Contains(lines[i], "secret") || strings.Contains(lines[i], "4711") {
			t.Fatalf("%s: a value is in %s", name, lines[i])
		}
		got, err := analysis.Replay(after, strings.NewReader(lines[i]))
		if err != nil {
			t.Fatal(err)
		}

		was, is := before.Decide(r, before), after.Decide(r, after)
		effect, reason := "", was.Reason
		if len(got.Groups) > 0 {
			effect, reason = got.Groups[0].Effect, got.Groups[0].New
		}
		// JSON:API names the fields of every related type, whether or not it is included.
		otherTarget := was.Allowed() && is.Allowed() && was.Forward.Target != is.Forward.Target && !strings.Contains(name, "ips: ips")
		switch {
		case effect == "view_changed" && was.Allowed():
		case was.Allowed() && !is.Allowed() && effect != "newly_denied", otherTarget && effect != "view_changed":
			t.Errorf("%s: %s: the replay misses a change\n%s", name, r.Target, lines[i])
		case got.Undecided > 0:
			effect = "undecided"
		case reason != is.Reason:
			t.Errorf("%s: %s: the replay says %s, and the request gets %s\n%s", name, r.Target, reason, is.Reason, lines[i])
		}
		if before == after && len(got.Groups)+got.MayBeDenied > 0 {
			t.Errorf("%s: %s: %s under the same policy", name, r.Target, effect)
		}
		effects[effect]++
	}
}
