package console

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/squidgate/squidgate/internal/cli/input"
	"github.com/squidgate/squidgate/internal/testkit/proptest"
	"github.com/squidgate/squidgate/policy"
)

func TestMain(m *testing.M) { proptest.Main(m, 20) }

var (
	worldRoles  = []string{"a", "b", "c", "lead"}
	worldTables = []string{"t0", "t1", "t2"}
	// worldAccounts are the requests that each account's caller sends.
	worldAccounts = map[string]policy.Request{
		"machine":  {Peer: "machine"},
		"visitors": {Anonymous: true},
		"job":      {Roles: policy.NewRoles(), Claims: policy.NewClaims([]byte(`{"iss": "https://jobs.test", "sub": "job", "tenant": "x"}`))},
		"former":   {Peer: "former"},
	}
)

// drawWorld writes a policy of three tables, each of which may lead to the others.
func drawWorld(t *rapid.T) string {
	pick := func(from ...string) string { return rapid.SampledFrom(from).Draw(t, "choice") }
	roles := func() string { return pick("a", "b", "c", "a, b", "b, c") }
	text := "version: 1\nscope: \"\"\nroles: {lead: {contains: [a]}}\n"
	methods, conditions := []string{"[GET]", "[GET]", "[]"}, []string{"{}", "{tenant: {claim: tenant}}", "{anyOf: [{id: 1}, {tenant: {claim: tenant}}]}"}
	if pick("postgrest", "odata") == "odata" {
		text += "dialect: odata\nbackendFilters: [items, toOne]\n"
	} else {
		text += "dialect: postgrest\nlookups: {mine: {from: members, column: id, rows: {tenant: {claim: tenant}}}}\n"
		methods, conditions = append(methods, "[POST]", "[GET, POST]"), append(conditions, "{id: {lookup: mine}}")
	}
	text += pick("", "", "", "publicPaths: [/t2]\n") + "accounts:\n  machine: {peer: machine, roles: [rest, " + roles() + "]}\n" +
		pick("", "  visitors: {anonymous: true, roles: [rest, c]}\n") + "  former: {peer: former, roles: [rest, a], expires: 2020-01-01}\n" +
		"  job: {issuer: \"https://jobs.test\", claims: {sub: job}, roles: [" + pick("rest, ", "") + roles() + "]}\ncustom:\n"

	key := func() string {
		return pick("columns: [id]", "columns: [id, ssn]", "rows: "+pick(conditions...), "methods: "+pick(methods...), "relationsRestricted: true")
	}
	for _, name := range worldTables {
		var links, items []string
		for _, other := range worldTables {
			if other != name && pick("link", "") != "" {
				links = append(links, "to_"+other+": "+other)
			}
		}
		for range rapid.IntRange(0, 2).Draw(t, "items") {
			items = append(items, "{roles: ["+roles()+"], "+key()+"}")
		}
		text += fmt.Sprintf("  %s: {roles: [%s], columns: %s, rows: %s, methods: %s, relations: {%s}, byRole: [%s]}\n",
			name, pick(roles(), roles(), ""), pick("[id]", "[id, ssn]", `"*"`), pick(conditions...), pick(methods...), strings.Join(links, ", "), strings.Join(items, ", "))
	}
	return text + "...\n"
}

// oracle puts every request that could matter to the gate itself.
type oracle struct {
	p      *policy.Policy // without its public path
	public bool
}

func newOracle(p *policy.Policy) oracle {
	def := p.Definition()
	def.PublicPaths = nil
	return oracle{must(policy.New(def)), p.IsPublic("/t2")}
}

func tokenWith(roles ...string) policy.Request {
	return policy.Request{Roles: policy.NewRoles(append(slices.Clone(roles), "rest")...), Claims: policy.NewClaims([]byte(`{"tenant": "x"}`))}
}

func (o oracle) passes(r policy.Request, method, root string, path []string, column string) bool {
	r.Method, r.Now, r.CanRewrite, r.CanWrite = method, time.Now(), true, true
	r.Target = "/" + root + o.p.Query(root, path, column)
	if method == "POST" {
		r.Body = `{"id": 1}`
	}
	var lookups input.Lookups
	if len(o.p.Definition().Lookups) > 0 {
		lookups = input.Lookups{"mine": {"1"}}
	}
	d, _, _ := lookups.Decide(o.p, &r, o.p)
	return d.Allowed()
}

func (o oracle) direct(r policy.Request, name, column string) bool {
	return o.passes(r, "GET", name, nil, column) || column == "" && o.passes(r, "POST", name, nil, "")
}

func (o oracle) through(r policy.Request, root, name, column string) bool {
	return root != name && slices.ContainsFunc(worldTables, func(middle string) bool {
		path := slices.Compact([]string{"to_" + middle, "to_" + name})
		return o.passes(r, "GET", root, path, column) || o.passes(r, "POST", root, path, column)
	})
}

func (o oracle) isPublic(name string) bool {
	leads := func(from, to string) bool { return from == to || slices.Contains(o.p.Entry(from).Referenced(), to) }
	return o.public && slices.ContainsFunc(worldTables, func(middle string) bool { return leads("t2", middle) && leads(middle, name) })
}

func TestTheMatrixAndWhoCanAgreeWithTheGate(t *testing.T) {
	s := reading(t, smallPolicy)
	rapid.Check(t, func(t *rapid.T) {
		s.writePolicy(drawWorld(t))
		if err := s.options.Policies.Reload(); err != nil {
			t.Fatal(err)
		}
		t.Log(s.policyText())
		o := newOracle(s.options.Policies.Snapshot().Policy())
		checkMatrix(t, s, o)
		for _, name := range worldTables {
			checkAudience(t, s, o, name, "")
			checkAudience(t, s, o, name, "ssn")
		}
	})
}

func checkMatrix(t *rapid.T, s *site, o oracle) {
	page := s.get("/matrix").expect(200).page()
	callers := []policy.Request{tokenWith()}
	for _, name := range page.texts("thead code") {
		if account, is := strings.CutSuffix(name, "account"); is {
			callers = append(callers, worldAccounts[account])
		} else {
			callers = append(callers, tokenWith(name))
		}
	}
	for i, line := range page.find("tbody tr") {
		name := worldTables[i]
		for j, link := range line.find("td a") {
			want := "none"
			switch {
			case o.isPublic(name):
				want = "public"
			case o.direct(callers[j], name, ""):
				want = "direct"
			case slices.ContainsFunc(worldTables, func(root string) bool { return o.through(callers[j], root, name, "") }):
				want = "reference"
			}
			href, mark := link.attribute("href"), strings.NewReplacer("mark ", "", "contained", "direct").Replace(link.find("i")[0].attribute("class"))
			if mark != want {
				t.Fatalf("the cell of %s is %s, want %s: %s", name, mark, want, href)
			}
			opened := s.get(strings.TrimSuffix(href, "#result"))
			if opened.StatusCode != http.StatusOK || strings.Contains(opened.body, "<h2>Allowed") == (want == "none") {
				t.Fatalf("the cell of %s is %s, and %s says: %s", name, mark, href, opened.page().texts("#result"))
			}
		}
	}
}

// admits reads one list of the page as a person would.
func admits(list element, held []string) bool {
	holdsOne := func(roles []string) bool {
		return slices.ContainsFunc(roles, func(role string) bool { return role == "rest" || slices.Contains(held, role) })
	}
	var alone []string
	for _, roles := range list.find(".roles") {
		alone = append(alone, roles.texts(".chip")...)
	}
	return holdsOne(alone) || slices.ContainsFunc(list.texts(".combination"), func(text string) bool {
		needed, excluded, _ := strings.Cut(text, "and none of")
		return !holdsOne(strings.Fields(excluded)) && !slices.ContainsFunc(strings.Split(needed, " with "), func(part string) bool { return !holdsOne(strings.Fields(part)) })
	})
}

func checkAudience(t *rapid.T, s *site, o oracle, name, column string) {
	page := s.get("/configurations/" + name + "?column=" + column).expect(200).page()
	shown := page.texts("#audience")[0]
	anyone := o.isPublic(name)
	if strings.Contains(shown, "Open to everyone") != anyone {
		t.Fatalf("%s is public: %t, and its page says: %s", name, anyone, shown)
	}

	for _, root := range worldTables {
		list := element{page.find("title")[0].Node} // it lists nobody
		gets := func(r policy.Request) bool { return o.through(r, root, name, column) }
		if root == name {
			list, gets = page.find("#direct")[0], func(r policy.Request) bool { return o.direct(r, name, column) }
		}
		for _, item := range page.find("#referrers li") {
			if item.texts(".name")[0] == root {
				list = item
			}
		}

		for set := range 1 << len(worldRoles) {
			held := slices.DeleteFunc(slices.Clone(worldRoles), func(role string) bool { return set>>slices.Index(worldRoles, role)&1 == 0 })
			open := root == name && strings.Contains(shown, "Anyone with API access")
			got, listed := gets(tokenWith(held...)), open || admits(list, held)
			// A further role can take away what one role alone gets, by leading to a byRole item.
			if anyone = anyone || got; got && !listed || listed && !got && len(held) <= 1 && !open && !admits(list, nil) || listed && !got && len(held) == 0 {
				t.Fatalf("%v get %s %s from %s: %t, and the page says: %s", held, name, column, root, got, shown)
			}
		}
		for account, r := range worldAccounts {
			got := o.p.Account(account) != nil && gets(r)
			if anyone = anyone || got; got != slices.Contains(list.texts(".account"), account) {
				t.Fatalf("%s gets %s %s from %s: %t, and the page says: %s", account, name, column, root, got, shown)
			}
		}
	}
	if strings.Contains(shown, "Nobody can") == anyone {
		t.Fatalf("someone gets %s %s: %t, and the page says: %s", name, column, anyone, shown)
	}
}
