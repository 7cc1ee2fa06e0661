package view_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/internal/model/view"
	"github.com/squidgate/squidgate/internal/policyfile"
)

func TestWhatEachMethodMayWrite(t *testing.T) {
	p, err := policyfile.Parse([]policyfile.File{{Name: "policy.yaml", Data: []byte(`
version: 1
dialect: postgrest
lookups: {mine: {from: members, column: org, rows: {user: {claim: sub}}}}
custom:
  notes:
    columns: [id, title]
    rows: {tenant: {claim: tenant}, gone: null, kind: [a, b], org: {lookup: mine}, anyOf: [{shared: true}]}
    methods: [POST, PATCH, DELETE]
    writes:
      POST: {columns: "*", rows: {state: draft}}
      DELETE: {rows: {locked: false}}
    byRole:
      - {roles: [owner], columns: "*", rows: {}, writes: {}, methods: [PUT]}
      - {roles: [reader], methods: [GET]}
      - {roles: [editor], rows: {}, methods: [PATCH], writes: {PATCH: {columns: [pin]}}}
`)}})
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, v := range view.Compile(p.Entry("notes"), p.Dialect()) {
		for _, w := range v.Writes() {
			var writable, fixed []string
			for _, column := range strings.Fields("id pin tenant gone kind org shared state") {
				if w.Allows(column) {
					writable = append(writable, column)
				}
				if w.Fixes(column) != nil {
					fixed = append(fixed, column)
				}
			}
			got = append(got, fmt.Sprint(v.Write(w.Method).Method, " ", w.Checked, " ", len(w.Rows.Items), " ", writable, fixed))
		}
	}
	const want = `PUT false 0 [id pin tenant gone kind org shared state] []
PATCH true 0 [pin] []
POST true 6 [id pin tenant gone kind org shared state] [tenant gone state]
PATCH true 5 [id] [tenant gone]
DELETE true 6 [] []`
	if got := strings.Join(got, "\n"); got != want {
		t.Errorf("got\n%s", got)
	}
}
