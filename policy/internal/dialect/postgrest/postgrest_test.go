package postgrest_test

import (
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/policy/internal/dialect/postgrest"
	"github.com/squidgate/squidgate/policy/internal/query"
)

var (
	dialect postgrest.Dialect
	// typed encodes what a client would have to, and leaves the rest readable.
	typed = strings.NewReplacer(" ", "%20", "+", "%2B")
)

func parse(t testing.TB, input query.Input) (*query.Tree, error) {
	t.Helper()
	tree := query.NewTree()
	t.Cleanup(tree.Release)
	if tree.Input = input; input.Method == "" {
		tree.Input.Method = "GET"
	}
	return tree, dialect.Parse(tree)
}

// reprint parses and prints a query. Each hop that is reached by a key of
// conditions gets that condition. The result is decoded, for reading.
func reprint(t testing.TB, input query.Input, conditions map[string]rows.Condition) (string, error) {
	t.Helper()
	tree, err := parse(t, input)
	if err != nil {
		return "", err
	}
	for _, n := range tree.Nodes() {
		if c, ok := conditions[string(n.AppendPath(nil, tree.Root))]; ok {
			n.View.Conditions = append(n.View.Conditions, c)
		}
	}
	printed, err := tree.Print(dialect)
	decoded, _ := url.PathUnescape(strings.TrimPrefix(printed, "?"))
	return decoded, err
}

func expectFault(t *testing.T, what string, err error, want query.Fault) {
	t.Helper()
	if refusal, ok := errors.AsType[*query.Error](err); !ok || refusal.Fault != want || refusal.Detail == "" || refusal.Hint == "" {
		t.Errorf("%.100s: got %#v, want fault %d with a detail and a hint", what, err, want)
	}
}

var ordinaryReads = []string{
	"", "select=id,name", "select=n:name,id::text", "select=data->a->>b,data->0,data->-1,x:data->>a::int",
	"select=*,users(name,groups(*))", "select=o:users!owner_id!inner(name),ips!left(*)", "select=id,...users(name)", "select=id,users()",
	"select=count()", "select=env,n:id.count(),cost::int.sum()::text", "select=ips(count)", `select="two words","é"`,
	"id=eq.1", "id=not.gt.1&id=lt.9", "name=like.*a,b)*", `name=eq."a"`, "name=like(any).{a*,b*}", "id=eq(all).{1}", "tags=cs.{a,b}", "during=sl.[1,2)",
	`id=in.(1,2,"a,b","q\"")`, "id=not.in.(1)", "a=is.null&b=not.is.true&c=is.not_null", "a=isdistinct.1", "text=fts(english).cat&text=wfts.a b", "data->>a=eq.1",
	"or=(id.eq.1,and(a.is.null,b.not.in.(1,2)),not.or(c.gt.1))", `not.and=(a.eq."x,y",b.cs."{1,2}")`,
	"select=users(name)&users.name=eq.a&users.or=(id.eq.1,id.eq.2)&users.order=name.desc&users.limit=1&users.offset=2",
	"select=o:users(groups(id))&o.groups.id=gt.1", "select=users()&users=not.is.null", "select=users(name)&order=users(name).desc",
	"order=a,b.desc,c.nullsfirst,d->>e.asc.nullslast&limit=10&offset=20", `"limit"=eq.1&"select"=eq.2&"a.b"=eq.3`,
}

func TestOrdinaryReadsArePrintedAsTheyCame(t *testing.T) {
	for _, text := range ordinaryReads {
		if got, err := reprint(t, query.Input{Query: typed.Replace(text)}, nil); got != text || err != nil {
			t.Errorf("%s: got %s, %v", text, got, err)
		}
	}
}

func TestOtherSpellingsArePrintedInOneForm(t *testing.T) {
	for text, want := range map[string]string{
		"select=*":                             "",
		"select=":                              "",
		"&&limit=1&id=eq.1&select=id":          "select=id&id=eq.1&limit=1",
		"select=id%2Cusers%28name%29":          "select=id,users(name)",
		"select=+id+,+two+words&name=eq.a+b":   `select=id,"two words"&name=eq.a b`,
		`select="id",a+-+b`:                    `select=id,"a-b"`,
		"select=users!inner!owner_id(id)":      "select=users!owner_id!inner(id)",
		"select=users!inner_id(id)":            `select=users!"inner_id"(id)`,
		"select=o:users(id)&users.id=eq.1":     "select=o:users(id)&o.id=eq.1",
		"select=limit,not&a=is.NULL":           `select="limit","not"&a=is.null`,
		"select=not:users(id)&not.id=eq.1":     `select="not":users(id)&"not".id=eq.1`,
		"apikey=se.cret&id=eq.1&apikey=eq.a":   "id=eq.1&apikey=eq.a",
		"a[0]=like.*x*&a[1]=like.*y*&b[]=eq.1": "a=like.*x*&a=like.*y*&b=eq.1",
		"select=u:users(a)&u.a[10]=eq.1":       "select=u:users(a)&u.a=eq.1",
		"limit=5&offset=1&limit=10&offset=2":   "limit=10&offset=2",
	} {
		if got, err := reprint(t, query.Input{Query: text, Parameters: []string{"apikey"}}, nil); got != want || err != nil {
			t.Errorf("%s: got %s, %v; want %s", text, got, err, want)
		}
	}
}

func TestWhatIsNotUnderstoodIsRefused(t *testing.T) {
	for fault, texts := range map[query.Fault][]string{
		query.Malformed: {
			"select=a&select=b", "select=a),b", "select=a,", "select=users(a", "select=a::int[]", "select=a::", "select=count()::", "select=a.median()",
			"select=a->", `select="a`, "select=users!a!b(c)", "select=users!inner!left!a(c)", `select="users!a"(c)`, "select=count(a)", "select=...users",
			"select=" + strings.Repeat("a", 129), "id=eq.1;select=secret", "id=eq.%zz", "id=eq.%00", "id=eq.%ff", "id=eq.1#",
			"id=in.1", "id=in.(1", "id=in.(1)x", "id=is.maybe", "id=neq(any).{1}", "text=fts(a'b).c", "a)=eq.1", "a->=eq.1", "users.id=eq.1", "users.limit=1",
			"or=id.eq.1", "or=(id.eq.1", "or=(id.eq.1))", "or=()", "or=(id.foo.1)", "or=(id)", "limit=eq.1", "limit=-1", "a[x]=eq.1", "a[0][1]=eq.1", "a=not.x",
			"order=", "order=a.up", "order=a&order=b", "order=users(name)", "select=users(a),users(b)&order=users(a)",
			"select=users(a),users:ips(b)&users.a=eq.1", "select=a.sum", "select=a.sum()::", `select=users!"a!b"(c)`, "select=...users)", ".limit=1",
		},
		query.Parameter: {"apikey=1", "id=1", "id", "id=foo.1", "columns=a", "on_conflict=a"},
	} {
		for _, text := range texts {
			_, err := reprint(t, query.Input{Query: text}, nil)
			expectFault(t, text, err, fault)
		}
	}
}

func TestAWriteLosesNoFilterToAParameter(t *testing.T) {
	for value, want := range map[string]string{
		"web&id=eq.1": "id=eq.1", "v1.2&id=eq.1": "id=eq.1", "eyJhbGciOiJIUzI1NiJ9.e30.c2ln&id=eq.1": "id=eq.1",
		"web": "refused", "": "refused", "eq:test&limit=1": "refused", "eqq.test&id=eq.1": "refused",
		"eq.test": "source=eq.test", "not.in.(a)": "source=not.in.(a)", "like(any).{a}": "source=like(any).%7Ba%7D",
		"eqq.test": "refused", "EQ.test": "refused", "not.test": "refused", "in.a": "refused", "+eq.a": "refused",
	} {
		tree, err := parse(t, query.Input{Method: "DELETE", Query: "source=" + value, Parameters: []string{"source"}})
		got := "refused"
		if err == nil {
			got, _ = tree.Print(dialect)
		}
		if strings.TrimPrefix(got, "?") != want {
			t.Errorf("%s: got %s, want %s", value, got, want)
		}
	}
}

func TestARefusalRepeatsNoValue(t *testing.T) {
	for _, text := range []string{"id=in.(secret", "id=secret.1", "or=(id.eq.secret", "limit=secret", "id=is.secret", "select=a::secret[]"} {
		_, err := parse(t, query.Input{Query: text})
		if refusal, ok := errors.AsType[*query.Error](err); !ok || strings.Contains(fmt.Sprint(*refusal), "secret") {
			t.Errorf("%s: got %#v", text, err)
		}
	}
}

func TestEachLimitAllowsItsOwnNumber(t *testing.T) {
	nested := func(open, inner string, n int) string {
		return strings.Repeat(open, n) + inner + strings.Repeat(")", n)
	}
	for _, c := range []struct {
		limit int
		past  error
		write func(n int) string
	}{
		{query.MaxDepth, query.ErrTooDeep, func(n int) string { return "select=" + nested("a(", "b", n) }},
		{query.MaxNesting, query.ErrTooNested, func(n int) string { return "or=(" + nested("or(", "a.eq.1", n-1) + ")" }},
		{query.MaxRelations, query.ErrTooManyRelations, func(n int) string { return "select=" + strings.Repeat("a(),", n) + "b" }},
		{query.MaxFields, query.ErrTooManyFields, func(n int) string { return "select=" + strings.Repeat("a,", n-1) + "b" }},
		{query.MaxTerms, query.ErrTooManyTerms, func(n int) string { return strings.Repeat("a=eq.1&", n) }},
		{query.MaxTerms, query.ErrTooManyTerms, func(n int) string { return "order=" + strings.Repeat("a,", n-1) + "b" }},
	} {
		if _, err := reprint(t, query.Input{Query: c.write(c.limit)}, nil); err != nil {
			t.Errorf("%s at its limit: %v", c.write(2), err)
		}
		if _, err := parse(t, query.Input{Query: c.write(c.limit + 1)}); !errors.Is(err, c.past) {
			t.Errorf("%s past its limit: got %v", c.write(2), err)
		}
	}
	_, err := reprint(t, query.Input{Query: strings.Repeat("a=eq.1&", query.MaxTerms)}, map[string]rows.Condition{"": equals("b")})
	if !errors.Is(err, query.ErrTooManyTerms) {
		t.Errorf("a target that the gate would refuse as a link is printed: %v", err)
	}
}

func TestEveryNameThatCanReachAColumnIsInTheTree(t *testing.T) {
	for text, want := range map[string]string{
		"select=name:secret":                                             "secret",
		"select=a->b,c.sum()&d->>e=eq.1&order=f":                         "a c d f",
		"select=u:users(a)&u.or=(b.eq.1,and(c.eq.2))":                    "users.a users.b users.c",
		"select=users()&order=users(a)":                                  "users.a",
		"select=users(x:a)&order=users(x)":                               "users.a",
		"select=users(a->>x)&order=users(x)":                             "users.a",
		"select=users(...teams(x:a,b))&order=users(x),users(b),users(c)": "users.c users.teams.a users.teams.b",
		"select=users(teams(x:a))&order=users(x)":                        "users.teams.a users.x",
		"select=x:users()&x=is.null&or=(x.is.null)":                      "",
		"select=x:users()&x=is.not_null":                                 "x",
		"select=x:users()&x->a=is.null":                                  "x",
		"select=name,secret:name,count()":                                "name secret",
		"select=*,data->>secret,count()":                                 "data secret",
		"select=a,secret:a,...users(id.count())":                         "a secret users.id",
		"select=a,b:a,secret:b,count()":                                  "a b secret",
		"select=secret:users(),count()":                                  "secret",
		"select=users(ips()),count()":                                    "users",
		"select=secret:a,a:users(),count()":                              "a secret",
		"select=users(a),...ips(),count()":                               "users.a",
		"select=data->>a,data->>b,count()":                               "data",
		"select=data,data->>secret,count()":                              "data secret",
		"select=x:data->a,data->a->>secret,count()":                      "data secret x",
		"select=x:data->1,secret:data->01,count()":                       "data secret x",
		"select=label:name,count()":                                      "name",
		"select=...users(count())":                                       "users.*",
		"select=ips(count)":                                              "",
		"select=id,count":                                                "count id",
		"select=...users(count)":                                         "users.count",
	} {
		tree, err := parse(t, query.Input{Query: text})
		var columns []string
		for _, n := range tree.Nodes() {
			n.EachColumn(func(of *query.Node, column query.Read) bool {
				columns = append(columns, strings.TrimPrefix(string(of.AppendPath(nil, tree.Root))+"."+column.Name, "."))
				return true
			})
		}
		slices.Sort(columns)
		if got := strings.Join(slices.Compact(columns), " "); got != want || err != nil {
			t.Errorf("%s: got %q, %v; want %q", text, got, err, want)
		}
	}
}

func TestOnlyATablesPathIsLocated(t *testing.T) {
	if name, err := dialect.Locate(&query.Path{Segments: []string{"v1", "servers"}, NameAt: 1, RestAt: 2}); name != "servers" || err != nil {
		t.Errorf("got %q, %v", name, err)
	}
	for _, path := range []query.Path{{Segments: []string{"rpc", "search", "3"}, NameAt: 1, RestAt: 2, Function: true}, {Segments: []string{"servers", "3"}, RestAt: 1}} {
		_, err := dialect.Locate(&path)
		expectFault(t, strings.Join(path.Segments, "/"), err, query.UnknownPath)
	}
}
