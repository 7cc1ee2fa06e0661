package policy

import (
	"github.com/squidgate/squidgate/policy/internal/query"

	"github.com/squidgate/squidgate/internal/model"
)

// Query writes a query, with its "?", that follows relations from the
// configuration root and asks for column at their end. With no column it asks
// for all that the view has, and with no relations either it is empty.
func (p *Policy) Query(root string, relations []string, column string) string {
	t := query.NewTree()
	defer t.Release()
	n, e := t.Root, p.Entry(root)
	for i := 0; ; i++ {
		if e != nil {
			n.View.Configuration, n.View.Type = e.Name, model.ResourceType(e)
		}
		if i == len(relations) {
			break
		}
		child, err := t.AddChild(n, relations[i], query.Embed)
		if err != nil {
			return ""
		}
		n.Fields = append(n.Fields, query.Field{Kind: query.Star}, query.Field{Kind: query.Related, Node: child})
		if n = child; e != nil {
			e = p.Entry(linkTarget(e, relations[i]))
		}
	}
	if column == "" {
		n.Fields = append(n.Fields, query.Field{Kind: query.Star})
	} else {
		n.Fields = append(n.Fields, query.Field{Kind: query.Column, Name: column})
		t.FieldSets = []query.FieldSet{{Type: n.View.Type, Names: []string{column}}}
	}
	printed, _ := t.Print(p.dialect) // a name that the dialect cannot print leaves it empty
	return printed
}
