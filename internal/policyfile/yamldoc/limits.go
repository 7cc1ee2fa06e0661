package yamldoc

import (
	"runtime/debug"

	"go.yaml.in/yaml/v3"
)

// The limits. A value is a key, a scalar, a list, a mapping or a comment line.
const (
	// maxItems bounds the items of one list, and the keys of one mapping.
	maxItems = 500_000
	// maxDepth bounds how deeply lists and mappings stand in one another.
	maxDepth = 64
	// maxValues bounds the values that are written in the files of one [Budget].
	// The parser takes about 170 bytes for each.
	maxValues = 8_000_000
	// maxVisits bounds the values of one [Budget] with aliases written out. One
	// file also gets no more than baseVisits and two for each of its bytes.
	maxVisits  = 10_000_000
	baseVisits = 1_000_000
	// bytesPerVisit is how much text counts as one more value.
	bytesPerVisit = 32
	// maxProblems bounds the errors of one file, and its warnings.
	maxProblems = 1000
)

const (
	tooManyItems  = "this list or mapping has more than the limit of 500,000 items"
	tooDeep       = "lists and mappings are nested more deeply than the limit of 64 levels"
	tooManyValues = "there are more than the limit of 8,000,000 keys, values and comment lines"
	tooManyVisits = "anchors and aliases make this file too large: written out, the limit is 1,000,000 values and two more for each byte of the file"
	overBudget    = "the files are too large: with aliases and comma lists written out, the limit is 10,000,000 values in all"
)

// GiveBackMemory returns to the system what reading so many bytes of YAML took, which
// is some fifty times as much. A server would otherwise keep most of it for minutes.
func GiveBackMemory(bytesRead int) {
	if bytesRead >= 256<<10 {
		debug.FreeOSMemory()
	}
}

// Budget is how much several files may hold together.
type Budget struct{ values, visits int }

// NewBudget returns a budget of which nothing has been spent.
func NewBudget() *Budget { return &Budget{values: maxValues, visits: maxVisits} }

// Abandon reports that the file is over a limit. From then on it reads as empty,
// and no further problem is recorded.
func (f *File) Abandon(at *yaml.Node, message string) { f.abandon(at.Line, at.Column, message) }

// Abandoned reports whether the file was over a limit, and so not read to its end.
func (f *File) Abandoned() bool { return f.abandoned }

func (f *File) abandon(line, column int, message string) {
	if !f.abandoned {
		f.abandoned, f.Problems = true, append(f.Problems, f.problem(line, column, message))
	}
}

// checkShape applies the limits before the parser has spent memory on the text.
func (f *File) checkShape(text []byte) bool {
	f.shape = measure(text, f.budget.values)
	f.budget.values -= f.shape.values
	if f.shape.overLimit != "" {
		f.abandon(f.shape.overLimitLine, 1, f.shape.overLimit)
	}
	return !f.abandoned
}

// visit counts what stands directly in n, and reports whether it may be read.
// Aliases let a small file stand for a huge one, so each visit counts anew.
func (f *File) visit(n *yaml.Node) bool {
	if n.Kind == yaml.MappingNode {
		pairs := len(n.Content) / 2
		return f.visitItems(n, pairs) && f.spend(n, pairs) // once for the keys, and once for the values
	}
	return f.visitItems(n, len(n.Content))
}

func (f *File) visitItems(list *yaml.Node, items int) bool {
	if items > maxItems {
		f.Abandon(list, tooManyItems)
	}
	return f.spend(list, items)
}

// visitText counts a long scalar, which whoever uses it has to go through.
func (f *File) visitText(n *yaml.Node) bool { return f.spend(n, len(n.Value)/bytesPerVisit) }

func (f *File) spend(at *yaml.Node, visits int) bool {
	f.visits -= visits
	f.budget.visits -= visits
	switch {
	case f.visits < 0:
		f.Abandon(at, tooManyVisits)
	case f.budget.visits < 0:
		f.Abandon(at, overBudget)
	}
	return !f.abandoned
}
