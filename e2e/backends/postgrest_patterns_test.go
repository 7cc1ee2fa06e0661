package backends

import (
	"math/rand/v2"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

// A pattern that fails would tell of hidden rows, so PostgreSQL must accept every
// one that the gate passes. The gate decides, so only those reach PostgREST.
func TestPostgRESTNeverFailsOnAPatternThatPasses(t *testing.T) {
	backend, policy := pgExample(t, "")
	g := startGatedAPI(t, backend, policy, "envoy.yaml", rig.Env{"DECISION_LOG": "off"})
	token, random := g.bearer("support", "acme"), rand.New(rand.NewPCG(1, 1))
	regexParts := strings.Fields(`w e é . * + ? | ^ $ ( ) (w|e) () [ ] [a-z] [^\d-] [\w_] [.-z] [:a:] [=] - , {2} {1,} {9,1} { \d \W \. \- \ \m (?: (?:w) *? [[:alpha:]] [[:digit:]-] [\.] [[:upper:]-z]`)
	for operator, parts := range map[string][]string{
		"like.@":          strings.Fields(`w e * _ \ \\`),
		"ilike(any).{@}":  strings.Fields(`w e * _ , \ \\`),
		"match.@":         regexParts,
		"imatch(all).{@}": regexParts,
		"fts.@":           append(strings.Fields(`web é -1 . & &w |e ! ( ) (w) <->w <2>e < ' 'a' '' + , > " :* :A :b : \`), " ", "\t", "\u2003"),
	} {
		passed := 0
		for range 600 {
			var pattern strings.Builder
			for range 1 + random.IntN(4) {
				pattern.WriteString(parts[random.IntN(len(parts))])
			}
			filter := strings.Replace(operator, "@", pattern.String(), 1)
			// An array that cannot be read fails before any row is.
			switch got := get(t, g.Addr, "/servers?name="+url.QueryEscape(filter), token); {
			case got.Status == http.StatusOK:
				passed++
			case reasonOf(got) != "view_unenforceable" && !strings.Contains(got.Body, `"22P02"`):
				t.Errorf("%s: got %d %s", filter, got.Status, got.Body)
			}
		}
		if passed < 30 {
			t.Errorf("only %d patterns pass for %s", passed, operator)
		}
	}
}
