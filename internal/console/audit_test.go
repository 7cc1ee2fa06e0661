package console

import (
	"bytes"
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/net/html"

	"github.com/squidgate/squidgate/internal/model/rows"
)

// element is a part of a page.
type element struct{ *html.Node }

func (a answer) page() element { return element{must(html.Parse(strings.NewReader(a.body)))} }

func (e element) attribute(key string) string {
	if at := slices.IndexFunc(e.Attr, func(a html.Attribute) bool { return a.Key == key }); at >= 0 {
		return e.Attr[at].Val
	}
	return ""
}

// find takes a selector of tags, #ids and .classes, with spaces between them.
func (e element) find(selector string) (found []element) {
	first, rest, _ := strings.Cut(selector, " ")
	for n := range e.Descendants() {
		inner := element{n}
		switch names := strings.Fields(strings.ReplaceAll(" "+inner.attribute("class"), " ", " .")); {
		case n.Type != html.ElementNode || !slices.Contains(append(names, n.Data, "#"+inner.attribute("id")), first):
		case rest == "":
			found = append(found, inner)
		default:
			found = append(found, inner.find(rest)...)
		}
	}
	return found
}

// texts are what the elements show, each with single spaces.
func (e element) texts(selector string) (texts []string) {
	for _, found := range e.find(selector) {
		var text strings.Builder
		for n := range found.Descendants() {
			if n.Type == html.TextNode {
				text.WriteString(n.Data)
			} else if slices.Contains([]string{"div", "li", "ul", "dd", "dt", "td"}, n.Data) {
				text.WriteString(" ")
			}
		}
		texts = append(texts, strings.Join(strings.Fields(text.String()), " "))
	}
	return texts
}

func (a answer) shows(selector string, wanted ...string) answer {
	a.t.Helper()
	shown := strings.Join(a.page().texts(selector), "\n")
	for _, text := range wanted {
		if !strings.Contains(shown, text) {
			a.t.Errorf("%s lacks %q, and shows:\n%s", selector, text, shown)
		}
	}
	return a
}

// reading returns a site with a reader signed in.
func reading(t *testing.T, policyText string) *site {
	s := newSite(t, policyText)
	s.paste(s.provider.Token("someone", "read")).expect(303)
	return s
}

// follow opens the first link that a selector finds on a page.
func (s *site) follow(page, selector string) answer {
	s.t.Helper()
	links := s.get(page).expect(200).page().find(selector)
	if len(links) == 0 {
		s.t.Fatalf("%s has no %s", page, selector)
	}
	return s.get(must(must(url.Parse(page)).Parse(links[0].attribute("href"))).RequestURI())
}

const notesPolicy = `version: 1
dialect: postgrest
scope: ""
publicPaths: [/prices]
routes: {/v2/notes: notes}
accounts:
  visitors: {anonymous: true, roles: [rest, guest]}
  former: {peer: former, roles: [rest, member], expires: 2020-01-01}
  robot: {key: "sha256:0000000000000000000000000000000000000000000000000000000000000001", claims: {sub: robot}, roles: [member], expires: 2999-01-01}
lookups:
  my_orgs: {from: members, column: org_id, rows: {user_id: {claim: sub}}}
  my_projects: {from: projects, column: id, rows: {org_id: {lookup: my_orgs}}}
custom:
  notes:
    roles: [member, guest]
    columns: [id, title]
    rows:
      project_id: {lookup: my_projects}
      anyOf: [{author: {claim: sub}}, {shared: true, status: {not: draft}}]
    methods: [GET, POST, DELETE]
    writes:
      POST: {columns: [title, project_id], rows: {author: {claim: sub}}}
    byRole: [{roles: [guest], rows: {status: published}, methods: [GET], writes: {}}]
  search: {roles: [member], methods: [POST], arguments: {words: "*", who: {claim: sub}}}
  prices: {roles: [sales]}
`

func TestAConfigurationsPageSaysWhatEveryKeyMeans(t *testing.T) {
	s := reading(t, notesPolicy)
	s.get("/configurations/notes").expect(200).shows("#definition", "Routes /v2/notes",
		`All of project_id is in the lookup my_projects At least one of author equals the claim sub All of shared is true status is not "draft"`,
		"POST sets project_id title in rows of the view where: author equals the claim sub", "The gate fills in author", "DELETE removes rows of the view",
		"my_orgs Each org_id in the table members Rows user_id equals the claim sub", `Callers with guest Methods GET Rows status is "published"`).
		shows("#audience", "Callers with no token get it", `status is "published"`).lacks("former")
	s.get("/configurations/search").expect(200).shows("main", "function", "words is the caller’s choice", "who is fixed to the claim sub", "curl -X POST", "$API/rpc/search")
	s.follow("/configurations/search", "#try").expect(200, "<h2>Allowed")
	s.follow("/configurations/notes", "#try").expect(200, "<h2>Allowed")

	s = reading(t, "version: 1\ndialect: http\nscope: \"\"\nroutes: {\"/users/{user}\": users}\ncustom: {users: {roles: [a], segments: {user: {claim: sub}}}}\n")
	s.get("/configurations/users").expect(200).shows("#definition", "/users/{user}", "user equals the claim sub", "Methods GET").lacks("Columns", "Relations")
	s.follow("/configurations/users", "#try").expect(200, "<h2>Allowed")
}

func TestEveryKindOfConditionHasItsOwnWords(t *testing.T) {
	templates, seen := parsePages("", nil).configuration, map[string]bool{}
	for _, sample := range rows.Samples() {
		var page bytes.Buffer
		if err := templates.ExecuteTemplate(&page, "condition", sample); err != nil {
			t.Fatal(err)
		}
		if describeTest(sample) == "" || seen[page.String()] {
			t.Errorf("%s has no words of its own: %s", sample, &page)
		}
		seen[page.String()] = true
		for test := range sample.Tests() {
			for _, value := range test.Values {
				if !strings.Contains(page.String(), value.Text) {
					t.Errorf("%s lacks %s: %s", sample, value.Text, &page)
				}
			}
		}
	}
}

func TestTryTakesABodyHeadersAndLookups(t *testing.T) {
	s := reading(t, notesPolicy)
	ask := func(pairs ...string) answer {
		f := htmlForm{Values: url.Values{}}.with("roles", "rest, member", "claims", "sub=ann", "lookups", "my_projects = 1,2", "target", "notes")
		return s.get("/try?" + f.with(pairs...).Encode())
	}
	ask().expect(200, "<h2>Allowed", "project_id=in.(1,2)", "GET /members?select=org_id&amp;user_id=eq.ann")
	ask("lookups", "").expect(400, "my_projects=1,2")
	ask("lookups", "my_project=1").expect(400, "did you mean my_projects?<")
	ask("target", "POST notes", "body", `{"project_id": 1}`).expect(200, "<h2>Allowed").shows("#forward-body", `"author":"ann"`)
	ask("method", "POST", "body", `{"project_id": 3}`).expect(200, "row_not_allowed")
	ask("headers", "Accept-Profile: other\r\n").expect(200, "Denied with 400")
	ask("headers", "Prefers: x").expect(400, "makes no difference")
	ask("roles", "rest, membr").expect(200, "did you mean member?")
	ask("roles", "", "claims", "").expect(200, "<h2>Allowed", "visitors")
	ask("account", "former", "claims", "").expect(200, "Denied", "have ended")
	// The roles in the box, which the page prefills, would give the account API access.
	ask("account", "robot", "claims", "").expect(200, "api_role_missing")
}

func TestThePagesKnowPublicPathsAndEveryKindOfAccount(t *testing.T) {
	s := reading(t, notesPolicy)
	s.get("/?q=prices").expect(200, "open to everyone")
	s.get("/?q=notes").expect(200, "reached with no token").lacks("open to everyone")
	s.get("/configurations/prices").expect(200).shows("#audience", "Open to everyone", "/prices")
	s.get("/matrix?q=prices").expect(200, `title="Open to everyone"`).lacks(`title="Denied"`, "former")
	s.get("/accounts").expect(200).shows("tr", "anyone with no token", "Ended on 2020-01-01 00:00 UTC", "Whoever has its API key", "Ends on 2999").lacks("sha256")
}

func TestAnAccountLeavesThePagesWhenItEnds(t *testing.T) {
	s := reading(t, notesPolicy)
	s.get("/matrix").expect(200, "robot")
	c := s.handler.(*gate).apis[0].console()
	c.Policies.Snapshot().Policy().Definition().Accounts[2].Expires = time.Now()
	c.catalog.Load().nextToEnd.Expires = time.Now()
	s.get("/matrix").expect(200).lacks("robot")
}

func TestWhoCanReachItIsTheWholeAnswer(t *testing.T) {
	var roles []string
	for i := range 30 {
		roles = append(roles, fmt.Sprintf("role_%02d", i))
	}
	s := reading(t, `version: 1
dialect: postgrest
scope: ""
custom:
  orders: {roles: [`+strings.Join(roles, ", ")+`], columns: [id], relations: {contract: contracts}}
  contracts: {roles: [legal]}
  teams: {roles: [a, b, c], columns: [id], relations: {people: people}}
  people: {roles: [none], columns: [id], byRole: [{roles: [hr, payroll], columns: [id, ssn]}]}
`)
	s.follow("/configurations/contracts", "#referrers .rest").expect(200).shows("#referrers", roles...)
	s.follow("/?q=orders", ".rest").expect(200).shows("#definition", roles...)
	s.get("/configurations/people?column=ssn").expect(200).shows("#referrers .combination", "one of a b c", "with one of", "one of hr payroll")
	s.get("/configurations/people?column=sn").expect(200).shows("#audience", "Nobody can see the column sn.")
	s.get("/configurations/people?method=gte").expect(200, "cannot be asked").lacks("Nobody")
	s.get("/?q=ssn").expect(200).shows("#unlisted", "1 more configuration shows all columns")
	s.follow("/?q=ssn", "#unlisted a").expect(200, "contracts").lacks("people")
}

func TestARelationThatIsRefusedSaysSo(t *testing.T) {
	s := reading(t, string(must(os.ReadFile("../../examples/odata/policy.yaml"))))
	s.get("/configurations/Ips").expect(200).shows(".relation", "Server leads to Servers", "gets 400", "filter")
	s.get("/configurations/Servers").expect(200).shows("#referrers", "Ips by the relation Server")
	if notes := s.get("/configurations/Servers").page().texts(".relation"); strings.Contains(notes[0], "gets") {
		t.Errorf("a relation that works has a note: %s", notes[0])
	}
}

func TestEveryPageSaysThatThePolicyOnDiskDoesNotLoad(t *testing.T) {
	s := reading(t, smallPolicy)
	s.writePolicy(smallPolicy + "colums: x\n")
	_ = s.options.Policies.Reload()
	for _, page := range []string{"/", "/matrix", "/accounts", "/try", "/configurations/mine", "/nowhere"} {
		s.get(page).shows("#unloaded", "does not load", "policy.yaml:5", "colums")
	}
	s.get("/", s.bearer("rest")).expect(403).lacks("colums")

	s.writePolicy(smallPolicy)
	_ = s.options.Policies.Reload()
	s.get("/").expect(200).lacks("does not load")
}

func TestAWrongAddressAndAQuotedToken(t *testing.T) {
	s := newSite(t, smallPolicy)
	s.paste(` "` + s.provider.Token("someone", "read") + "\"\n").expect(303)
	s.get("/configuration/mine").expect(400, "No such page").lacks("follower")
	s.get("/v1/customs/mine", s.bearer("read")).expect(400, "follower")
}

func TestReadersTakeTurnsAndFollowersDoNot(t *testing.T) {
	s := newSite(t, smallPolicy)
	ask := func(ctx context.Context, target string) int {
		r, recorder := httptest.NewRequestWithContext(ctx, http.MethodGet, target, nil), httptest.NewRecorder()
		r.Header.Set("Authorization", "Bearer "+s.provider.Token("someone", "read"))
		s.handler.ServeHTTP(recorder, r)
		return recorder.Code
	}
	ask(t.Context(), "/v1/custom/mine") // this fetches the issuer's keys
	ended, cancel := context.WithCancel(t.Context())
	cancel()

	turn := s.handler.(*gate).turn
	turn <- struct{}{}
	for _, target := range []string{"/", "/matrix", "/accounts", "/try", "/configurations/mine", "/v1/configurations"} {
		if got := ask(ended, target); got != http.StatusServiceUnavailable {
			t.Errorf("%s did not wait for its turn: %d", target, got)
		}
	}
	if got := ask(t.Context(), "/v1/custom/mine"); got != http.StatusOK {
		t.Errorf("a follower gets %d", got)
	}

	// A request that has ended may still get the turn, and must then stop by itself.
	<-turn
	for range 20 {
		for _, target := range []string{"/matrix", "/configurations/mine"} {
			if got := ask(ended, target); got != http.StatusServiceUnavailable {
				t.Fatalf("%s was worked out for nobody: %d", target, got)
			}
			turn <- struct{}{}
			<-turn
		}
	}
}

func TestEveryLinkOfANamedAPIStaysInIt(t *testing.T) {
	s := newSite(t, notesPolicy)
	s.options.Name = "shop"
	s.restart()
	s.paste(s.provider.Token("someone", "admin")).expect(303)

	seen, queue := map[string]bool{}, []string{"/apis/shop/"}
	for ; len(queue) > 0; queue = queue[1:] {
		for n := range s.get(queue[0]).page().Descendants() {
			for _, key := range []string{"href", "action", "formaction"} {
				link := must(url.Parse(element{n}.attribute(key)))
				switch path := link.Path; {
				case path == "" || path == "/" || path == "/sign-out" || strings.HasPrefix(path, "/static/") || seen[path+link.Fragment]:
				case !strings.HasPrefix(path, "/apis/shop/"):
					t.Errorf("%s leads to %s", queue[0], link)
				case key == "href":
					seen[path+link.Fragment], queue = true, append(queue, link.RequestURI())
				}
			}
		}
	}
	if !seen["/apis/shop/configurations/notes/edit"] {
		t.Errorf("the links lead only to %v", seen)
	}
}

func TestTryRefusesACheckedWriteWhereTheGateRedirects(t *testing.T) {
	s := reading(t, notesPolicy)
	s.options.Redirect = true
	s.restart()
	s.follow("/configurations/search", "#try").expect(200, "<h2>Denied").shows("#result", "cannot hand the checked request")
	s.follow("/configurations/notes", "#try").expect(200, "<h2>Allowed", "after a redirect")
	s.get("/matrix").expect(200).shows("#redirects", "refuses every write")
}

func TestAnInsertThatCannotPassIsShownAsDenied(t *testing.T) {
	s := reading(t, "{version: 1, dialect: postgrest, scope: '', custom: {dead: {roles: [hr], methods: [POST], columns: [id], rows: {org: [1, 2]}}}}")
	s.get("/matrix").expect(200, `title="Denied"`).lacks(`title="Allowed"`)
	s.get("/configurations/dead?method=POST").expect(200, "Nobody").lacks("no path for it")
}

func TestAnOrdinaryAPIsPagesSpeakOfNoRelations(t *testing.T) {
	s := reading(t, "{version: 1, dialect: http, scope: '', routes: {/a: a}, custom: {a: {roles: [hr]}}}")
	s.get("/").expect(200).lacks("elation")
	s.get("/matrix").expect(200).lacks("through another")
}
