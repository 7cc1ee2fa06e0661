package postgrest_test

import (
	"net/url"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/policy/internal/query"
)

func TestUnderAViewAPatternMustBeUnableToFail(t *testing.T) {
	for filter, passes := range map[string]bool{
		`like.*a\_b\\`: true, `ilike(any).{a*,"b\\%"}`: true, `eq.a\`: true,
		`like.a\`: false, `not.ilike.a\\\`: false, `like(all).{a\\}`: false, `ilike(any).{"a\\",b}`: false,

		`match.^(web|db)-\d{1,3}\.[a-z_-]+$`: true, `imatch(any).{^a.*,b$}`: true,
		`match.^(?:[[:alpha:]\.]+?)@.*?$`: true, `match.[[:nosuch:]]`: false, `match.(?=a)`: false, `match.a*??`: false,
		`match.(`: false, `imatch.^*`: false, `match.[z-a]`: false, `match.[a-c-e]`: false, `match.\pL`: false, `match.a{300}`: false,
		`match(any).{a,(}`: false, `imatch(all).{(a,b)}`: false, `match(any).{a, *}`: false, "match." + strings.Repeat("a", 257): false,

		`fts.!(cat | 'big dog') & rat:* <-> é`: true, `wfts.a b (`: true,
		`fts.`: true, `fts.O'Brien | C++ | 'it''s':a | हिन्दी`: true, `fts.'a`: false, `fts.''`: false, "fts.a\u2003b": false,
		`fts.a b`: false, `fts(english).a &`: false, `fts.a) & (b`: false, `fts.!!a`: false, "fts." + strings.Repeat("a", 257): false,
	} {
		input := query.Input{Query: "select=users()&a=" + url.QueryEscape(filter)}
		if _, err := reprint(t, input, nil); err != nil {
			t.Errorf("%s where nothing is hidden: %v", filter, err)
		}
		if _, err := reprint(t, input, map[string]query.Condition{"users": equals("b")}); !passes {
			expectFault(t, filter, err, query.Unenforceable)
		} else if err != nil {
			t.Errorf("%s: %v", filter, err)
		}
	}
	_, err := reprint(t, query.Input{Query: "or=(a.eq.1,not.and(a.match.*,a.like.b))"}, map[string]query.Condition{"": equals("b")})
	expectFault(t, "a pattern in a group", err, query.Unenforceable)
}
