package query

import (
	"slices"
	"strconv"
)

// Redact takes all of the caller's text out of the tree but the names of
// columns and relations. Values become examples of their type, and aliases are
// numbered.
func (t *Tree) Redact() {
	r := redactor{aliases: map[string]string{}}
	for _, n := range t.nodes {
		n.Alias = r.alias(n.Alias)
		for i := range n.Fields {
			f := &n.Fields[i]
			f.Alias, f.Inside, f.Cast, f.ResultCast = r.alias(f.Alias), "", "", ""
		}
		r.exprs(n.Filters)
		r.exprs(n.Order)
		redactOptions(n.Options)
	}
	redactOptions(t.Parameters)
	for i := range t.Write.Arguments {
		t.Write.Arguments[i].Value = "1"
	}
	t.Write.Checked, t.Write.Body, t.Write.Proved = false, Body{}, nil
}

type redactor struct{ aliases map[string]string }

func (r redactor) alias(name string) string {
	if name != "" && r.aliases[name] == "" {
		r.aliases[name] = "alias" + strconv.Itoa(len(r.aliases)+1)
	}
	return r.aliases[name]
}

func (r redactor) exprs(exprs []Expr) {
	for i := range exprs {
		e := &exprs[i]
		e.Inside = ""
		switch {
		case e.Kind == Output:
			e.Text = r.alias(e.Text)
		case e.Kind == Literal && e.Type.Known():
			e.Text = e.Type.Example().Text
		case e.Kind == Literal:
			e.Type, e.Text = String, String.Example().Text
		}
		// A long list says no more than a short one.
		const kept = 3
		if len(e.Args) > kept && !slices.ContainsFunc(e.Args[1:], func(arg Expr) bool { return arg.Kind != Literal }) {
			e.Args = e.Args[:kept]
		}
		r.exprs(e.Args)
	}
}

// redactOptions replaces each value by 1, except true and false, which are words of
// the syntax.
func redactOptions(options []Pair) {
	for i, option := range options {
		if option.Value != "true" && option.Value != "false" {
			options[i].Value = "1"
		}
	}
}
