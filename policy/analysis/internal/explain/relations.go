package explain

import (
	"fmt"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/hops"
	"github.com/squidgate/squidgate/internal/model/paths"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis/internal/base"
)

// refusedRelation words a refused relation, and gives the edit that would allow it, if any.
func (x explainer) refusedRelation(d policy.Decision) (step Step, edit string) {
	by, name := d.RefusedBy, d.Relation.Name
	if by == nil {
		return Step{Detail: x.refusalDetail()}, ""
	}
	refused := fmt.Sprintf("%.140q is refused: ", x.relationPath(d))

	if x.p.Dialect() != policy.Squid {
		path := x.relationPath(d)
		found := hops.Follow(x.p, x.identity.Roles, &d, pathsUpTo(path))
		last := found[len(found)-1]
		if last.Path != path {
			return Step{Detail: refused + definedRelations(last.Entry), At: last.Entry.At.Name}, "add it to the relations of " + last.Entry.Name
		}
		if !slices.Contains(x.p.Methods(last.Entry), "GET") {
			return Step{Detail: refused + last.Entry.Name + " does not allow GET", At: last.Entry.At.Methods}, "add GET to the methods of " + x.setBy(last.Entry, setsMethods)
		}
	} else if !policy.ValidName(name) {
		return allowedRelationsStep(refused, by), ""
	}
	return allowedRelationsStep(refused, by), "add it to allowedRelations of " + x.setBy(by, setsAllowedRelations)
}

// relationPath is the refused relation, after those that lead to it.
func (x explainer) relationPath(d policy.Decision) string {
	if d.Relation.Under == "" || x.p.Dialect() == policy.Squid {
		return d.Relation.Name
	}
	return d.Relation.Under + "." + d.Relation.Name
}

// pathsUpTo gives a, a.b and a.b.c for a.b.c.
func pathsUpTo(path string) []string {
	var paths []string
	for at := range len(path) {
		if path[at] == '.' {
			paths = append(paths, path[:at])
		}
	}
	return append(paths, path)
}

func definedRelations(e *policy.Entry) string {
	var names []string
	for _, link := range e.Relations {
		names = append(names, link.Name)
	}
	if len(names) == 0 {
		return e.Name + " has no relations"
	}
	return "the relations of " + e.Name + " are " + base.JoinInWords(names, "and")
}

func allowedRelationsStep(refused string, by *policy.Entry) Step {
	if len(by.AllowedRelations) == 0 {
		return Step{Detail: refused + by.Name + " allows no relation", At: by.At.Relations}
	}
	return Step{Detail: refused + by.Name + " allows only " + base.JoinInWords(by.AllowedRelations, "and"), At: by.At.Relations}
}

// relationRemedies names every refused relation, where a decision names the first.
func (x explainer) relationRemedies() []string {
	refusals := []policy.Decision{x.d}
	if x.d.Base == x.p.Entry(x.d.Entry.Name) {
		for _, query := range x.queryForEachRelation() {
			alone := x.r
			alone.Target = paths.PathOf(x.r.Target) + query
			if d := x.p.Decide(alone, x.model); d.Reason == policy.RelationNotAllowed {
				refusals = append(refusals, d)
			}
		}
	}

	var remedies []string
	for _, d := range refusals {
		remedy := fmt.Sprintf("leave out the relation %.140q", x.relationPath(d))
		if _, edit := x.refusedRelation(d); edit != "" {
			remedy += ", or " + edit
		}
		remedies = append(remedies, remedy)
	}
	return base.SortedSet(remedies)
}

func (x explainer) queryForEachRelation() (queries []string) {
	if x.p.Dialect() != policy.Squid {
		for _, path := range x.relationsAsked() {
			queries = append(queries, x.p.Query(x.d.Configuration, strings.Split(path, "."), ""))
		}
		return queries
	}
	asked, _ := policy.AppendRelations(nil, x.r.Target) // it was read once already
	for _, relation := range asked {
		queries = append(queries, "?"+base.QueryFor(relation))
	}
	return queries
}

// HopView is what a caller sees of one configuration in a request.
type HopView struct {
	// Path is the dotted path of relations from the root, whose own is empty.
	Path          string `json:"path"`
	Configuration string `json:"configuration"`
	// Columns is nil if the view has all of them, and Rows likewise.
	Columns []string            `json:"columns,omitempty"`
	Rows    []base.RowCondition `json:"rows,omitempty"`
	// ByRole is the item that applies, if one does.
	ByRole *AppliedItem `json:"by_role,omitempty"`
}

// AppliedItem is the byRole item that applies to a caller.
type AppliedItem struct {
	// Number counts the entry's items from 1.
	Number int `json:"number"`
	// Chain leads from a role of the caller to one that the item names.
	Chain []string        `json:"chain"`
	At    policy.Position `json:"at,omitzero"`
}

// hopsOf lists the root of a decision and, if check 4 passed, where its relations lead.
func hopsOf(p *policy.Policy, r policy.Request, d policy.Decision) []hops.Hop {
	var paths []string
	switch d.Reason {
	case policy.Allowed, policy.Redirected, policy.ClaimMissing, policy.ColumnNotAllowed, policy.ViewUnenforceable:
		if len(d.Entry.Relations) > 0 {
			paths = p.Outline(r).Relations
		}
	}
	return hops.Follow(p, p.Identify(r).Roles, &d, paths)
}

func (x explainer) views() []HopView {
	var views []HopView
	for _, hop := range hopsOf(x.p, x.r, x.d) {
		e := hop.Entry
		view := HopView{hop.Path, e.Name, e.Columns, base.RowConditions(e.Rows), x.appliedItem(hop.Base)}
		if view.ByRole != nil || x.p.Dialect() != policy.Squid {
			views = append(views, view)
		}
	}
	return views
}

func (x explainer) appliedItem(base *policy.Entry) *AppliedItem {
	if base == nil {
		return nil
	}
	for i, item := range base.ByRole {
		if chain := x.held.ShortestChainTo(item.Roles); len(chain) > 0 {
			return &AppliedItem{i + 1, chain, item.At}
		}
	}
	return nil
}

// setBy names where a key of e is set for the caller: in its byRole item, or in
// the entry itself.
func (x explainer) setBy(e *policy.Entry, sets func(*policy.Override) bool) string {
	base := x.p.Entry(e.Name)
	if item := x.appliedItem(base); item != nil && sets(&base.ByRole[item.Number-1]) {
		return fmt.Sprintf("byRole item %d of %s", item.Number, e.Name)
	}
	return e.Name
}

func setsColumns(o *policy.Override) bool { return o.Columns != nil }

func setsMethods(o *policy.Override) bool { return o.Methods != nil }

func setsAllowedRelations(o *policy.Override) bool { return o.AllowedRelations != nil }

// missingClaim finds the condition whose claim the decision names, and its entry.
func (x explainer) missingClaim() (*policy.Entry, *policy.Condition) {
	named := func(row policy.Condition) bool {
		return row.Claim != "" && strings.Contains(x.d.Err.Error(), "claim "+row.Claim+" ")
	}
	for _, hop := range hopsOf(x.p, x.r, x.d) {
		if at := slices.IndexFunc(hop.Entry.Rows, named); at >= 0 {
			return hop.Entry, &hop.Entry.Rows[at]
		}
	}
	return nil, nil
}
