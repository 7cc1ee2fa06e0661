package postgrest_test

import (
	"net/url"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/policy/internal/query"
)

func TestUnderAViewAPatternMustBeUnableToFail(t *testing.T) {
	for filter, passes := range map[string]bool{
		`like.*a\_b\\`: true, `ilike(any).{a*,"b\\%"}`: true, `eq.a\`: true,
		`like.a\`: false, `not.ilike.a\\\`: false, `like(all).{a\\}`: false, `ilike(any).{"a\\",b}`: false,

		`match.^(web|db)-\d{1,3}\.[a-z_-]+$`: true, `imatch(any).{^a.*,b$}`: true,
		`match.^(?:[[:alpha:]\.]+?)@.*?$`: true, `match.[[:nosuch:]]`: false, `match.(?=a)`: false, `match.a*??`: false,
		`match.(`: false, `imatch.^*`: false, `match.[z-a]`: false, `match.[a-c-e]`: false, `match.\pL`: false, `match.a{300}`: false,
		`match(any).{a,(}`: false, `match(any).{"*"}`: false, `match(any).{\(}`: false, `imatch(all).{(a,b)}`: false, `match(any).{a, *}`: false, "match." + strings.Repeat("a", 257): false,

		`fts.!(cat | 'big dog') & rat:* <-> é`: true, `wfts.a b (`: true,
		"wfts." + strings.Repeat("-a ", 40): true, "wfts(english).a " + strings.Repeat("- ", 40) + "b": false,
		"match(any).{" + strings.Repeat("a,", 2100) + "a}": false,
		`fts.`: true, `fts.O'Brien | C++ | 'it''s':a | हिन्दी`: true, `fts.'a`: false, `fts.''`: false, "fts.a\u2003b": false,
		`fts.a b`: false, `fts(english).a &`: false, `fts.a) & (b`: false, `fts.!!a`: false, "fts." + strings.Repeat("a", 257): false,
	} {
		input := query.Input{Query: "select=users()&a=" + url.QueryEscape(filter)}
		if _, err := reprint(t, input, nil); err != nil {
			t.Errorf("%s where nothing is hidden: %v", filter, err)
		}
		if _, err := reprint(t, input, map[string]rows.Condition{"users": equals("b")}); !passes {
			expectFault(t, filter, err, query.Unenforceable)
		} else if err != nil {
			t.Errorf("%s: %v", filter, err)
		}
	}
	_, err := reprint(t, query.Input{Query: "or=(a.eq.1,not.and(a.match.*,a.like.b))"}, map[string]rows.Condition{"": equals("b")})
	expectFault(t, "a pattern in a group", err, query.Unenforceable)
}

func TestNoFieldThatCanFailMeetsAHiddenRow(t *testing.T) {
	for _, c := range []struct {
		hiding, text string // the path of the hop whose view hides rows
		passes       bool
	}{
		{"", "select=a::int,b::int.sum()::int,c->d", true},
		{"", "select=users(a::text,b::VARCHAR,c->>d,e.sum())&users=not.is.null", true},
		{"", "select=users(a::int.sum()::int),ips(count()::int)", true},
		{"", "select=users(a::int)", false},
		{"", "select=users(teams(a->>b::int))", false},
		{"", "select=...users(a::int.sum())", false},
		{"", "select=users(teams(a.max()::int))", false},
		{"users", "select=users(a::int,b->c),ips(a::int)&ips=not.is.null", true},
		{"users", "select=users!inner(a->b)", true},
		{"users", "select=users(a::int)&users=not.is.null", false},
		{"users", "select=u:users(a::int)&or=(a.eq.1,not.and(u.is.null))", false},
		{"users", "select=users(a->b)&users=is.null", false},
		{"users", "select=users!inner(a::int)", false},
		{"users", "select=...users(a::int)", false},
		{"users", "select=users(teams(a::int))", false},
		{"users.teams", "select=users(a::int,teams(b::int))", true},
		{"users.teams", "select=users(...teams(b::int))", false},
		{"users.teams", "select=users(teams(b::int))&users=not.is.null", false},
	} {
		if _, err := reprint(t, query.Input{Query: c.text}, map[string]rows.Condition{c.hiding: equals("t", "x")}); !c.passes {
			expectFault(t, c.text, err, query.Unenforceable)
		} else if err != nil {
			t.Errorf("%s: %v", c.text, err)
		}
	}
}
