package backends

import (
	"fmt"
	"math/rand/v2"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

// TestPostgRESTHiddenDataChangesNoAnswer sends each request twice. In between, the
// caller's hidden rows are deleted and its hidden columns are overwritten.
func TestPostgRESTHiddenDataChangesNoAnswer(t *testing.T) {
	t.Parallel()
	for i, c := range []struct {
		name     string
		policies int
		masked   bool
	}{{"with the guard", 5, true}, {"with a guard that masks no error", 20, false}} {
		t.Run(c.name, func(t *testing.T) {
			r := rand.New(rand.NewPCG(*pgSeed, uint64(1+i)))
			db := startDatabase(t, pgSchema(r)+"create schema original;"+eachPGTable("create table original.%[1]s as table api.%[1]s;"))
			g := startRandomGate(t, servePostgREST(t, db, "api"), func(config *rig.Config) {
				if !c.masked {
					config.WithReleasedGuard()
				}
			})
			headers, seen := g.pgHeaders(), map[string]int{}
			for range scaled(c.policies) {
				policy := drawPGPolicy(r)
				g.setPolicy(t, pgFile(policy))
				for _, caller := range pgCallers {
					ask := func(request pgRequest) rig.Response {
						return get(t, g.Addr, request.target, slices.Concat(request.headers, headers[caller.schema])...)
					}
					query(t, db, pgRefill+eachPGTable("insert into api.%[1]s table original.%[1]s;"))
					var requests []pgRequest
					var answers []rig.Response
					for j := range 100 {
						request := drawPGRequest(r, policy, caller, true)
						if j%2 == 0 {
							request = drawPGProbe(r, policy, caller)
						}
						if answer := ask(request); reasonOf(answer) == "" {
							requests, answers = append(requests, request), append(answers, answer)
						}
					}
					query(t, db, pgRefill+policy.withoutHiddenData(caller))
					for j, request := range requests {
						if before, after := wholeAnswer(answers[j], request.ordered), wholeAnswer(ask(request), request.ordered); before != after {
							target, _ := url.QueryUnescape(request.target)
							t.Fatalf("caller %s, headers %v\n%s\nwith the hidden data: %s\nwithout it: %s\nbackend got %s\n%s",
								caller.schema, request.headers, target, before, after, answers[j].Header.Get("Content-Location"), pgFile(policy))
						}
						seen[fmt.Sprint("status ", answers[j].Status/100, "xx")]++
						if strings.Contains(answers[j].Body, "invalid input syntax") {
							seen["an error that prints a value"]++
						}
						for feature := range request.features {
							seen[feature]++
						}
					}
				}
			}
			t.Logf("compared: %v", seen)
			wanted := []string{"status 2xx", "status 4xx", "cast that may fail", "test of an embed", "probe"}
			if !c.masked {
				wanted = append(append(wanted, "an error that prints a value"), pgOperators...)
			}
			for _, feature := range wanted {
				if seen[feature] == 0 {
					t.Errorf("nothing was compared for %s", feature)
				}
			}
		})
	}
}

// drawPGProbe draws a chain of embeds with one field that may fail, at its end. Each
// hop asks for few rows, so that a visible one seldom fails before a hidden one can.
func drawPGProbe(r *rand.Rand, policy pgPolicy, caller pgCaller) pgRequest {
	table := pgTableNamed(pick(r, pgTables).name)
	root, query, opened, closed, prefix := table.name, url.Values{}, "", "", ""
	for depth := range 1 + r.IntN(3)/2 {
		relation := pick(r, table.relations)
		table = pgTableNamed(relation.table)
		key, embed := fmt.Sprint("hop", depth), relation.name+pick(r, []string{"", "", "!inner"})
		if relation.toOne && r.IntN(4) == 0 {
			key, embed = relation.table, "..."+embed
		} else {
			embed = key + ":" + embed
		}
		switch r.IntN(5) {
		case 0, 1:
			query.Add(prefix+key, "not.is.null")
		case 2:
			query.Add(prefix+"or", "("+key+pick(r, []string{".is.null", ".not.is.null"})+")")
		}
		opened, closed, prefix = opened+embed+"(", closed+")", prefix+key+"."
		if r.IntN(3) > 0 {
			query.Add(prefix+"id", fmt.Sprintf("in.(%d,0)", 1+r.IntN(pgRowsPerTable)))
		}
	}
	c := pick(r, table.columns)
	for tries := 0; tries < 9 && (c.sqlType != "text" || !policy.view(table.name, caller).shows(c.name)); tries++ {
		c = pick(r, table.columns)
	}
	query.Set("select", opened+pgQuote(c.name)+pick(r, []string{"::int", "::int", "::int", "::date", "::int.max()", ".max()::int", "::text"})+closed)
	return pgRequest{target: "/" + root + "?" + query.Encode(), features: map[string]bool{"probe": true}}
}

// pgRefill empties the tables, and turns off the checks of foreign keys for what follows.
var pgRefill = "set session_replication_role = replica;" + eachPGTable("delete from api.%s;")

func eachPGTable(statement string) string {
	return strings.Join(pgMap(pgTables, func(table pgTable) string { return fmt.Sprintf(statement, table.name) }), "\n")
}

// withoutHiddenData fills the tables with the caller's rows alone, in their first order.
// A hidden column keeps its values only if they decide which rows those are.
func (p pgPolicy) withoutHiddenData(caller pgCaller) string {
	others := map[string]string{"text": sqlText(marker), "jsonb": sqlText(`{"k": "` + marker + `"}`), "int": "77", "boolean": "true"}
	return strings.Join(pgMap(pgTables, func(table pgTable) string {
		v := p.view(table.name, caller)
		values := pgMap(table.allColumns(), func(c pgColumn) string {
			switch {
			case v.shows(c.name) || slices.ContainsFunc(v.Rows.tests(), func(t *pgTest) bool { return t.column == c }):
				return sqlName(c.name)
			case others[c.sqlType] != "":
				return others[c.sqlType]
			}
			return "null"
		})
		return fmt.Sprintf("insert into api.%s select %s from original.%[1]s where %[3]s order by id;", table.name, strings.Join(values, ", "), v.Rows.sql(caller))
	}), "\n")
}

// wholeAnswer is pgEssence, and also every word of an error.
func wholeAnswer(r rig.Response, ordered bool) string {
	if r.Status >= 300 {
		return pgEssence(r, ordered) + " " + r.Body
	}
	return pgEssence(r, ordered)
}
