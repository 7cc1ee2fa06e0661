package policy

import (
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/paths"
	"github.com/squidgate/squidgate/internal/model/view"
	"github.com/squidgate/squidgate/policy/internal/query"
)

// narrow applies the view of each hop to the tree, and prints what the backend
// gets. views holds the view of each node, by its index.
func (x *evaluation) narrow(views []*compiledView) (*Forward, error) {
	nodes := x.tree.Nodes()
	var write checkedWrite
	if err := x.checkSent(&write, views[0]); err != nil {
		return nil, err
	}
	if err := x.bindViews(views); err != nil {
		return nil, err
	}
	for _, n := range nodes {
		if err := x.checkColumns(n, views); err != nil {
			return nil, err
		}
	}
	if write.Write != nil {
		if err := x.finishWrite(&write); err != nil {
			return nil, err
		}
	}
	if err := x.withViews(views, narrowInDialect); err != nil {
		return nil, err
	}
	fields := 0
	for _, n := range nodes {
		if err := x.checkFiltering(n); err != nil {
			return nil, err
		}
		if err := x.expandFields(n, views[n.Index], &fields); err != nil {
			return nil, err
		}
	}
	return x.forward(views)
}

// checkSent judges what a write or a call sends.
func (x *evaluation) checkSent(write *checkedWrite, root *compiledView) error {
	if x.tree.Path.Function {
		return x.checkCall(root)
	}
	return x.startWrite(write, root)
}

// forward prints the narrowed tree.
func (x *evaluation) forward(views []*compiledView) (*Forward, error) {
	t := x.tree
	target, err := t.Print(x.policy.dialect)
	if err != nil {
		return nil, x.blameValues(err)
	}
	f := &Forward{
		Target: target, Accept: t.Accept, Prefer: t.Prefer, Profile: x.policy.def.Schema,
		Checked: t.Write.Checked, HideErrors: x.policy.traits.CheckedWrites && x.errorCouldTell(views),
	}
	if t.Echoed && len(target) > maxEchoedBytes {
		f.Location = shortLocation(x.request.Target, target)
	}
	if f.Checked && t.Input.HasResult() {
		if f.Body, err = t.Write.Body.Print(); err != nil {
			return nil, err
		}
	}
	return f, nil
}

// errorCouldTell reports whether an error of the database could print what the caller may
// not read. Without GET that is any row that a write meets, even under a whole view.
// A fixed argument is how a function hides rows, so it counts as a condition does.
func (x *evaluation) errorCouldTell(views []*compiledView) bool {
	meetsRows := x.tree.ChangesTable() && (x.tree.Input.Method != view.Insert || x.tree.Upserts)
	fixesArgument := slices.ContainsFunc(views[0].Entry.Arguments, func(a model.Argument) bool { return !a.Free })
	return fixesArgument || meetsRows && !views[0].Allows(methodGet) || slices.ContainsFunc(views, (*compiledView).Hides)
}

// maxEchoedBytes bounds a target that the backend repeats in a header. Encoded again it
// may triple, and some clients and proxies take only 4 KiB of headers.
const maxEchoedBytes = 1 << 10

// shortLocation gives the caller's own target, which means the same through the
// gate, or just the path if that is long too.
func shortLocation(sent, printed string) string {
	if len(sent) <= maxEchoedBytes && !strings.ContainsFunc(sent, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return sent
	}
	return paths.PathOf(printed)
}

var filterRemedies = [query.Never + 1]query.Remedy{
	query.OnItems: {Key: "backendFilters", Add: filtersItems},
	query.OnToOne: {Key: "backendFilters", Add: filtersToOne},
}

// checkFiltering refuses a hop whose conditions the backend might not apply.
func (x *evaluation) checkFiltering(n *query.Node) error {
	var instead string
	switch {
	case len(n.View.Conditions) == 0:
		return nil
	case x.tree.ChangesTable() && (!x.tree.Write.Checked || n.Parent != nil && !x.tree.Input.HasResult()):
		// Some backends apply a filter on a write's embed to the write itself. For a checked
		// insert or update, the dialect knows which filters those are.
		instead = "Send the write on its own, and read the related rows afterwards."
	case !x.policy.filters[n.Filtering]:
		refusal := query.UnenforceableError(n, n.Instead)
		refusal.Remedy = filterRemedies[n.Filtering]
		return refusal
	default:
		return nil
	}
	return query.UnenforceableError(n, instead)
}

// expandFields puts the view's columns in the place of each *. total counts the
// fields of the whole tree.
func (x *evaluation) expandFields(n *query.Node, view *compiledView, total *int) error {
	columns := x.selectable(view)
	for i := 0; i < len(n.Fields) && *total+len(n.Fields) <= query.MaxFields; i++ {
		switch f := &n.Fields[i]; {
		case f.Kind == query.ColumnOrCount && !view.Shows(f.Name) && !view.Entry.NoCountColumn:
			f.Kind = query.Count
		case f.Kind == query.Star && columns != nil:
			end := len(n.Fields)
			n.Fields = slices.Grow(n.Fields, len(columns)-1)[:end+len(columns)-1]
			copy(n.Fields[i+len(columns):], n.Fields[i+1:end])
			for j, column := range columns {
				n.Fields[i+j] = query.Field{Kind: query.Column, Name: column}
			}
		}
	}
	if *total += len(n.Fields); *total > query.MaxFields {
		return query.ErrTooManyFields
	}
	return nil
}
