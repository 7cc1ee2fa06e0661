package backends

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

var (
	pgSeed  = flag.Uint64("postgrest.seed", 1, "the seed of the random policies and requests")
	pgScale = flag.Float64("postgrest.scale", 1, "a factor for the number of random policies")
)

func scaled(count int) int { return max(1, int(float64(count)**pgScale)) }

// TestPostgRESTTablesAnswerAsSQLViewsDo asks the same of the tables through the
// gate, and of SQL views written from the same policy with no gate.
func TestPostgRESTTablesAnswerAsSQLViewsDo(t *testing.T) {
	t.Parallel()
	r := rand.New(rand.NewPCG(*pgSeed, 0))
	db := startDatabase(t, pgSchema(r))
	g := startRandomGate(t, servePostgREST(t, db, "api"))
	headers, policies := g.pgHeaders(), scaled(20)

	outcomes, features := map[string]int{}, map[string]int{}
	for i := 0; i < policies && !t.Failed(); i++ {
		policy := drawPGPolicy(r)
		t.Run(fmt.Sprint("policy ", i), func(t *testing.T) {
			g.setPolicy(t, pgFile(policy))
			if err := db.Run(policy.views()); err != nil {
				t.Fatal(err)
			}
			// One server for all would find a junction table in each schema.
			views := map[string]string{}
			for _, caller := range pgCallers {
				views[caller.schema] = servePostgREST(t, db, caller.schema)
			}
			for range 200 {
				caller := pick(r, pgCallers)
				request := drawPGRequest(r, policy, caller, false)
				gated := get(t, g.Addr, request.target, slices.Concat(request.headers, headers[caller.schema])...)
				outcome, err := pgJudge(t, request, gated, views[caller.schema])
				if err != nil {
					target, _ := url.QueryUnescape(request.target)
					t.Fatalf("%v\ncaller %s, headers %v\n%s\nbackend got %s\npolicy %s", err, caller.schema, request.headers, target, gated.Header.Get("Content-Location"), pgFile(policy))
				}
				outcomes[outcome]++
				for feature := range request.features {
					if outcome == pgSameRows {
						features[feature]++
					}
				}
			}
		})
	}

	if t.Failed() {
		return
	}
	t.Logf("outcomes: %v", outcomes)
	t.Logf("features among the answers with rows: %v", features)
	total := 200 * policies
	if outcomes[pgSameRows] < total/4 || outcomes[pgSameError] > total/10 {
		t.Errorf("too few of %d requests got rows to compare", total)
	}
	for _, reason := range []string{"column_not_allowed", "relation_not_allowed", "view_unenforceable", "claim_missing"} {
		if outcomes[reason] == 0 {
			t.Errorf("no request met %s", reason)
		}
	}
	if tried := slices.Sorted(maps.Keys(features)); len(tried) != 31 {
		t.Errorf("only these %d features of the syntax got rows: %v", len(tried), tried)
	}
}

// The ways in which two answers can agree.
const pgSameRows, pgSameEmpty, pgSameError = "same rows", "same empty list", "same error"

// pgJudge says how the answer through the gate is right, or why it is wrong.
func pgJudge(t *testing.T, request pgRequest, gated rig.Response, views string) (string, error) {
	if reason := reasonOf(gated); reason != "" || len(request.denials) > 0 {
		if !request.denials[reason] && (reason != "view_unenforceable" || !request.mayBeUnenforceable) {
			return "", fmt.Errorf("the policy calls for %v, and the gate answered %d %s", request.denials, gated.Status, gated.Body)
		}
		return reason, nil
	}
	want := get(t, views, request.target, request.headers...)
	if got, want := pgEssence(gated, request.ordered), pgEssence(want, request.ordered); got != want {
		return "", fmt.Errorf("through the gate: %s\non the SQL views: %s", got, want)
	}
	switch {
	case want.Status >= 300:
		return pgSameError, nil
	case want.Body == "[]":
		return pgSameEmpty, nil
	}
	return pgSameRows, nil
}

// pgEssence is what two answers must have in common. An error's text names the
// schema, so only its code counts.
func pgEssence(r rig.Response, ordered bool) string {
	body := r.Body
	if r.Status >= 300 {
		var failure struct{ Code string }
		if json.Unmarshal([]byte(body), &failure) == nil {
			body = failure.Code
		}
	} else if strings.Contains(r.Header.Get("Content-Type"), "json") {
		body = pgCanonical([]byte(body), ordered)
	}
	// PostgREST sends two content types with some errors, and Envoy joins them.
	contentType, _, _ := strings.Cut(r.Header.Get("Content-Type"), ",")
	return fmt.Sprint(r.Status, " ", contentType, " ", r.Header.Get("Content-Range"), " ", body)
}

// pgCanonical sorts the keys of objects, and unless ordered is set, lists too.
func pgCanonical(raw json.RawMessage, ordered bool) string {
	var object map[string]json.RawMessage
	var list []json.RawMessage
	var parts []string
	switch raw = bytes.TrimSpace(raw); {
	case bytes.HasPrefix(raw, []byte("{")) && json.Unmarshal(raw, &object) == nil:
		for _, key := range slices.Sorted(maps.Keys(object)) {
			parts = append(parts, key+":"+pgCanonical(object[key], ordered))
		}
		return "{" + strings.Join(parts, ",") + "}"
	case bytes.HasPrefix(raw, []byte("[")) && json.Unmarshal(raw, &list) == nil:
		for _, item := range list {
			parts = append(parts, pgCanonical(item, ordered))
		}
		if !ordered {
			slices.Sort(parts)
		}
		return "[" + strings.Join(parts, ",") + "]"
	}
	return string(raw)
}
