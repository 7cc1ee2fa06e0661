package policy

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/limits"
	"github.com/squidgate/squidgate/internal/model/problem"
	"github.com/squidgate/squidgate/internal/model/view"
	"github.com/squidgate/squidgate/policy/internal/query"
)

// maxViewBytes keeps the two view headers inside Envoy's default header limit
// even when every byte of them has to be percent-encoded.
const maxViewBytes = 16 << 10

// knownMethods are those whose effect the dialects with views can judge.
var knownMethods = []string{"GET", "HEAD", "OPTIONS", "POST", "PUT", "PATCH", "DELETE"}

// CheckEntry lists what is wrong with one entry in a dialect. It does not look at
// the rest of a policy, so it cannot tell whether a relation or a lookup is defined.
func CheckEntry(e *Entry, dialect Dialect) Problems {
	if !slices.Contains(model.Dialects(nil), model.OrDefault(dialect)) {
		return unknownDialect(dialect, Position{})
	}
	c := checker{dialect: model.OrDefault(dialect), traits: model.TraitsOf(dialect)}
	c.checkEntry(e)
	return c.Problems
}

// checker collects the faults of the parts of a policy.
type checker struct {
	Problems
	dialect Dialect
	traits  query.Traits
	// lookups are those of the policy, or nil if there is no policy to ask.
	lookups map[string]*compiledLookup
}

func (p *Policy) newChecker() *checker {
	return &checker{dialect: p.Dialect(), traits: p.traits, lookups: p.lookups}
}

// checkEntry lists what is wrong with an entry that would be one of p's.
func (p *Policy) checkEntry(e *Entry) Problems {
	c := p.newChecker()
	c.checkEntry(e)
	return c.Problems
}

func (c *checker) checkEntry(e *Entry) {
	checkNames("configuration", []string{e.Name}, e.At.Name, &c.Problems)
	checkNames("configuration", e.References, e.At.References, &c.Problems)
	if len(e.References) > 0 {
		c.inDialect("references", c.hasRelations(), e.At.References)
	}
	checkRoleNames(e.Roles, e.At.Roles, &c.Problems)
	switch {
	case e.Predefined && (e.Open || len(e.Roles) > 0):
		c.add(e.At.Roles, fmt.Sprintf("predefined %q cannot have roles: make a custom configuration of the same name", e.Name))
	case e.Open && len(e.Roles) > 0:
		c.add(e.At.Roles, fmt.Sprintf("%q is open and also names roles", e.Name))
	}
	if e.ResourceType != "" && c.inDialect("resourceType", c.traits.ResourceTypes, e.At.Name) {
		checkNames("resource type", []string{e.ResourceType}, e.At.Name, &c.Problems)
	}
	if e.NoCountColumn && c.inDialect("noCountColumn", c.traits.Hints, e.At.Name) && namesColumn(e, "count") {
		c.add(cmp.Or(e.At.Columns, e.At.Name), fmt.Sprintf("%q names the column count, so it cannot have noCountColumn; if the table has that column, remove the key", e.Name))
	}
	c.checkLinks(e.Relations)

	c.checkView(e, &Override{
		Columns: &e.Columns, Rows: &e.Rows, Methods: &e.Methods, AllowedRelations: &e.AllowedRelations,
		Writes: &e.Writes, Arguments: &e.Arguments, Segments: &e.Segments,
	})
	for i := range e.ByRole {
		o := &e.ByRole[i]
		if len(o.Roles) == 0 {
			c.add(o.At, fmt.Sprintf("an item of byRole in %q needs roles", e.Name))
		}
		checkRoleNames(o.Roles, o.At, &c.Problems)
		if o.Arguments != nil && (*o.Arguments == nil) != (e.Arguments == nil) {
			c.add(o.At, fmt.Sprintf("%q would be a function for some callers and a table for others; give the configuration itself arguments too", e.Name))
		}
		c.checkView(e.With(o), o)
	}
}

// namesColumn reports whether any view of e shows, tests or writes a column.
func namesColumn(e *Entry, column string) bool {
	names := func(columns []string, conditions []Condition) bool {
		for test := range model.Rows(conditions).Tests() {
			if test.Column == column {
				return true
			}
		}
		return slices.Contains(columns, column)
	}
	return names(e.Columns, e.Rows) ||
		slices.ContainsFunc(e.Writes, func(w model.Write) bool { return names(nil, w.Rows) || w.Columns != nil && names(*w.Columns, nil) }) ||
		slices.ContainsFunc(e.ByRole, func(o Override) bool { return namesColumn(new(Entry).With(&o), column) })
}

func (c *checker) add(at Position, message string) { problem.Add(&c.Problems, at, message) }

func (c *checker) hasRelations() bool { return c.traits.Rewrites || c.traits.PassesViews }

// inDialect reports a key that the dialect does not have.
func (c *checker) inDialect(key string, has bool, at Position) bool {
	if !has {
		c.add(at, notInDialect(key, c.dialect))
	}
	return has
}

// checkView checks the lists that set names, and then e, the view that results.
func (c *checker) checkView(e *Entry, set *Override) {
	if set.Columns != nil && (e.Columns != nil || set.Roles != nil) && c.inDialect("columns", c.traits.Rewrites, cmp.Or(e.At.Columns, e.At.Name)) {
		c.checkColumns(e.Columns, cmp.Or(e.At.Columns, e.At.Name))
	}
	if set.Rows != nil {
		c.checkRows(e.Rows)
	}
	if set.AllowedRelations != nil {
		c.checkAllowedRelations(e)
	}
	if set.Methods != nil {
		c.checkMethods(e.Methods, cmp.Or(e.At.Methods, e.At.Name))
	}
	if set.Segments != nil {
		c.checkSegments(e.Segments)
	}
	if set.Writes != nil {
		c.checkWrites(e)
	}
	if set.Arguments != nil {
		c.checkArguments(e)
	}
	if e.Arguments != nil {
		c.checkFunction(e)
	}
	if e.RelationsRestricted || len(e.AllowedRelations) > 0 {
		c.inDialect("a restriction of relations", c.hasRelations(), cmp.Or(e.At.Relations, e.At.Name))
	}

	switch size, at := len(e.View)+len(e.ViewFilter), cmp.Or(e.At.View, e.At.Name); {
	case size > 0 && c.traits.Rewrites:
		c.add(at, fmt.Sprintf("view and viewFilter have no meaning in the %s dialect, where no backend would apply them; use columns and rows", c.dialect))
	case size > 0 && !c.traits.PassesViews:
		c.add(at, notInDialect("view or viewFilter", c.dialect))
	case size > maxViewBytes:
		c.add(cmp.Or(set.At, e.At.Name), fmt.Sprintf("view and viewFilter of %q take %d bytes; they travel as headers, so the limit is 16 KiB together", e.Name, size))
	}
	c.checkWriteMethods(e, cmp.Or(set.At, e.At.Methods, e.At.Name))
}

// checkWriteMethods refuses the methods that could not be kept inside the view.
func (c *checker) checkWriteMethods(e *Entry, at Position) {
	limited := e.Columns != nil || len(e.Rows) > 0 || len(e.Writes) > 0
	for _, method := range e.Methods {
		switch {
		case !query.IsWrite(method) || !slices.Contains(knownMethods, method) || !c.traits.Rewrites:
		case !c.traits.CheckedWrites && limited:
			c.add(at, fmt.Sprintf(`%q allows %s through a view that hides columns or rows, and in the %s dialect the gate does not read bodies; leave methods at [GET]. `+
				`Only a separate role that may read and write every row can have a byRole item with that method, columns: "*" and rows: {}`, e.Name, method, c.dialect))
			return
		case e.Arguments != nil && method != "POST":
			c.add(at, fmt.Sprintf("%q is a function, so it cannot allow %s; use GET or POST", e.Name, method))
		case limited && method == "PUT":
			c.add(at, fmt.Sprintf("%q allows PUT, which could take over a row outside its view or its writes; use POST and PATCH", e.Name))
		}
	}
}

func (c *checker) checkWrites(e *Entry) {
	if len(e.Writes) == 0 || !c.inDialect("writes", c.traits.CheckedWrites, cmp.Or(e.At.Writes, e.At.Name)) {
		return
	}
	seen := map[string]bool{}
	for _, w := range e.Writes {
		c.checkOnce("method", w.Method, seen, w.At)
		switch {
		case !slices.Contains([]string{view.Insert, view.Update, view.Delete}, w.Method):
			c.add(w.At, fmt.Sprintf("%.40q cannot stand in writes: use POST to insert, PATCH to update or DELETE", w.Method))
		case !slices.Contains(e.Methods, w.Method):
			c.add(w.At, fmt.Sprintf("writes has %s, which methods does not allow; add it to methods, or remove it here", w.Method))
		case w.Columns != nil && w.Method == view.Delete:
			c.add(w.At, "DELETE removes whole rows, so it cannot have columns; limit it with rows")
		case w.Columns != nil:
			c.checkColumns(*w.Columns, w.At)
		}
		c.checkRows(w.Rows)
	}
}

func (c *checker) checkArguments(e *Entry) {
	if e.Arguments == nil || !c.inDialect("arguments", c.traits.CheckedWrites, cmp.Or(e.At.Arguments, e.At.Name)) {
		return
	}
	seen := map[string]bool{}
	for _, a := range e.Arguments {
		c.checkOnce("argument", a.Name, seen, a.At)
		switch {
		case a.Name == "*":
			c.add(a.At, `* is not an argument; name each one, as in {words: "*"}`)
		case a.Free:
			c.checkColumn(a.Name, a.At)
		default:
			c.checkTest(new(model.Fixes(a)))
		}
	}
}

// checkFunction refuses the keys of a table.
func (c *checker) checkFunction(e *Entry) {
	if len(e.Rows) > 0 {
		c.add(e.Rows[0].At, fmt.Sprintf("%q is a function, and rows would filter its result but not what it does; fix an argument instead, as in arguments: {who: {claim: sub}}", e.Name))
	}
	if len(e.Writes) > 0 {
		c.add(cmp.Or(e.At.Writes, e.At.Name), fmt.Sprintf("%q is a function, so it cannot have writes; arguments says what a caller may send", e.Name))
	}
}

func (c *checker) checkMethods(methods []string, at Position) {
	for _, method := range methods {
		if !slices.Contains(knownMethods, method) {
			c.add(at, fmt.Sprintf("%.40q is not a method: use %s, in capitals", method, strings.Join(knownMethods, ", ")))
		}
	}
}

func (c *checker) checkColumns(columns []string, at Position) {
	if columns != nil && len(columns) == 0 {
		c.add(at, `columns is empty: name at least one, or write "*" for all`)
	}
	seen := make(map[string]bool, len(columns))
	for _, column := range columns {
		c.checkColumn(column, at)
		c.checkOnce("column", column, seen, at)
	}
}

func (c *checker) checkColumn(column string, at Position) {
	switch {
	case column == "*":
		c.add(at, `* is not a column; for all of them write columns: "*", without a list`)
	case !isPlainText(column) || len(column) > limits.NameBytes:
		c.add(at, fmt.Sprintf("%.140q is not a valid column name: use 1 to 128 bytes of text with no control characters", column))
	}
}

func (c *checker) checkOnce(kind, name string, seen map[string]bool, at Position) {
	if seen[name] {
		c.add(at, fmt.Sprintf("the %s %.140q is named twice", kind, name))
	}
	seen[name] = true
}

func (c *checker) checkLinks(links []Link) {
	if len(links) == 0 || !c.inDialect("relations", c.traits.Rewrites, links[0].At) {
		return
	}
	seen := make(map[string]bool, len(links))
	for _, link := range links {
		c.checkRelationName(link.Name, link.At)
		checkNames("configuration", []string{link.Configuration}, link.At, &c.Problems)
		c.checkOnce("relation", link.Name, seen, link.At)
	}
}

func (c *checker) checkAllowedRelations(e *Entry) {
	if !c.traits.Rewrites {
		checkNames("relation", e.AllowedRelations, e.At.Relations, &c.Problems)
		return
	}
	for _, path := range e.AllowedRelations {
		for name := range strings.SplitSeq(path, ".") {
			c.checkRelationName(name, e.At.Relations)
		}
	}
}

// checkRelationName checks a relation's name in the dialects with views, where
// relations are named after tables, columns and keys. A dot would make a path
// ambiguous.
func (c *checker) checkRelationName(name string, at Position) {
	valid := func(part string) bool {
		return isPlainText(part) && len(part) <= limits.NameBytes && !strings.ContainsFunc(part, func(r rune) bool {
			if c.traits.Hints { // the dialect can quote a name
				return r == '.' || r == '!'
			}
			return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !unicode.IsMark(r) && !strings.ContainsRune("_- $", r)
		})
	}
	parts := []string{name}
	if c.traits.Hints {
		parts = strings.SplitN(name, "!", 2)
	} else if c.traits.ComplexColumns {
		parts = strings.Split(name, "/")
	}
	if slices.ContainsFunc(parts, func(part string) bool { return !valid(part) }) {
		c.add(at, fmt.Sprintf("%.140q is not a valid relation name: use 1 to 128 bytes of letters, digits, spaces, _ and -", name))
	}
}
