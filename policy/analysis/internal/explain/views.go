package explain

import (
	"slices"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/trace"
	"github.com/squidgate/squidgate/internal/model/view"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis/internal/base"
)

// HopView is what a caller sees of one configuration in a request.
type HopView struct {
	// Path is the dotted path of relations from the root, whose own is empty.
	Path          string `json:"path"`
	Configuration string `json:"configuration"`
	// Columns is nil if the view has all of them, and Rows likewise.
	Columns []string            `json:"columns,omitempty"`
	Rows    []base.RowCondition `json:"rows,omitempty"`
	// Segments are the conditions on the route's named segments.
	Segments []base.RowCondition `json:"segments,omitempty"`
	// Arguments are those of a function that the caller may choose, and FixedArguments the others.
	Arguments      []string            `json:"arguments,omitempty"`
	FixedArguments []base.RowCondition `json:"fixed_arguments,omitempty"`
	// Writable are the columns that a checked write may set, or "*" for all. WriteRows
	// hold for its method as well as Rows.
	Writable  []string            `json:"writable,omitempty"`
	WriteRows []base.RowCondition `json:"write_rows,omitempty"`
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
// The outline has each path once, and also the relations that stand as columns.
func hopsOf(t *trace.Trace, d policy.Decision) []trace.Hop {
	if len(t.Hops) > 1 || len(t.Hops) == 1 && len(t.Hops[0].View.Entry.Relations) > 0 && d.Forward != nil {
		return t.Inputs.Outline().Hops
	}
	return t.Hops
}

func (x explainer) views() (views []HopView) {
	for _, hop := range hopsOf(x.r.Trace, x.d) {
		e := hop.View.Entry
		shown := HopView{Path: hop.Path, Configuration: e.Name, Columns: e.Columns, Rows: base.Present(model.Rows(e.Rows)), ByRole: x.appliedItem(x.baseOf(e.Name))}
		if hop.Path == "" {
			shown.addRootRules(hop.View, x.r.Method)
		}
		if shown.ByRole != nil || shown.Segments != nil || x.Traits.Rewrites {
			views = append(views, shown)
		}
	}
	return views
}

func (h *HopView) addRootRules(v *view.View, method string) {
	h.Segments = base.Present(model.Rows(v.Entry.Segments))
	free, fixed := base.ArgumentsOf(v.Entry)
	h.Arguments, h.FixedArguments = free, base.Present(fixed)
	if w := v.Write(method); w != nil && w.Checked {
		h.Writable, h.WriteRows = slices.Clone(w.Columns), base.Present(w.Own)
		if w.AllColumns {
			h.Writable = []string{"*"}
		}
	}
}

// baseOf gives an entry as it is written, or nil.
func (x explainer) baseOf(name string) *policy.Entry {
	if x.d.Base != nil && x.d.Base.Name == name {
		return x.d.Base
	}
	return x.Entry(name)
}

func (x explainer) appliedItem(written *policy.Entry) *AppliedItem {
	if written == nil {
		return nil
	}
	for i, item := range written.ByRole {
		if chain := x.held.ShortestChainTo(item.Roles); len(chain) > 0 {
			return &AppliedItem{i + 1, chain, item.At}
		}
	}
	return nil
}
