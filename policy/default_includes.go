package policy

import (
	"slices"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/policy/internal/query"
)

// checkDefaultIncludes judges a request whose root gets no field set. If it has no include,
// a server may add its own, and resources of the root's type then come back whole.
func (x *evaluation) checkDefaultIncludes(root *compiledView) error {
	if slices.ContainsFunc(x.tree.Root.Children, func(n *query.Node) bool { return n.Use == query.Embed }) {
		return nil
	}
	for _, link := range root.Entry.Relations {
		target := root
		if link.Configuration != root.Entry.Name {
			var err error
			if target, err = x.related(link.Configuration); err != nil {
				return err
			}
		}
		if target != nil && model.ResourceType(target.Entry) == model.ResourceType(root.Entry) && (len(target.Entry.Rows) > 0 || target.Entry.Columns != nil) {
			return query.ErrNoFieldSet
		}
	}
	return nil
}
