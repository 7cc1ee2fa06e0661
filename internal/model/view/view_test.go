package view

import (
	"slices"
	"testing"

	"github.com/squidgate/squidgate/internal/model"
)

func TestEachItemOfByRoleReplacesOnlyWhatItSets(t *testing.T) {
	mine := []model.Condition{{Column: "owner", Claim: "sub"}}
	views := Compile(&model.Entry{
		Columns: []string{"id"}, Rows: mine, Methods: []string{"GET"}, RelationsRestricted: true, AllowedRelations: []string{"a"},
		Relations: []model.Link{{Name: "a", Configuration: "to"}},
		ByRole: []model.Override{
			{Columns: new([]string(nil))}, {Rows: new([]model.Condition{})}, {AllowedRelations: new([]string{"b"})},
			{Methods: new([]string{"POST"})}, {Segments: &mine}, {Arguments: new([]model.Argument{})},
		},
	}, "postgrest")
	for name, c := range map[string]struct {
		holds func(*View) bool
		in    []int
	}{
		"shows a further column": {func(v *View) bool { return v.Shows("id") && v.Shows("secret") }, []int{0}},
		"shows every row":        {func(v *View) bool { return !v.HidesRows() && v.Tests == 0 }, []int{1}},
		"permits b and not a":    {func(v *View) bool { return v.Permits("b") && !v.Permits("a") }, []int{2}},
		"refuses HEAD":           {func(v *View) bool { return !v.Allows("HEAD") }, []int{3}},
		"is out of reach":        {func(v *View) bool { return !v.Reachable() }, []int{3, 4, 5}},
		"hides and leads on":     {func(v *View) bool { return v.Hides() && v.Target("a") == "to" && v.Target("b") == "" }, []int{0, 1, 2, 3, 4, 5, 6}},
	} {
		for i, v := range views {
			if c.holds(v) != slices.Contains(c.in, i) {
				t.Errorf("view %d %s: got %v", i, name, c.holds(v))
			}
		}
	}
}
