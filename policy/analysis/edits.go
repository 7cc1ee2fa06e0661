package analysis

import (
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/policyfile/policynames"
	"github.com/squidgate/squidgate/policy"
)

// The values of [Edit.Field], beside admin and read.
const (
	fieldReferences     = "references"
	fieldRelations      = "relations"
	fieldView           = "view"
	fieldViewFilter     = "viewFilter"
	fieldResourceType   = "resourceType"
	fieldPaths          = "paths"
	fieldDialect        = "dialect"
	fieldSchema         = "schema"
	fieldParameters     = "parameters"
	fieldBackendFilters = "backendFilters"
)

// Edit is the old and the new value of a key.
type Edit struct {
	// Configuration is empty for a change to the whole policy.
	Configuration string `json:"configuration"`
	// Field is references, relations, view, viewFilter or resourceType. For the
	// whole policy it is paths, dialect, schema, parameters or backendFilters;
	// admin or read, for the roles that hold that console role; or accounts.NAME.
	Field string `json:"field"`
	// Old and New are the values. A list is sorted and joined with ", ".
	Old string `json:"old"`
	New string `json:"new"`
}

// editList collects the values that differ.
type editList []Edit

func (l *editList) add(configuration, field, was, is string) {
	if was != is {
		*l = append(*l, Edit{configuration, field, was, is})
	}
}

func edits(old, next *model) []Edit {
	found, was, is := editList{}, old.Definition(), next.Definition()
	found.add("", fieldPaths, joined(textsOf(was.Paths)), joined(textsOf(is.Paths)))
	found.add("", fieldDialect, string(old.Dialect()), string(next.Dialect()))
	found.add("", fieldSchema, was.Schema, is.Schema)
	found.add("", fieldParameters, describeParameters(old), describeParameters(next))
	found.add("", fieldBackendFilters, joined(was.BackendFilters), joined(is.BackendFilters))
	for _, role := range []policy.Builtin{policy.Admin, policy.Read} {
		found.add("", string(role), joined(old.Granting(old.RoleName(role))), joined(next.Granting(next.RoleName(role))))
	}

	var accounts []string
	for _, account := range slices.Concat(was.Accounts, is.Accounts) {
		accounts = append(accounts, account.Name)
	}
	for _, name := range sortedSet(accounts) {
		found.add("", accountField(name), describeAccount(old.Account(name)), describeAccount(next.Account(name)))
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
		found.add(e.Name, fieldResourceType, policynames.ResourceType(was), policynames.ResourceType(e))
	}
	return found
}

func joined(names []string) string { return strings.Join(sortedSet(names), ", ") }

func accountField(name string) string { return "accounts." + name }

func describeAccount(a *policy.Account) string {
	if a == nil {
		return ""
	}
	return describeMatcher(a) + ": " + joined(a.Roles)
}

func describeParameters(m *model) string {
	if parameters := m.Definition().Parameters; parameters != nil || m.hasViews() {
		return joined(parameters)
	}
	return unlisted
}

func describeLinks(links []policy.Link) string {
	var texts []string
	for _, link := range links {
		texts = append(texts, link.Name+": "+link.Configuration)
	}
	return joined(texts)
}
