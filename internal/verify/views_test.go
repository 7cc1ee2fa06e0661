package verify

import (
	"encoding/json"
	"slices"
	"testing"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/rows"
)

func TestValuesCompareAsInADatabase(t *testing.T) {
	for pair, want := range map[[2]string]bool{
		{"1.50", "1.5"}: true, {"9007199254740993", "9007199254740992"}: false, {"010", "8"}: false, {"true", "true"}: true, {"true", "1"}: false,
		{"Acme  ", "acme"}: true, {"acme", "acme2"}: false, {"2026-01-01T01:00:00+01:00", "2026-01-01"}: true, {"2026-01-02", "2026-01-01"}: false,
	} {
		if sameValue(pair[0], pair[1]) != want || sameValue(pair[1], pair[0]) != want {
			t.Errorf("%q: want %v", pair, want)
		}
	}
}

func TestEachKindOfConditionTellsARowInsideFromOneOutside(t *testing.T) {
	for _, sample := range rows.Samples() {
		var verdicts []string
		for _, text := range []string{
			`{"a": "RED", "b": 5.0}`, `{"a": "green", "b": 1}`, `{"a": "red"}`, `{"a": null}`, `{"a": 4}`, `{"a": 6}`, `{"a": ["x", "blue"]}`, `{"a": []}`,
		} {
			var r row
			if err := json.Unmarshal([]byte(text), &r); err != nil {
				t.Fatal(err)
			}
			verdicts = append(verdicts, sample.Map(r.judge).String())
		}
		if !slices.Contains(verdicts, "all rows") || !slices.Contains(verdicts, "no rows") {
			t.Errorf("%s: got %q", sample, verdicts)
		}
		if verdict := sample.Map(row{}.judge); verdict.IsTrue() || verdict.IsFalse() {
			t.Errorf("%s is settled by a row with no columns", sample)
		}
	}
}

func TestEachDialectHasItsForms(t *testing.T) {
	for _, dialect := range model.Dialects(nil) {
		forms, traits := syntaxes[dialect], model.TraitsOf(dialect)
		if forms.paging == nil || traits.Rewrites != (forms.decode != nil) || traits.CheckedWrites != (forms.noMatch != nil) || traits.UncertainFilters != (forms.noRows != nil) {
			t.Errorf("%s lacks some", dialect)
		}
	}
}

func TestAComplexPropertyIsJudgedByItsMembers(t *testing.T) {
	for sent, want := range map[string]string{
		`{"Address": {"City": 1, "Code": 2}, "Other": {"City": 3}}`: `{"Address/City":1,"Address/Code":2,"Other":{"City":3}}`,
		`{"Address": [{"City": 1}, {"Code": 2}]}`:                   `{"Address/City":null,"Address/Code":2}`,
		`{"Address": null}`: `{}`,
		`{"Address": "x"}`:  `{"Address":"x"}`,
	} {
		var r row
		if err := json.Unmarshal([]byte(sent), &r); err != nil {
			t.Fatal(err)
		}
		if got, _ := json.Marshal(flattenComplex(r, []string{"Address/City"})); string(got) != want {
			t.Errorf("%s: got %s, want %s", sent, got, want)
		}
	}
}
