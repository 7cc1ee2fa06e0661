package servicenow

import (
	"slices"
	"strings"
)

// table is an export, whatever its format.
type table struct {
	columns []string
	known   map[string]bool // the columns
	records []record
}

// record is one row. A column that it does not have is not in cells.
type record struct {
	place string // such as "line 3"
	cells map[string]cell
}

// cell has a fault if it could not be read, which matters only in a column
// that is used.
type cell struct{ text, fault string }

// set adds a cell. A second one of a name could contradict the first.
func (t *table) set(r *record, column string, c cell) {
	if _, twice := r.cells[column]; twice {
		c.fault = "it occurs twice"
	}
	if t.known == nil {
		t.known = map[string]bool{}
	}
	if !t.known[column] {
		t.known[column], t.columns = true, append(t.columns, column)
	}
	r.cells[column] = c
}

// part is a piece of a field that has several: a member of a JSON object, or an
// attribute, a child or the text of an XML element.
type part struct {
	name string
	cell
}

func (p part) isForm() bool { return p.name == "value" || p.name == "display_value" }

func (p part) isEmpty() bool { return p.fault == "" && strings.TrimSpace(p.text) == "" }

// cellOf chooses between the two forms of a field. The stored value is the
// exact one, but in a reference it is a sys_id. A field is empty only if all its
// parts are: a user who may not see what it points at gets a link and no name.
func cellOf(parts []part) cell {
	forms := map[string]part{}
	for _, p := range parts {
		if _, twice := forms[p.name]; twice {
			return cell{fault: "its " + p.name + " occurs twice"}
		} else if p.isForm() {
			forms[p.name] = p
		}
	}
	chosen, display := forms["value"], forms["display_value"]
	if !display.isEmpty() && (chosen.isEmpty() || chosen.fault == isNull || sysID.MatchString(chosen.text)) {
		chosen = display
	}
	if chosen.isEmpty() && slices.ContainsFunc(parts, func(p part) bool { return !p.isEmpty() }) {
		chosen.fault = "it points at something but gives no name; is that hidden from the user who exported it?"
	}
	return chosen.cell
}
