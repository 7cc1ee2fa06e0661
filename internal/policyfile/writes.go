package policyfile

import (
	"fmt"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/internal/policyfile/object"
	"github.com/squidgate/squidgate/internal/policyfile/yamldoc"
	"github.com/squidgate/squidgate/policy"
)

// writeKeys are the keys of one method under writes.
var writeKeys = table[model.Write]{
	replacingRow(Key{Name: "columns", Default: "the view's", Meaning: "The columns that may be written. They need not be readable."},
		columnsCodec, func(w *model.Write) **[]string { return &w.Columns }),
	plainRow(Key{Name: "rows", Default: "none", Meaning: "Conditions that hold as well as the view's, before and after the write."},
		rowsCodec, func(w *model.Write) *[]policy.Condition { return &w.Rows }),
}

var writesCodec = codec[[]model.Write]{
	kind: KindYAML,
	schema: `"type": "object", "propertyNames": {"pattern": "^([Pp][Oo][Ss][Tt]|[Pp][Aa][Tt][Cc][Hh]|[Dd][Ee][Ll][Ee][Tt][Ee])$"},
		"additionalProperties": {` + writeKeys.schema() + `}`,
	read: readWrites,
	write: func(writes []model.Write) object.Value {
		return mappingOf(writes, func(w *model.Write) (string, object.Value) { return w.Method, writeKeys.write(w) })
	},
	isDefault: isEmpty[model.Write],
}

func readWrites(r *reader, field yamldoc.Field) (writes []model.Write) {
	const form = "writes are listed by method, as in {PATCH: {columns: [title]}, DELETE: {}}"
	for _, method := range r.fieldsOf(field, form) {
		if method.Value.Kind != yaml.MappingNode || writeKeys.has(method.Name()) {
			r.Report(method.Key, form)
			continue
		}
		w := model.Write{Method: strings.ToUpper(method.Name()), At: r.At(method.Key)}
		writeKeys.read(r, r.Fields(method.Value, "an item of writes"), &w)
		writes = append(writes, w)
	}
	return writes
}

// freeArgument lets the caller choose an argument.
const freeArgument = "*"

// argumentsCodec keeps {}, a function with no arguments, apart from a table.
var argumentsCodec = codec[[]model.Argument]{
	kind:   KindYAML,
	schema: `"type": "object", "additionalProperties": {"allOf": [` + ref("operand") + `]}`,
	read:   readArguments,
	write: func(arguments []model.Argument) object.Value {
		return mappingOf(arguments, func(a *model.Argument) (string, object.Value) {
			switch {
			case a.Free:
				return a.Name, object.Text(freeArgument)
			case a.Value.Text == freeArgument && a.Type == "":
				return a.Name, object.Mapping{{Key: "value", Value: object.Text(freeArgument)}}
			}
			return a.Name, writeOperand(new(model.Fixes(*a)))
		})
	},
	isDefault: func(arguments []model.Argument) bool { return arguments == nil },
}

func readArguments(r *reader, field yamldoc.Field) []model.Argument {
	arguments := []model.Argument{}
	for _, named := range r.fieldsOf(field, `arguments are written as {words: "*", who: {claim: sub}}, or as {} for none`) {
		a := model.Argument{Name: named.Name(), At: r.At(named.Key)}
		if a.Free = named.Value.Kind == yaml.ScalarNode && named.Value.Value == freeArgument; a.Free {
			arguments = append(arguments, a)
			continue
		}

		faults := len(r.Problems)
		tests := appendTests(nil, r, named)
		if len(r.Problems) > faults {
			continue
		}
		fixed := tests[0]
		if fixed.Op != rows.In || fixed.Lookup != "" || len(fixed.Values) > 1 || named.Value.Kind == yaml.SequenceNode || fixed.Claim != "" && fixed.Values != nil {
			r.Report(named.Key, fmt.Sprintf(`the argument %.140q must be "*" for the caller to choose, one value, or a claim; to refuse it, leave it out`, a.Name))
			continue
		}
		if a.Claim, a.Issuer, a.Type = fixed.Claim, fixed.Issuer, fixed.Type; a.Claim == "" {
			a.Value = fixed.Values[0]
		}
		arguments = append(arguments, a)
	}
	return arguments
}
