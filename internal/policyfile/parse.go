package policyfile

import (
	"errors"
	"fmt"
	"slices"
	"strconv"

	"go.yaml.in/yaml/v3"

	"github.com/squidgate/squidgate/internal/policyfile/yamldoc"
	"github.com/squidgate/squidgate/policy"
)

// The limits of a policy, all files together. Package yamldoc has those on
// lists, nesting and aliases.
const (
	MaxBytes          = 64 << 20
	maxConfigurations = 500_000
)

// File is one policy file as it stands on disk.
type File struct {
	Name string
	Data []byte
}

// Parse merges files into one policy. The error is [policy.Problems], with
// every fault of every file.
func Parse(files []File) (*policy.Policy, error) {
	p, _, err := ParseWithWarnings(files)
	return p, err
}

// ParseWithWarnings is [Parse], and also gives the warnings that only the text
// shows. Those about its meaning come from [policy.Policy.Warnings].
func ParseWithWarnings(files []File) (*policy.Policy, policy.Problems, error) {
	if len(files) == 0 {
		return nil, nil, policy.Problems{{Message: "the policy is empty: it has no files"}}
	}

	r := newReader()
	def := policy.Definition{Scope: policy.DefaultScope}
	var problems, warnings policy.Problems
	size, budget := 0, yamldoc.NewBudget()
	for _, file := range files {
		if size += len(file.Data); size > MaxBytes {
			return nil, nil, TooLarge(file.Name)
		}
		r.File = budget.Parse(file.Name, file.Data)
		r.readFile(&def)
		problems, warnings = append(problems, r.Problems...), append(warnings, r.Warnings...)
		if r.Abandoned() {
			return nil, nil, problems.Sorted() // what was read so far is not worth checking
		}
	}
	if _, set := r.setAt["paths"]; !set {
		def.Paths = NewDefinition(def.Dialect).Paths
	}

	p, err := policy.New(def)
	if more, invalid := errors.AsType[policy.Problems](err); invalid || len(problems) > 0 {
		return nil, nil, append(problems, r.pointAtItems(more)...).Sorted()
	}
	return p, warnings.Sorted(), err
}

// TooLarge is the error for the file that takes a policy past [MaxBytes].
func TooLarge(file string) policy.Problems {
	return policy.Problems{{Position: policy.Position{File: file, Line: 1, Column: 1}, Message: "the policy is larger than the limit of 64 MiB"}}
}

// ParseEntry reads one custom configuration: the YAML or JSON object that
// stands under its name in a policy file. It accepts what is valid in at least
// one dialect. The error is [policy.Problems].
func ParseEntry(name string, data []byte) (*policy.Entry, error) {
	return parseEntry(name, data, problemsInBestDialect)
}

// ParseEntryIn is [ParseEntry] for a policy whose dialect is known.
func ParseEntryIn(dialect policy.Dialect, name string, data []byte) (*policy.Entry, error) {
	return parseEntry(name, data, func(e *policy.Entry) policy.Problems { return policy.CheckEntry(e, dialect) })
}

// ReadEntry gives as much of a configuration as can be read, and the faults of its
// text. It does not check what the configuration means.
func ReadEntry(name string, data []byte) (*policy.Entry, policy.Problems) {
	read := &policy.Entry{Name: name}
	_, err := parseEntry(name, data, func(e *policy.Entry) policy.Problems {
		read = e
		return nil
	})
	problems, _ := errors.AsType[policy.Problems](err)
	return read, problems
}

func parseEntry(name string, data []byte, check func(*policy.Entry) policy.Problems) (*policy.Entry, error) {
	r := newReader()
	r.File = yamldoc.Parse(name, data)
	if len(r.Documents) == 0 {
		return nil, r.Problems
	}
	if len(r.Documents) > 1 {
		r.Report(r.Documents[1], "a configuration is one document")
	}

	key := &yaml.Node{Value: name, Line: 1, Column: 1}
	entry := readEntry(r, yamldoc.Field{Key: key, Value: r.Documents[0]}, false)
	if problems := append(r.pointAtItems(check(&entry)), r.Problems...); len(problems) > 0 {
		return nil, problems.Sorted()
	}
	return &entry, nil
}

// problemsInBestDialect checks e in the dialect in which it has the fewest faults,
// among those that have all of its keys if any does.
func problemsInBestDialect(e *policy.Entry) policy.Problems {
	candidates := slices.DeleteFunc(slices.Clone(dialects), func(dialect policy.Dialect) bool {
		return slices.ContainsFunc(ownKeys, func(key EntryKey) bool { return !key.In(dialect) && key.isSet(e) })
	})
	if len(candidates) == 0 {
		candidates = viewDialects
	}
	var fewest policy.Problems
	for _, dialect := range candidates {
		problems := policy.CheckEntry(e, dialect)
		if len(problems) == 0 {
			return nil
		}
		if fewest == nil || len(problems) < len(fewest) {
			fewest = problems
		}
	}
	return fewest
}

// reader is the file that is being read, and what is known from earlier ones.
type reader struct {
	*yamldoc.File
	setAt    map[string]policy.Position // where each key stands that may be set only once
	oddItems map[listItem]policy.Position
}

// listItem is an item in quotes, and the position of the key of its list.
type listItem struct {
	key    policy.Position
	quoted string
}

func newReader() *reader {
	return &reader{setAt: map[string]policy.Position{}, oddItems: map[listItem]policy.Position{}}
}

func (r *reader) readFile(def *policy.Definition) {
	versioned := false
	for _, document := range r.Documents {
		fields := r.Fields(document, "a policy")
		versioned = versioned || slices.ContainsFunc(fields, func(field yamldoc.Field) bool { return field.Name() == "version" })
		policyKeys.read(r, fields, def)
	}
	if !versioned && len(r.Documents) > 0 {
		r.Report(r.Documents[0], `missing version: start the file with "version: 1"`)
	}
}

// maxOddItems bounds the memory that goes into pointing at items. Past it, a
// message points at the key of the list.
const maxOddItems = 10_000

// names reads a list, and notes where the items stand that may prove invalid.
func (r *reader) names(field yamldoc.Field) []string {
	var names []string
	for _, item := range r.Items(field) {
		names = append(names, item.Text)
		if !policy.ValidName(item.Text) && len(r.oddItems) < maxOddItems {
			r.oddItems[listItem{r.At(field.Key), fmt.Sprintf("%.140q", item.Text)}] = r.At(item.Node)
		}
	}
	return names
}

// pointAtItems moves each problem that starts with the name of a list's item
// from the list's key, which is all that package policy knows, to that item.
func (r *reader) pointAtItems(problems policy.Problems) policy.Problems {
	for i, problem := range problems {
		quoted, _ := strconv.QuotedPrefix(problem.Message) // empty if there is none
		if at, found := r.oddItems[listItem{problem.Position, quoted}]; found {
			problems[i].Position = at
		}
	}
	return problems
}
