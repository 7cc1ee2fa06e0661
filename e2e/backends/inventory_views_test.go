package backends

import (
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/rig"
	"github.com/squidgate/squidgate/extauthz/issuertest"
)

var (
	inventorySeed     = flag.Uint64("inventory.seed", 1, "the seed of the random OData and JSON:API policies and requests")
	inventoryPolicies = flag.Int("inventory.policies", 16, "how many random policies to try on each server")
)

const requestsPerPolicy = 60

// drawer draws one request, and notes the features of the syntax that it uses.
type drawer struct {
	*rand.Rand
	policy   inventoryPolicy
	features map[string]bool
}

// sometimes is true once in n times, and then notes the feature.
func (d drawer) sometimes(n int, feature string) bool {
	happens := d.IntN(n) == 0
	if happens {
		d.features[feature] = true
	}
	return happens
}

// column is mostly one that the view shows.
func (d drawer) column(t table) string {
	for {
		if column := pick(d.Rand, append([]string{"id"}, inventoryColumns...)); d.policy.views[t.name].shows(column) || d.IntN(12) == 0 {
			return column
		}
	}
}

// cell is a value to filter on. Some are those of hidden data.
func (d drawer) cell(column string) cell {
	for {
		if value := drawCell(d.Rand, column, d.IntN(5) == 0); value != null {
			return value
		}
	}
}

// syntax is what differs between the random tests of two dialects.
type syntax struct {
	draw func(drawer, table) string
	// shownPart takes from an answer what must be the same with and without the gate.
	shownPart func(p inventoryPolicy, t table, body string) string
	features  int
}

var syntaxes = map[string]syntax{
	"odata":   {drawer.odataRequest, inventoryPolicy.odataShownPart, 35},
	"jsonapi": {drawer.jsonapiRequest, inventoryPolicy.jsonapiShownPart, 11},
}

// TestInventoryAnswersAsIfHiddenDataWereNotThere asks each request three times:
// through the gate on two sets of data that differ in all that is hidden, and with
// no gate on data that has no hidden rows.
func TestInventoryAnswersAsIfHiddenDataWereNotThere(t *testing.T) {
	for _, s := range []server{odatapy, django, safrs} {
		t.Run(s.name, func(t *testing.T) {
			t.Parallel()
			trial := inventoryTrial{server: s, syntax: syntaxes[s.dialect], backend: s.start(t), outcomes: map[string]int{}, featuresWithRows: map[string]bool{}}
			trial.gated = startGatedAPI(t, trial.backend, s.examplePolicy(t), "envoy.yaml", rig.Env{"DECISION_LOG": "off", "LOG_LEVEL": "error"})
			r := rand.New(rand.NewPCG(*inventorySeed, 0))
			for i := range *inventoryPolicies {
				trial.tryPolicy(t, r, fmt.Sprint("policy ", i))
			}

			t.Logf("outcomes: %v", trial.outcomes)
			if total := requestsPerPolicy * *inventoryPolicies; trial.outcomes[sameRows] < total/4 || trial.outcomes[serverRefuses] > total/6 {
				t.Errorf("too few of %d requests got rows to compare", total)
			}
			for _, reason := range []string{"column_not_allowed", "relation_not_allowed", "view_unenforceable"} {
				if trial.outcomes[reason] == 0 {
					t.Errorf("no request met %s", reason)
				}
			}
			if tried := slices.Sorted(maps.Keys(trial.featuresWithRows)); len(tried) != trial.features {
				t.Errorf("only these %d features of the syntax got rows: %v", len(tried), tried)
			}
		})
	}
}

// link matches a link in an answer, which repeats the values of the request.
var link = regexp.MustCompile(`"(@odata\.nextLink|self|first|last|next|prev)": ?"[^"]*"`)

// The outcomes of a request that the gate allows.
const sameRows, sameNothing, serverRefuses = "same rows", "same empty answer", "the server refuses"

type inventoryTrial struct {
	server
	syntax
	backend string
	gated   *gatedAPI

	outcomes         map[string]int
	featuresWithRows map[string]bool
}

type inventoryRequest struct {
	table    table
	target   string
	features map[string]bool
	answer   rig.Response
}

func (trial *inventoryTrial) tryPolicy(t *testing.T, r *rand.Rand, name string) {
	policy, shownSeed := drawInventoryPolicy(r, trial.server), r.Uint64()
	token := "Authorization: Bearer " + trial.gated.issuer.Sign(issuertest.Claims{"sub": "a", "roles": []string{"rest"}, "tenant": callersTenant, "places": callersPlaces})
	file := policy.file(trial.server, name)
	trial.gated.setPolicy(t, file)
	fail := func(request inventoryRequest, what, other string) {
		t.Helper()
		target, _ := url.PathUnescape(request.target)
		t.Fatalf("%s\n%s\nthrough the gate: %d %s\n%s\n%s", what, target, request.answer.Status, request.answer.Body, other, file)
	}

	replaceRows(t, trial.backend, policy.drawRows(shownSeed, 1+shownSeed/2))
	var allowed []inventoryRequest
	for range requestsPerPolicy {
		request := inventoryRequest{table: pick(r, inventory), features: map[string]bool{}}
		request.target = trial.draw(drawer{r, policy, request.features}, request.table)
		request.answer = get(t, trial.gated.Addr, request.target, token)
		switch reason := reasonOf(request.answer); {
		case strings.Contains(link.ReplaceAllString(request.answer.Body, ""), marker):
			fail(request, "a hidden value comes out", "")
		case reason != "":
			trial.outcomes[reason]++
		default:
			allowed = append(allowed, request)
		}
	}

	replaceRows(t, trial.backend, policy.drawRows(shownSeed, 2+shownSeed/2))
	for _, request := range allowed {
		if again := get(t, trial.gated.Addr, request.target, token); again.Status != request.answer.Status || inOrder(again.Body) != inOrder(request.answer.Body) {
			fail(request, "hidden data changes the answer", "on other hidden data: "+again.Body)
		}
	}

	replaceRows(t, trial.backend, policy.drawRows(shownSeed, 0))
	for _, request := range allowed {
		direct := get(t, trial.backend, request.target, "Accept: "+trial.mediaType())
		// A filter on an item, or on a to-one relation, is more than odatapy will do.
		if request.answer.Status != http.StatusOK && (request.answer.Status == direct.Status || trial.server == odatapy && strings.Contains(request.answer.Body, "$filter")) {
			trial.outcomes[serverRefuses]++
			continue
		}
		// The view with all columns takes nothing out of the gate's own answer.
		got := trial.shownPart(inventoryPolicy{}, request.table, request.answer.Body)
		if want := trial.shownPart(policy, request.table, direct.Body); got != want || request.answer.Status != direct.Status {
			fail(request, "the answer is not that of the view", fmt.Sprint("got  ", got, "\nwant ", want, "\nwith no gate: ", direct.Status, " ", direct.Body))
		}
		if !strings.Contains(got, ":[]") || strings.Contains(strings.ToLower(got), `"id"`) {
			trial.outcomes[sameRows]++
			maps.Copy(trial.featuresWithRows, request.features)
		} else {
			trial.outcomes[sameNothing]++
		}
	}
}

func (s server) mediaType() string {
	return map[string]string{"odata": "*/*", "jsonapi": "application/vnd.api+json"}[s.dialect]
}

// inOrder sorts the included resources of an answer, to which JSON:API gives no order.
func inOrder(body string) string {
	var document map[string]json.RawMessage
	if json.Unmarshal([]byte(body), &document) != nil || document["included"] == nil {
		return body
	}
	document["included"] = json.RawMessage(toJSON(pgCanonical(document["included"], false)))
	return toJSON(document)
}
