package policyfile

import (
	"fmt"
	"slices"

	"go.yaml.in/yaml/v3"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/limits"
	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/internal/policyfile/object"
	"github.com/squidgate/squidgate/internal/policyfile/yamldoc"
	"github.com/squidgate/squidgate/policy"
)

const anyOfKey = "anyOf"

var rowsCodec = codec[[]policy.Condition]{
	kind:   KindRows,
	schema: `"allOf": [` + ref("rows") + `]`,
	read: func(r *reader, field yamldoc.Field) []policy.Condition {
		if field.Value.Kind != yaml.MappingNode {
			r.Report(field.Value, field.Name()+" are written as {name: value, other: value}, or as {} for no condition; for alternatives, write anyOf: [{…}, {…}] inside")
			return nil
		}
		return model.Conditions(rows.And(readRows(r, field.Value, 0)...))
	},
	write:     func(conditions []policy.Condition) object.Value { return writeRows(model.Rows(conditions)) },
	isDefault: isEmpty[policy.Condition],
}

var segmentsCodec = func() codec[[]policy.Condition] {
	c := rowsCodec
	c.kind = KindYAML
	return c
}()

// rowsSchema also admits a column that is called anyOf.
var rowsSchema = `"type": "object", "additionalProperties": ` + ref("condition") + `, "properties": {"anyOf": {
	"description": "Alternatives, of which at least one must hold. Each is written as rows are.",
	"anyOf": [{"type": "array", "minItems": 1, "items": {"allOf": [` + ref("rows") + `], "minProperties": 1}}, ` + ref("condition") + `]}}`

var conditionSchema = `"anyOf": [{"type": "null"}, ` + ref("operand") + `, {` + operatorKeys.schema() + `, "minProperties": 1}]`

// operator is a key that tests a column in another way than by equality.
type operator struct {
	name    string
	op      rows.Op
	meaning string
}

var operators = []operator{
	{"not", rows.NotIn, "The column differs from a value, from each item of a list or from a claim, or it is not `null`."},
	{"gt", rows.Greater, "The column is greater than a value or a claim."},
	{"gte", rows.AtLeast, "The column is at least a value or a claim."},
	{"lt", rows.Less, "The column is less than a value or a claim."},
	{"lte", rows.AtMost, "The column is at most a value or a claim."},
	{"overlaps", rows.Overlaps, "The column is an array that shares an item with a list, a claim or a lookup."},
}

func isOperator(name string) bool {
	return slices.ContainsFunc(operators, func(o operator) bool { return o.name == name })
}

var operatorKeys = func() (keys table[columnTests]) {
	for _, o := range operators {
		keys = append(keys, operatorRow(o.name, o.op, o.meaning))
	}
	return keys
}()

// columnTests are the conditions that stand under one column.
type columnTests struct {
	column string
	tests  []rows.Condition
}

func operatorRow(name string, op rows.Op, meaning string) row[columnTests] {
	takesNull, schema := op == rows.NotIn, `"allOf": [`+ref("operand")+`]`
	if takesNull {
		schema = `"anyOf": [{"type": "null"}, ` + ref("operand") + `]`
	}
	return row[columnTests]{
		Key:    Key{Name: name, Meaning: meaning},
		schema: schema,
		nulls:  nullJudgedByReader,
		read: func(r *reader, field yamldoc.Field, into *columnTests) {
			test := rows.Condition{Op: op, Column: into.column, At: r.At(field.Key)}
			switch n := field.Value; {
			case !yamldoc.IsNull(n):
				readOperand(r, field, &test)
			case takesNull && n.Value != "":
				test.Op = rows.NotNull
			default:
				r.Report(field.Key, name+" needs a value; to test for null, write null or {not: null}")
			}
			into.tests = append(into.tests, test)
		},
		write: func(from *columnTests) object.Value {
			for i := range from.tests {
				switch test := &from.tests[i]; {
				case takesNull && test.Op == rows.NotNull:
					return null
				case test.Op == op:
					return writeOperand(test)
				}
			}
			return nil
		},
	}
}

const null = object.Literal("null")

// readRows gives the conditions of a mapping that stands inside depth anyOfs. It
// leaves out each one that has a fault.
func readRows(r *reader, mapping *yaml.Node, depth int) []rows.Condition {
	fields := r.Fields(mapping, "rows")
	all := slices.Grow([]rows.Condition(nil), len(fields))
	for _, field := range fields {
		faults, sound := len(r.Problems), len(all)
		if field.Name() == anyOfKey && listsMappings(field.Value) {
			all = append(all, readAlternatives(r, field, depth+1))
		} else {
			all = appendTests(all, r, field)
		}
		if len(r.Problems) > faults {
			all = all[:sound]
		}
	}
	return all
}

// listsMappings tells alternatives from the values of a column that is called anyOf.
func listsMappings(n *yaml.Node) bool {
	return n.Kind == yaml.SequenceNode && slices.ContainsFunc(n.Content, func(item *yaml.Node) bool {
		return yamldoc.Resolve(item).Kind == yaml.MappingNode
	})
}

func readAlternatives(r *reader, field yamldoc.Field, depth int) rows.Condition {
	alternatives := rows.Condition{Op: rows.Any, At: r.At(field.Key)}
	if depth > limits.AnyOfDepth { // an alias can make a mapping hold itself
		r.Report(field.Key, fmt.Sprintf("anyOf is nested more deeply than the limit of %d levels; list the alternatives side by side", limits.AnyOfDepth))
		return alternatives
	}
	for _, item := range r.Sequence(field) {
		if item.Kind != yaml.MappingNode {
			r.Report(item, "each item of anyOf is a mapping of conditions, such as {shared: true}")
			continue
		}
		faults := len(r.Problems)
		all := readRows(r, item, depth)
		if len(all) == 0 && len(r.Problems) == faults {
			r.Report(item, "this item of anyOf is empty, so it would hold for every row; give it a condition, or remove it")
		}
		alternatives.Items = append(alternatives.Items, rows.Condition{Op: rows.All, Items: all, At: r.At(item)})
	}
	return alternatives
}

// appendTests reads what stands under one column.
func appendTests(all []rows.Condition, r *reader, column yamldoc.Field) []rows.Condition {
	test := rows.Condition{Op: rows.In, Column: column.Name(), At: r.At(column.Key)}
	switch n := column.Value; {
	case yamldoc.IsNull(n):
		if test.Op = rows.Null; n.Value == "" {
			r.Report(column.Key, fmt.Sprintf("the column %.140q has no value: write null if it must be null", test.Column))
		}
	case listsMappings(n):
		r.Report(column.Key, adviseOnNesting(test.Column))
	case n.Kind == yaml.MappingNode:
		return append(all, readBraces(r, column, test)...)
	default:
		readOperand(r, column, &test)
	}
	return append(all, test)
}

// readBraces reads a mapping under a column: either what it must equal, or operators.
func readBraces(r *reader, column yamldoc.Field, equality rows.Condition) []rows.Condition {
	fields := r.Fields(column.Value, "a condition")
	var tests []yamldoc.Field
	for _, field := range fields {
		switch name := field.Name(); {
		case isOperator(name):
			tests = append(tests, field)
		case !operandKeys.has(name):
			reportUnknownTest(r, equality.Column, field)
			return nil
		}
	}

	switch len(tests) {
	case 0:
		readOperandKeys(r, column.Value, fields, &equality)
		return []rows.Condition{equality}
	case len(fields):
		into := columnTests{column: equality.Column}
		slices.SortFunc(tests, operatorKeys.compare)
		operatorKeys.read(r, tests, &into)
		return into.tests
	}
	r.Report(tests[0].Key, fmt.Sprintf("%s cannot stand beside claim, value, lookup, issuer or type; put those inside it, as in {%[1]s: {claim: level, type: number}}", tests[0].Name()))
	return nil
}

// writeRows puts the operators on one column together again. Two conditions that
// no file could hold give a key twice, so what is written does not load.
func writeRows(all rows.Condition) object.Mapping {
	mapping := object.Mapping{}
	conjuncts := all.Conjuncts()
	for len(conjuncts) > 0 {
		c, taken := &conjuncts[0], 1
		field := object.Field{Key: c.Column}
		switch c.Op {
		case rows.Any, rows.All:
			alternatives := make(object.Sequence, len(c.Items))
			for i, item := range c.Items {
				alternatives[i] = writeRows(item)
			}
			field = object.Field{Key: anyOfKey, Value: alternatives}
		case rows.Null:
			field.Value = null
		case rows.In:
			field.Value = writeOperand(c)
		default:
			tests := object.Mapping{}
			for taken = 0; taken < len(conjuncts) && conjuncts[taken].Column == c.Column; taken++ {
				written := operatorKeys.write(&columnTests{tests: conjuncts[taken : taken+1]})
				if len(written) == 0 && taken > 0 {
					break
				}
				tests = append(tests, written...)
			}
			field.Value = tests
		}
		mapping, conjuncts = append(mapping, field), conjuncts[taken:]
	}
	return mapping
}
