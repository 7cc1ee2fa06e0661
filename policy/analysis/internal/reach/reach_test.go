package reach

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/squidgate/squidgate/internal/policyfile/policynames"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis/internal/base"
	"github.com/squidgate/squidgate/policy/store"
)

func parse(t testing.TB, text string) *policy.Policy {
	t.Helper()
	p, err := store.Parse([]store.File{{Name: "policy.yaml", Data: []byte(`{version: 1, scope: "", ` + text + `}`)}})
	if err != nil {
		t.Fatalf("%v\nin %s", err, text)
	}
	return p
}

// outline words who an answer names.
func outline(a Audience) string {
	var parts []string
	add := func(label string, roles, accounts []string, combinations []Combination) {
		who := slices.Concat(roles, accounts)
		for _, c := range combinations {
			who = append(who, fmt.Sprint(c.OneOfEach, c.NoneOf))
		}
		if len(who) > 0 {
			parts = append(parts, label+strings.Join(who, " "))
		}
	}
	add("", a.Roles, a.Accounts, a.Combinations)
	for _, r := range a.Referrers {
		add(map[bool]string{false: "from ", true: "filters from "}[r.FilterOnly]+r.Name+": ", r.Roles, r.Accounts, r.Combinations)
	}
	for _, r := range a.AnyRow {
		add("any row from "+r.Name+": ", r.Roles, r.Accounts, r.Combinations)
	}
	add("public ", a.PublicPaths, nil, nil)
	if a.PublicFrom != nil {
		add("public from ", []string{a.PublicFrom.From}, nil, nil)
	}
	if a.Anonymous != nil {
		add("anyone: ", []string{base.DescribeRows(a.Anonymous.Rows)}, nil, nil)
	}
	if a.Nobody {
		parts = append(parts, "nobody")
	}
	return strings.Join(parts, "; ")
}

func TestFindAudience(t *testing.T) {
	const (
		together = `dialect: postgrest, custom: {jobs: {roles: [a, b, c], relations: {who: people}},
			people: {roles: [hr], columns: [id], byRole: [{roles: [intern], columns: [id]}, {roles: [hr], columns: [ssn]}, {roles: [pay], columns: [ssn]}]}}`
		writes = `dialect: postgrest, accounts: {v: {anonymous: true, roles: [rest, g]}},
			custom: {notes: {roles: [m, g, r], columns: [id, t], methods: [GET, POST, PATCH], relations: {by: users, tags: {to: tags, many: true}},
			writes: {POST: {columns: [secret], rows: {author: {claim: sub}}}, PATCH: {columns: [t], rows: {author: {claim: sub}}}},
			byRole: [{roles: [r], methods: [GET]}]}, users: {roles: [hr]}, tags: {roles: [hr]}}`
		claims = `dialect: postgrest, lookups: {mine: {from: m, column: o, rows: {u: {claim: org}}}}, accounts: {v: {anonymous: true, roles: [rest]}, w: {peer: w, roles: [rest]},
			k: {key: "sha256:aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa", claims: {org: x}, roles: [rest]},
			l: {key: "sha256:bbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbb", roles: [rest]}},
			custom: {own: {roles: [], rows: {o: {lookup: mine}}}, either: {roles: [], rows: {anyOf: [{o: {lookup: mine}}, {open: true}]}},
			box: {roles: [], methods: [DELETE, POST], writes: {DELETE: {rows: {o: {claim: org}}}, POST: {}}}, f: {roles: [], arguments: {o: {claim: org}}}}`
		routes = `dialect: http, routes: {"/r/{region}/{user}": a, "/r/eu/all": b}, accounts: {v: {anonymous: true, roles: [rest, p]}},
			custom: {a: {roles: [p, q], segments: {region: [eu, 1], user: {claim: sub}}, byRole: [{roles: [q], segments: {}}]}, b: {roles: [s]}}`
		public = `dialect: postgrest, publicPaths: [/a], custom: {a: {roles: [p], relationsRestricted: true, relations: {x: b}}, b: {roles: [q], columns: [k]}}`
		odata  = `dialect: odata, custom: {a: {roles: [p], relations: {x: b, y: {to: c, many: true}}}, b: {roles: [q], rows: {k: 1}}, c: {roles: [q], rows: {k: 1}}}`
		sites  = `dialect: jsonapi, custom: {a: {roles: [p], rows: {site: "Paris, FR"}}, b: {roles: [p], rows: {site: ["Paris, FR", Rome]}}, c: {roles: [p], methods: [POST]}}`
	)
	for _, c := range []struct {
		policy string
		q      AudienceQuery
		want   string
	}{
		{together, AudienceQuery{Configuration: "people", Column: "ssn"}, "hr; from jobs: [[hr pay] [a b c]] [intern]"},
		{together, AudienceQuery{Configuration: "people", Column: "pin"}, "nobody"},
		{writes, AudienceQuery{Configuration: "notes", Method: "PATCH", Column: "t"}, "g m"},
		{writes, AudienceQuery{Configuration: "notes", Method: "PATCH", Column: "id"}, "nobody"},
		{writes, AudienceQuery{Configuration: "notes", Method: "POST", Column: "secret"}, "g m"},
		{writes, AudienceQuery{Configuration: "notes", Method: "POST", Column: "author"}, "g m"},
		{writes, AudienceQuery{Configuration: "notes", Column: "secret"}, "nobody"},
		{writes, AudienceQuery{Configuration: "users"}, "hr; from notes: g m r v; any row from notes: g m; anyone: all rows"},
		{writes, AudienceQuery{Configuration: "tags"}, "hr; from notes: g m r v; anyone: all rows"},
		{claims, AudienceQuery{Configuration: "own"}, "rest k"},
		{claims, AudienceQuery{Configuration: "either"}, "rest k l v w; anyone: rows where open is true"},
		{claims, AudienceQuery{Configuration: "box"}, "rest k l v w; anyone: all rows"},
		{claims, AudienceQuery{Configuration: "box", Method: "DELETE"}, "rest k"},
		{claims, AudienceQuery{Configuration: "f"}, "rest k"},
		{routes, AudienceQuery{Configuration: "a"}, "p q"},
		{routes, AudienceQuery{Path: "/r/eu/ann"}, "p q"},
		{routes, AudienceQuery{Path: "/r/2/ann"}, "q"},
		{routes, AudienceQuery{Path: "/r/eu/all?x=1"}, "s"},
		{routes, AudienceQuery{Path: "/r/EU/all"}, "nobody"},
		{public, AudienceQuery{Configuration: "a"}, "p; public /a"},
		{public, AudienceQuery{Path: "/a"}, "p; public /a"},
		{public, AudienceQuery{Configuration: "b", Column: "hidden"}, "public from a"},
		{odata, AudienceQuery{Configuration: "b"}, "q; filters from a: p"},
		{odata, AudienceQuery{Configuration: "c"}, "q; from a: p"},
		{sites, AudienceQuery{Configuration: "a"}, "nobody"},
		{sites, AudienceQuery{Configuration: "b"}, "p"},
		{sites, AudienceQuery{Configuration: "c"}, "nobody"},
	} {
		a, err := FindAudience(t.Context(), parse(t, c.policy), c.q)
		if got := outline(a); err != nil || got != c.want {
			t.Errorf("%+v: got %q (%v), want %q", c.q, got, err, c.want)
		}
	}
	if reached := FindReach(parse(t, sites), ReachQuery{Roles: policy.NewRoles("rest", "p")}).Configurations; len(reached) != 1 || reached[0].Name != "b" {
		t.Errorf("the sites that can be reached are %+v", reached)
	}
}

func TestOneReferrerIsListedInFull(t *testing.T) {
	p := parse(t, `custom: {a: {roles: [a, b, c, d, e, f, g, h, i, j, k, l], references: [c]}, b: {references: [c]}, c: {}}`)
	all, _ := FindAudience(t.Context(), p, AudienceQuery{Configuration: "c", Brief: true})
	one, _ := FindAudience(t.Context(), p, AudienceQuery{Configuration: "c", Brief: true, From: "a"})
	if len(all.Referrers) != 2 || all.Referrers[0].MoreRoles != 2 || len(one.Referrers) != 1 || len(one.Referrers[0].Roles) != 12 {
		t.Errorf("all: %+v\none: %+v", all.Referrers, one.Referrers)
	}
}

func TestCellsHaveTheirRequests(t *testing.T) {
	p := parse(t, `dialect: postgrest, publicPaths: [/open], routes: {"/t/{org}/plans": plans}, lookups: {mine: {from: m, column: o}},
		accounts: {job: {issuer: i, claims: {sub: s}, roles: [rest, p]}},
		custom: {open: {roles: [q]}, shut: {roles: [q]}, far: {roles: [q], rows: {o: {lookup: mine}}}, noted: {roles: [q]},
		a: {roles: [p], rows: {u: {claim: sub}, o: {claim: org}}, relations: {x: far}, references: [noted]},
		box: {roles: [p], methods: [POST], columns: [k], rows: {k: [1, 2]}}, plans: {roles: [p], segments: {org: {claim: org}}}}`)
	want := map[string]string{
		"a":     "direct  GET /a  map[org:0] map[]",
		"box":   `direct  POST /box {"k":1} map[] map[]`,
		"plans": "direct  GET /t/0/plans  map[org:0] map[]",
		"far":   "related a GET /a?select=*,x(*)  map[org:0] map[mine:0]",
		"noted": "reference a GET /a  map[org:0] map[]",
		"open":  "public  GET /open  map[] map[]",
		"shut":  "none  GET /shut  map[] map[]",
	}
	names := slices.Sorted(maps.Keys(want))
	matrix, err := FindMatrix(t.Context(), p, []ReachQuery{{Account: "job"}}, names)
	if err != nil {
		t.Fatal(err)
	}
	for i, c := range matrix[0] {
		if got := fmt.Sprintf("%s %s %s %s %s %v %v", c.How, c.From, c.Method, c.Target, c.Body, c.Claims, c.Lookups); got != want[names[i]] {
			t.Errorf("%s: got %q, want %q", names[i], got, want[names[i]])
		}
	}
}

// countdown ends after its error has been asked for so many times.
type countdown struct {
	context.Context
	left int
}

func (c *countdown) Err() error {
	if c.left--; c.left < 0 {
		return context.Canceled
	}
	return nil
}

func TestWorkStopsWithItsContext(t *testing.T) {
	p := parse(t, connected(300, 2))
	for name, run := range map[string]func(context.Context) error{
		"matrix": func(ctx context.Context) error {
			_, err := FindMatrix(ctx, p, []ReachQuery{{Roles: policy.NewRoles("rest", "r1")}}, []string{"t1"})
			return err
		},
		"audience": func(ctx context.Context) error {
			_, err := FindAudience(ctx, p, AudienceQuery{Configuration: "t1"})
			return err
		},
	} {
		// A search that went on would ask at least once more for each table.
		if ctx := (&countdown{t.Context(), 50}); !errors.Is(run(ctx), context.Canceled) || ctx.left < -10 {
			t.Errorf("the %s asked %d more times", name, -ctx.left)
		}
	}
}

// connected writes a policy in which each table leads to three others.
func connected(tables, columns int) string {
	var names []string
	for i := range columns {
		names = append(names, fmt.Sprint("column_", i))
	}
	var text strings.Builder
	for i := range tables {
		fmt.Fprintf(&text, "t%d: {roles: [r%d], columns: [%s], rows: {org: {claim: org}}, relations: {a: t%d, b: t%d, c: t%d}},\n",
			i, i%50, strings.Join(names, ", "), (i+1)%tables, (i*7+1)%tables, (i*31+5)%tables)
	}
	return "dialect: postgrest, custom: {" + text.String() + "}"
}

// BenchmarkConsolePages gives the cost of a page as a ratio to that of loading the policy and
// finding its warnings, which is what validate does.
func BenchmarkConsolePages(b *testing.B) {
	text := connected(2000, 200)
	var page []ReachQuery
	for i := range 11 {
		page = append(page, ReachQuery{Roles: policy.NewRoles("rest", fmt.Sprint("r", i))})
	}
	var validate, matrix, audience time.Duration
	for b.Loop() {
		start := time.Now()
		p := parse(b, text)
		p.Warnings()
		validate, start = validate+time.Since(start), time.Now()
		_, err := FindMatrix(b.Context(), p, page, policynames.Configurations(p)[:100])
		matrix, start = matrix+time.Since(start), time.Now()
		_, other := FindAudience(b.Context(), p, AudienceQuery{Configuration: "t1", Brief: true})
		if audience += time.Since(start); err != nil || other != nil {
			b.Fatal(err, other)
		}
	}
	b.ReportMetric(matrix.Seconds()/validate.Seconds(), "matrix/validate")
	b.ReportMetric(audience.Seconds()/validate.Seconds(), "audience/validate")
}
