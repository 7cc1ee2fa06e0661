package diff

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/policyfile/policynames"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis/internal/base"
	"github.com/squidgate/squidgate/policy/analysis/internal/callers"
)

// editList collects the values that differ.
type editList []Edit

func (l *editList) add(configuration, field, was, is string) {
	if was != is {
		*l = append(*l, Edit{configuration, field, was, is})
	}
}

func edits(old, next *base.Model) []Edit {
	found, was, is := editList{}, old.Definition(), next.Definition()
	found.add("", fieldPaths, joined(base.TextsOf(was.Paths)), joined(base.TextsOf(is.Paths)))
	found.add("", fieldDialect, string(old.Dialect()), string(next.Dialect()))
	found.add("", fieldSchema, was.Schema, is.Schema)
	found.add("", fieldParameters, describeParameters(old), describeParameters(next))
	found.add("", fieldBackendFilters, joined(was.BackendFilters), joined(is.BackendFilters))
	found.add("", fieldOpaqueSkipTokens, strconv.FormatBool(was.OpaqueSkipTokens), strconv.FormatBool(is.OpaqueSkipTokens))
	for _, role := range []policy.Builtin{policy.Admin, policy.Read} {
		found.add("", string(role), joined(old.Granting(old.RoleName(role))), joined(next.Granting(next.RoleName(role))))
	}

	for _, name := range base.SortedSet(slices.Concat(policynames.Accounts(old.Policy), policynames.Accounts(next.Policy))) {
		found.add("", "accounts."+name, describeAccount(old.Account(name)), describeAccount(next.Account(name)))
	}

	for _, name := range base.SortedSet(slices.AppendSeq(slices.Collect(maps.Keys(old.Lookups)), maps.Keys(next.Lookups))) {
		found.add("", "lookups."+name, describeLookup(old, name), describeLookup(next, name))
	}
	routes := map[string][2]string{}
	for i, def := range []policy.Definition{was, is} {
		for _, route := range def.Routes {
			targets := routes[route.Path]
			targets[i] = route.Configuration
			routes[route.Path] = targets
		}
	}
	for _, path := range slices.Sorted(maps.Keys(routes)) {
		found.add("", "routes."+path, routes[path][0], routes[path][1])
	}

	for _, e := range next.Entries() {
		was := old.Entry(e.Name)
		if was == nil {
			found.add(e.Name, fieldReferences, "", joined(e.References)) // they come with no role check
			continue
		}
		found.add(e.Name, fieldReferences, joined(was.References), joined(e.References))
		found.add(e.Name, fieldRelations, describeLinks(was.Relations), describeLinks(e.Relations))
		found.add(e.Name, fieldView, was.View, e.View)
		found.add(e.Name, fieldViewFilter, was.ViewFilter, e.ViewFilter)
		found.add(e.Name, fieldResourceType, model.ResourceType(was), model.ResourceType(e))
		found.add(e.Name, fieldNoCountColumn, strconv.FormatBool(was.NoCountColumn), strconv.FormatBool(e.NoCountColumn))
	}
	return found
}

func joined(names []string) string { return strings.Join(base.SortedSet(names), ", ") }

func describeAccount(a *policy.Account) string {
	if a == nil {
		return ""
	}
	text := callers.DescribeMatcher(a) + ": " + joined(a.Roles)
	if !a.Expires.IsZero() {
		text += "; expires " + callers.DescribeTime(a.Expires)
	}
	return text
}

func describeParameters(m *base.Model) string {
	if parameters := parametersOf(m); parameters != nil {
		return joined(parameters)
	}
	return unlisted
}

func describeLinks(links []policy.Link) string {
	var texts []string
	for _, link := range links {
		text := link.Name + ": " + link.Configuration
		if link.Many {
			text += " (many)"
		}
		texts = append(texts, text)
	}
	return joined(texts)
}
