package postgrest

import (
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/policy/internal/query"
)

// readColumnList reads the columns that a write sets, or that tell its rows apart.
func (p *parser) readColumnList(pair query.Pair) error {
	if !p.tree.ChangesTable() {
		return query.ParameterError("a parameter of writes is used on a read or a call", "The parameter "+query.Quote(pair.Key)+" belongs to writes of a table.",
			`Leave it out. To filter on a column of that name, put it in double quotes: "`+pair.Key+`"=eq.1.`)
	}
	list := &p.tree.Write.Key
	if pair.Key == keyColumns {
		list, p.tree.Write.KeyFirst = &p.tree.Write.Columns, p.tree.Write.Key != nil
	}
	if *list != nil {
		return repeated(pair.Key)
	}
	for p.start(pair.Value); len(*list) < query.MaxFields; {
		name, ok := p.name()
		if *list = append(*list, name); !ok {
			return p.syntaxError(pair.Key, "a column")
		}
		if !p.take(",") {
			return p.finish(pair.Key)
		}
	}
	return query.ErrTooManyFields
}

// isMisread reports whether PostgREST takes a pair in the query of a call for something other than an argument.
func isMisread(pair query.Pair) bool {
	return keyword(pair.Key) != "" || startsWithOperator(pair.Value)
}

// readArgument notes a pair in the query of a call, and reports whether it is just an argument.
func (p *parser) readArgument(pair query.Pair) (bool, error) {
	sent := &p.tree.Write
	if len(sent.Arguments) == query.MaxFields {
		return false, query.ErrTooManyFields
	}
	misread := isMisread(pair)
	if misread && p.tree.Input.Table.TakesArgument(pair.Key) { // whether or not it is a valid filter
		return false, query.MisreadError(pair.Key)
	}
	sent.Arguments = append(sent.Arguments, query.Argument{Pair: pair, Misread: misread})
	return !misread, nil
}

// printWrite writes the keys that say what is sent. For a checked write, columns is
// what the gate has judged: PostgREST then looks at no other key of the body.
func (p *printer) printWrite(t *query.Tree) error {
	sent := &t.Write
	for _, argument := range sent.Arguments {
		switch {
		case argument.Misread: // only in a request that the rules have not seen
		case isMisread(argument.Pair):
			return query.MisreadError(argument.Key)
		default:
			p.Key("")
			p.printName(argument.Key)
			p.Value(argument.Value)
		}
	}
	if sent.KeyFirst {
		p.printList(keyOnConflict, sent.Key)
	}
	if sent.Checked && t.ChangesTable() {
		if err := checkWrite(t); err != nil {
			return err
		}
		first := true
		for column := range sent.Body.Columns {
			p.printListed(keyColumns, column, first)
			first = false
		}
	} else {
		p.printList(keyColumns, sent.Columns)
	}
	if !sent.KeyFirst {
		p.printList(keyOnConflict, sent.Key)
	}
	return nil
}

func (p *printer) printList(key string, columns []string) {
	for i, column := range columns {
		p.printListed(key, column, i == 0)
	}
}

func (p *printer) printListed(key, column string, first bool) {
	if first {
		p.Key(key)
		p.Value("")
	} else {
		p.Raw(",")
	}
	p.printName(column)
}

// checkWrite refuses what PostgREST would not keep inside a view, though it does on a read.
func checkWrite(t *query.Tree) error {
	root := t.Root
	if t.Input.Method == methodPost {
		return nil
	}
	if len(root.Options) > 0 {
		// PostgREST picks the rows, and then writes to every row with the same values in the columns of order.
		return unsafeWrite("limit or offset", "it can then change rows that its filters do not match", "Leave them out, and pick the rows with a filter, as in id=in.(1,2).")
	}
	// All of these filter the write by the table's own columns of those names, which may be hidden.
	const readAfterwards = "Filter the write by its own columns, and read the related rows afterwards."
	for _, n := range t.Nodes()[1:] {
		if slices.ContainsFunc(n.Filters, func(filter query.Expr) bool { call, _ := withoutNot(&filter); return isGroup(call) }) {
			return unsafeWrite("'and' or 'or' on an embed", "the server applies it to the written table", readAfterwards)
		}
		if slices.ContainsFunc(n.View.Conditions, rows.Condition.IsGroup) {
			return query.UnenforceableError(n, "Send the update without that embed, and read the related rows afterwards.")
		}
	}
	if slices.ContainsFunc(root.Filters, func(filter query.Expr) bool { return !filter.Within(root) }) {
		return unsafeWrite("a test of an embed for null", "the server takes it for a test of a column", readAfterwards)
	}
	if strings.Contains(t.Preferences, "return=representation") {
		return checkResult(root)
	}
	return nil
}

func unsafeWrite(has, because, instead string) error {
	return &query.Error{
		Fault: query.Unenforceable, Cause: "a checked write has " + has, Hint: instead,
		Detail: "An update or a delete through your view may not have " + has + ", because " + because + ".",
	}
}

// checkResult refuses a result that lacks a column of the view's alternatives. PostgREST
// applies each group to the result again, and fails there on a column that is not selected.
func checkResult(root *query.Node) error {
	var missing []string
	for _, c := range root.View.Conditions {
		for test := range c.Tests() {
			selects := func(f query.Field) bool {
				return f.Kind == query.Star || f.Kind == query.Column && f.Name == test.Column
			}
			if name := query.Quote(test.Column); c.Op == rows.Any && !slices.ContainsFunc(root.Fields, selects) && !slices.Contains(missing, name) {
				missing = append(missing, name)
			}
		}
	}
	if missing == nil {
		return nil
	}
	err := query.UnenforceableError(root, "Select "+strings.Join(missing, " and ")+" too, if your view has them. "+
		"Otherwise send the write without asking for its result, and read the rows afterwards.")
	err.Cause = "the result of a write lacks a column of the view's alternatives"
	err.Detail = "Your view of " + query.Quote(root.View.Configuration) + " has alternatives, and the server can return the result of a write only with all the columns that they test."
	return err
}
