package squid_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/policy/internal/dialect/squid"
	"github.com/squidgate/squidgate/policy/internal/query"
)

func parse(t *testing.T, text string, parameters ...string) (*query.Tree, error) {
	tree := query.NewTree()
	t.Cleanup(tree.Release)
	tree.Input = query.Input{Query: text, Parameters: parameters}
	return tree, squid.Dialect{}.Parse(tree)
}

func TestRelationsAreFoundByTheWordsOfAKey(t *testing.T) {
	for text, want := range map[string]string{
		"limit=1&myrelations=a&filter=b":  "[]",
		"relations=a,+b%2Cc&RELATIONS=d":  "[{ a} { b} { c} { d}]",
		"x[relations][0]=a":               "[{x[ a}]",
		"relations]=a&relations.0=b":      "[{ a} { b}]",
		"x.y.relations=a":                 "[{x.y a}]",
		"x.a.filter=1&b.filterOn":         "[{x a} { b}]",
		"a.filter.b.filter=1":             "[{ a} {a.filter b}]",
		"limit=1;relations=a":             "[{ a}]",
		"relations=a;b":                   "[{ a;b}]",
		"relation%C5%BF=a&q=relations=no": "[{ a}]",
	} {
		if tree, err := parse(t, text); fmt.Sprint(tree.NamedRelations) != want || err != nil {
			t.Errorf("%s: got %v, %v", text, tree.NamedRelations, err)
		}
	}
}

func TestAQueryThatStartsAnewIsNoted(t *testing.T) {
	for text, want := range map[string]bool{
		"encodedQuery=a=1^NQb=2": true, "encodedQuery=a%3D1%5Enqb": true, "x[sysparm_query]=^NQ": true, "ip.filter=a^NQb": true,
		"encodedQuery=NQb=2": true, "encodedQuery=^ORb=2": true, "a=1;encodedQuery=^NQ": true, "encodedQuery=a;b^NQc": true,
		"encodedQuery=a=1^ORb=2": false, "encodedQuery=ORDERBYname": false, "encodedQuery=a=NQ^N": false, "note=^NQ": false,
	} {
		if tree, err := parse(t, text); (len(tree.NewQueries) > 0) != want || err != nil {
			t.Errorf("%s: got %v, %v", text, tree.NewQueries, err)
		}
	}
}

func TestKeysThatAreNoParametersAreNoted(t *testing.T) {
	for text, want := range map[string]string{
		"limit=1&relations=a&ip.filter=x&": `false ""`,
		"limit=a;b":                        `false ""`,
		"limit=1&Limit=2&other":            `true "Limit"`,
		"limit=a;secret=b":                 `true ""`,
	} {
		tree, err := parse(t, text, "limit")
		if got := fmt.Sprintf("%t %q", tree.Unlisted, tree.UnlistedKey); got != want || err != nil {
			t.Errorf("%s: got %s, %v", text, got, err)
		}
	}
	for text, want := range map[string]bool{"_method=PUT": true, "a=1;SYSPARM_METHOD=x": true, "method=PUT": false} {
		if tree, err := parse(t, text); tree.Overrides != want || err != nil {
			t.Errorf("%s: got %t, %v", text, tree.Overrides, err)
		}
	}
}

func TestWhatABackendMightReadOtherwiseIsRefused(t *testing.T) {
	for _, text := range []string{
		"a=#", "%zz=1", "%2572elations=a", "a%0A=1", "relations=%zz", "a=1;relations%00x=b",
		"relations=" + strings.Repeat("a,", 1025), strings.Repeat("x.", squid.MaxQualifiers+1) + "relations=a",
	} {
		if _, err := parse(t, text); err == nil {
			t.Errorf("%.60s passes", text)
		}
	}
}
