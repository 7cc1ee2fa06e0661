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
	"github.com/squidgate/squidgate/policy/internal/query"
)

// maxViewBytes keeps the two view headers inside Envoy's default header limit
// even when every byte of them has to be percent-encoded.
const maxViewBytes = 16 << 10

// knownMethods are those whose effect the dialects with views can judge.
var knownMethods = []string{"GET", "HEAD", "OPTIONS", "POST", "PUT", "PATCH", "DELETE"}

// CheckEntry lists what is wrong with one entry in a dialect. It does not look at
// other entries, so it cannot tell whether a relation leads anywhere.
func CheckEntry(e *Entry, dialect Dialect) Problems {
	if !slices.Contains(model.Dialects(nil), model.OrDefault(dialect)) {
		return unknownDialect(dialect, Position{})
	}
	c := entryChecker{dialect: dialect, traits: model.TraitsOf(dialect)}
	checkNames("configuration", []string{e.Name}, e.At.Name, &c.Problems)
	checkNames("configuration", e.References, e.At.References, &c.Problems)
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
	c.checkLinks(e.Relations)

	c.checkView(e, &Override{Columns: &e.Columns, Rows: &e.Rows, Methods: &e.Methods, AllowedRelations: &e.AllowedRelations})
	for i := range e.ByRole {
		o := &e.ByRole[i]
		if len(o.Roles) == 0 {
			c.add(o.At, fmt.Sprintf("an item of byRole in %q needs roles", e.Name))
		}
		checkRoleNames(o.Roles, o.At, &c.Problems)
		c.checkView(e.With(o), o)
	}
	return c.Problems
}

func (c *entryChecker) add(at Position, message string) { problem.Add(&c.Problems, at, message) }

type entryChecker struct {
	Problems
	dialect Dialect
	traits  query.Traits
}

// inDialect reports a key that the dialect does not have.
func (c *entryChecker) inDialect(key string, has bool, at Position) bool {
	if !has {
		c.add(at, notInDialect(key, c.dialect))
	}
	return has
}

// checkView checks the lists that set names, and then e, the view that results.
func (c *entryChecker) checkView(e *Entry, set *Override) {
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

	switch size, at := len(e.View)+len(e.ViewFilter), cmp.Or(e.At.View, e.At.Name); {
	case size > 0 && c.traits.Rewrites:
		c.add(at, fmt.Sprintf("view and viewFilter have no meaning in the %s dialect, where no backend would apply them; use columns and rows", c.dialect))
	case size > maxViewBytes:
		c.add(cmp.Or(set.At, e.At.Name), fmt.Sprintf("view and viewFilter of %q take %d bytes; they travel as headers, so the limit is 16 KiB together", e.Name, size))
	}
	if at := slices.IndexFunc(e.Methods, c.isWrite); at >= 0 && c.traits.Rewrites && (e.Columns != nil || len(e.Rows) > 0) {
		c.add(cmp.Or(set.At, e.At.Methods, e.At.Name), fmt.Sprintf(`%q allows %s through a view that hides columns or rows, and the gate does not read bodies; `+
			`allow it in a byRole item with columns: "*" and rows: {}, or leave methods at [GET]`, e.Name, e.Methods[at]))
	}
}

func (c *entryChecker) isWrite(method string) bool {
	return query.IsWrite(method) && slices.Contains(knownMethods, method)
}

func (c *entryChecker) checkMethods(methods []string, at Position) {
	for _, method := range methods {
		if !slices.Contains(knownMethods, method) {
			c.add(at, fmt.Sprintf("%.40q is not a method: use %s, in capitals", method, strings.Join(knownMethods, ", ")))
		}
	}
}

func (c *entryChecker) checkColumns(columns []string, at Position) {
	if columns != nil && len(columns) == 0 {
		c.add(at, `columns is empty: name at least one, or write "*" for all`)
	}
	seen := make(map[string]bool, len(columns))
	for _, column := range columns {
		c.checkColumn(column, seen, at)
	}
}

func (c *entryChecker) checkColumn(column string, seen map[string]bool, at Position) {
	switch {
	case column == "*":
		c.add(at, `* is not a column; for all of them write columns: "*", without a list`)
	case !isPlainText(column) || len(column) > limits.NameBytes:
		c.add(at, fmt.Sprintf("%.140q is not a valid column name: use 1 to 128 bytes of text with no control characters", column))
	case seen[column]:
		c.add(at, fmt.Sprintf("the column %q is named twice", column))
	}
	seen[column] = true
}

func (c *entryChecker) checkRows(rows []Condition) {
	if len(rows) == 0 || !c.inDialect("rows", c.traits.Rewrites, rows[0].At) {
		return
	}
	seen := make(map[string]bool, len(rows))
	for _, row := range rows {
		c.checkColumn(row.Column, seen, row.At)
		fault := func(what string) { c.add(row.At, fmt.Sprintf("the condition on %.140q %s", row.Column, what)) }
		switch {
		case row.Values != nil && len(row.Values) == 0:
			fault("has an empty list, which no row would match")
		case row.Claim != "" && row.Values != nil:
			fault("has both values and a claim")
		case row.Claim == "" && (row.Issuer != "" || row.Type != ""):
			fault("has an issuer or a type, but no claim")
		case row.Claim != "" && !isPlainText(row.Claim):
			fault("names a claim with a control character")
		case row.Type != "" && !row.Type.Known():
			fault(fmt.Sprintf("has the unknown type %.40q: use string, number, boolean, guid, date or datetime", row.Type))
		}
		for _, value := range row.Values {
			if !value.Valid() {
				fault(fmt.Sprintf("has the value %.140q, which is not a valid %s", value.Text, cmp.Or(value.Type, "value")))
			}
		}
	}
}

func (c *entryChecker) checkLinks(links []Link) {
	if len(links) == 0 || !c.inDialect("relations", c.traits.Rewrites, links[0].At) {
		return
	}
	seen := make(map[string]bool, len(links))
	for _, link := range links {
		c.checkRelationName(link.Name, link.At)
		checkNames("configuration", []string{link.Configuration}, link.At, &c.Problems)
		if seen[link.Name] {
			c.add(link.At, fmt.Sprintf("the relation %.140q is named twice", link.Name))
		}
		seen[link.Name] = true
	}
}

func (c *entryChecker) checkAllowedRelations(e *Entry) {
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
func (c *entryChecker) checkRelationName(name string, at Position) {
	valid := func(part string) bool {
		return part != "" && len(part) <= limits.NameBytes && !strings.ContainsFunc(part, func(r rune) bool {
			return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !unicode.IsMark(r) && !strings.ContainsRune("_- $", r)
		})
	}
	if first, hint, hinted := strings.Cut(name, "!"); !valid(first) || hinted && (!c.traits.Hints || !valid(hint)) {
		c.add(at, fmt.Sprintf("%.140q is not a valid relation name: use 1 to 128 bytes of letters, digits, spaces, _ and -", name))
	}
}
