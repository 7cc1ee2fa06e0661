package verify

import (
	"encoding/json"
	"testing"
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
