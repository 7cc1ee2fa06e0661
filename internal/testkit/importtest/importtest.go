// Package importtest helps to test the readers of API descriptions by the policy that results.
package importtest

import (
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/squidgate/squidgate/internal/importer"
	"github.com/squidgate/squidgate/internal/importer/servicenow"
	"github.com/squidgate/squidgate/internal/policyfile"
	"github.com/squidgate/squidgate/policy"
)

// Import imports text as a file called input.
func Import(text string) (importer.Result, error) {
	return importer.Import(importer.Source{Name: "input", Data: []byte(text)}, servicenow.Options{})
}

// Draft imports text, and holds the result to what every draft promises: it
// loads with no warning, admits nobody and follows no relation.
func Draft(t *testing.T, text string) (*policy.Policy, importer.Result) {
	t.Helper()
	result, err := Import(text)
	if err != nil {
		t.Fatal(err)
	}
	p, warnings, err := policyfile.ParseWithWarnings([]policyfile.File{{Name: "draft", Data: []byte(result.Policy)}})
	if err != nil || len(warnings)+len(p.Warnings()) > 0 {
		t.Fatalf("%v %v\n%s", err, warnings, result.Policy)
	}
	for _, e := range p.Entries() {
		if e.Open || e.Predefined || fmt.Sprint(e.Roles) != "["+policy.NoRole+"]" || e.ByRole != nil || len(e.AllowedRelations) > 0 ||
			e.Methods == nil && e.Columns == nil || e.Relations != nil && !e.RelationsRestricted {
			t.Errorf("%s is not closed: %+v", e.Name, e)
		}
	}
	return p, result
}

// Expect compares a draft with its paths and routes, and then a line for each table, as
// "name type [columns] relation>target argument= methods", and wants a warning with each of warned.
func Expect(t *testing.T, text, want string, warned ...string) {
	t.Helper()
	p, result := Draft(t, text)
	var lines []string
	for _, path := range p.Definition().Paths {
		lines = append(lines, string(p.Dialect())+" "+path.Text)
	}
	for _, route := range p.Definition().Routes {
		lines = append(lines, route.Path+" "+route.Configuration)
	}
	for _, e := range p.Entries() {
		line := strings.TrimSpace(e.Name+" "+e.ResourceType) + " [" + strings.Join(e.Columns, ",") + "]"
		for _, link := range e.Relations {
			line += " " + link.Name + ">" + link.Configuration
		}
		for _, argument := range e.Arguments {
			line += " " + argument.Name + "="
		}
		if e.Methods != nil {
			line += " " + strings.Join(e.Methods, ",")
		}
		lines = append(lines, line)
	}
	if diff := cmp.Diff(strings.Split(strings.ReplaceAll(strings.TrimSpace(want), "\t", ""), "\n"), lines); diff != "" {
		t.Error(diff)
	}

	if len(result.Warnings) != len(warned) {
		t.Fatalf("the warnings are %q, want %q", result.Warnings, warned)
	}
	for i, part := range warned {
		if !strings.Contains(result.Warnings[i], part) {
			t.Errorf("the warning %q lacks %q", result.Warnings[i], part)
		}
	}
}

// PostgREST is the least that passes for PostgREST's description, around the definitions of its tables.
func PostgREST(definitions string) string {
	return `{"swagger": "2.0", "basePath": "/", "parameters": {"rangeUnit": {}, "preferCount": {}}, "definitions": {` + definitions + `}}`
}

// ForeignKey is the definition of a column that points at the id of table.
func ForeignKey(table string) string {
	return `{"description": "Note:\nThis is a Foreign Key to x.<fk table='` + table + `' column='id'/>"}`
}
