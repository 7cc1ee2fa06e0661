package policy

import (
	"sync"

	"github.com/squidgate/squidgate/policy/internal/query"
)

// dialectViews answers a dialect's questions about views. It has a copy of the
// evaluation, so that the evaluation itself need not be allocated.
type dialectViews struct {
	evaluation
	// views are those of the first nodes. refused is set if the next node has none.
	views   []*compiledView
	refused bool
}

var spareDialectViews = sync.Pool{New: func() any { return new(dialectViews) }}

// withViews runs a step of the dialect, which may ask about views meanwhile. known are
// those of the first nodes.
func (x *evaluation) withViews(known []*compiledView, step func(query.Dialect, *query.Tree) error) error {
	if _, asks := x.policy.dialect.(query.Narrower); !asks || known[0] == nil {
		return step(x.policy.dialect, x.tree)
	}
	d := spareDialectViews.Get().(*dialectViews)
	d.evaluation, d.views, x.tree.Views = *x, append(d.views, known...), d
	err := step(x.policy.dialect, x.tree)
	*x, x.tree.Views = d.evaluation, nil

	clear(d.views)
	*d = dialectViews{views: d.views[:0]}
	spareDialectViews.Put(d)
	return err
}

// narrowInDialect is the step in which a dialect fits a request to its views.
func narrowInDialect(d query.Dialect, t *query.Tree) error {
	if narrower, is := d.(query.Narrower); is {
		return narrower.Narrow(t)
	}
	return nil
}

// At leaves it to check 4 to say why a hop is refused.
func (d *dialectViews) At(n *query.Node) query.Table {
	for !d.refused && len(d.views) <= n.Index {
		target, err := d.checkHop(d.tree.Nodes()[len(d.views)], d.views)
		if d.refused = err != nil; !d.refused {
			d.views = append(d.views, target)
		}
	}
	if len(d.views) <= n.Index {
		return query.Table{}
	}
	return query.TableOf(d.views[n.Index])
}

func (d *dialectViews) Follow(n *query.Node, relation string) (query.Table, error) {
	target, err := d.follow(n, relation, d.views)
	return query.TableOf(target), err
}

func (d *dialectViews) Named(configuration string) (query.Table, error) {
	target, err := d.related(configuration)
	return query.TableOf(target), err
}

func (d *dialectViews) CheckName(n *query.Node, column query.Read) error {
	return d.checkName(n, column, d.views)
}

func (d *dialectViews) HiddenColumn(of query.Table, column query.Read) error {
	return hiddenColumn(column, query.ViewOf(of).Entry)
}
