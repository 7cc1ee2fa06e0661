package analysis

import (
	"strings"

	"github.com/squidgate/squidgate/policy"
)

// Edit is a change that no decision shows.
type Edit struct {
	// Configuration is empty for a change to the whole policy.
	Configuration string `json:"configuration"`
	// Field is references, view or viewFilter; or, for the whole policy, paths,
	// or admin or read for the roles that hold that console role.
	Field string `json:"field"`
	// Old and New are the values. A list is sorted and joined with ", ".
	Old string `json:"old"`
	New string `json:"new"`
}

func edits(old, next *model) []Edit {
	found := []Edit{}
	add := func(configuration, field, was, is string) {
		if was != is {
			found = append(found, Edit{configuration, field, was, is})
		}
	}
	joined := func(names []string) string { return strings.Join(sortedSet(names), ", ") }

	// A path may lead to another configuration, and be allowed either way.
	add("", "paths", joined(textsOf(old.Definition().Paths)), joined(textsOf(next.Definition().Paths)))
	for _, role := range []policy.Builtin{policy.Admin, policy.Read} {
		add("", string(role), joined(old.Granting(old.RoleName(role))), joined(next.Granting(next.RoleName(role))))
	}
	for _, e := range next.Entries() {
		was := old.Entry(e.Name)
		if was == nil {
			add(e.Name, "references", "", joined(e.References)) // they come with no role check
			continue
		}
		add(e.Name, "references", joined(was.References), joined(e.References))
		add(e.Name, "view", was.View, e.View)
		add(e.Name, "viewFilter", was.ViewFilter, e.ViewFilter)
	}
	return found
}
