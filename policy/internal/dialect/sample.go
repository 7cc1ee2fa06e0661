package dialect

import (
	"slices"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/policy/internal/query"
)

// SampleQuery writes a query, with its "?", that follows relations from the configuration
// root and asks for column at their end. With no column it asks for all that the view has.
// It is empty if the dialect cannot write it.
func SampleQuery(d model.Dialect, entry func(name string) *model.Entry, root string, relations []string, column string) string {
	t := query.NewTree()
	defer t.Release()
	n, e := t.Root, entry(root)
	for i := 0; ; i++ {
		var links []model.Link
		if e != nil {
			n.View.Configuration, n.View.Type, links = e.Name, model.ResourceType(e), e.Relations
		}
		if i == len(relations) {
			break
		}
		child, err := t.AddChild(n, relations[i], query.Embed)
		if err != nil {
			return ""
		}
		n.Fields = append(n.Fields, query.Field{Kind: query.Star}, query.Field{Kind: query.Related, Node: child})
		n, e = child, nil
		if at := slices.IndexFunc(links, func(link model.Link) bool { return link.Name == relations[i] }); at >= 0 {
			e = entry(links[at].Configuration)
		}
	}
	if column == "" {
		n.Fields = append(n.Fields, query.Field{Kind: query.Star})
	} else {
		n.Fields = append(n.Fields, query.Field{Kind: query.Column, Name: column})
		t.FieldSets = []query.FieldSet{{Type: n.View.Type, Names: []string{column}}}
	}
	printed, _ := t.Print(Named(d))
	return printed
}
