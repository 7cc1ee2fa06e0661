// Package yamldoc reads YAML and JSON files as people save them, and collects
// every fault with its position instead of stopping at the first.
package yamldoc

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"github.com/squidgate/squidgate/internal/text"
	"github.com/squidgate/squidgate/policy"
)

// File is one parsed file and the problems found in it so far.
type File struct {
	// Documents are the roots of the file's documents, less the empty ones.
	Documents []*yaml.Node
	Problems  policy.Problems
	// Warnings are about text that loads, but probably not as it was meant.
	Warnings policy.Problems

	name      string
	budget    *Budget
	visits    int // how many more values of this file may be visited
	abandoned bool
	shape     shape
	names     map[string]string
	// lastSearched is the node that [File.WarnOfTypography] was last given.
	lastSearched *yaml.Node
}

// Parse reads data. A file that is empty, unparsable or over a limit has a
// problem and no documents.
func Parse(name string, data []byte) *File { return NewBudget().Parse(name, data) }

// Parse is [Parse] for one of several files that share the budget.
func (b *Budget) Parse(name string, data []byte) *File {
	f := &File{name: name, budget: b, visits: baseVisits + 2*len(data), names: map[string]string{}}
	decoded := bytes.TrimLeft(text.Decode(data), "\ufeff") // a file may be saved with a second byte-order mark
	if !f.checkText(decoded) || !f.checkShape(decoded) {
		return f
	}

	decoded = resolveJSONEscapes(decoded)
	documents, err := decode(decoded)
	switch {
	case err != nil:
		f.reportSyntax(decoded, err)
	case len(documents) == 0:
		f.reportAt(1, 1, "the file is empty")
	default:
		f.Documents = documents
		f.warnOfSwallowedText()
	}
	return f
}

// decode gives the roots of the documents that are not empty.
func decode(text []byte) ([]*yaml.Node, *syntaxError) {
	var roots []*yaml.Node
	source := &lineReader{text: text}
	for decoder := yaml.NewDecoder(source); ; {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			return roots, nil
		} else if err != nil {
			return nil, &syntaxError{cause: err, read: source.read}
		}
		if len(document.Content) > 0 && !IsNull(document.Content[0]) {
			roots = append(roots, document.Content[0])
		}
	}
}

// checkText finds the bytes that the YAML parser refuses without saying where.
func (f *File) checkText(text []byte) bool {
	line, column := 1, 1
	for len(text) > 0 {
		r, size := utf8.DecodeRune(text)
		switch {
		case r == '\n':
			line, column = line+1, 0
		case r == utf8.RuneError && size == 1:
			f.reportAt(line, column, fmt.Sprintf("byte 0x%02X is not UTF-8; the file may be in Windows-1252 or another code page: save it as UTF-8", text[0]))
			return false
		case r < ' ' && r != '\t' && r != '\r', r >= 0x7f && r < 0xa0 && r != 0x85:
			f.reportAt(line, column, fmt.Sprintf("the control character %U is not allowed", r))
			return false
		}
		text, column = text[size:], column+1
	}
	return true
}

var jsonEscape = regexp.MustCompile(`\\u[dD][89abAB]..\\u[dD][c-fC-F]..|\\.`)

// resolveJSONEscapes rewrites the two escapes of JSON that the YAML parser
// lacks: that of a slash, and a UTF-16 pair.
func resolveJSONEscapes(text []byte) []byte {
	if !bytes.Contains(text, []byte(`\`)) || !json.Valid(text) {
		return text
	}
	return jsonEscape.ReplaceAllFunc(text, func(escape []byte) []byte {
		var decoded string
		if len(escape) == 2 && escape[1] != '/' || json.Unmarshal(fmt.Appendf(nil, `"%s"`, escape), &decoded) != nil {
			return escape
		}
		return []byte(decoded)
	})
}

// At gives a node's position.
func (f *File) At(n *yaml.Node) policy.Position {
	return policy.Position{File: f.name, Line: n.Line, Column: n.Column}
}

// Report records a problem at a node.
func (f *File) Report(n *yaml.Node, message string) { f.reportAt(n.Line, n.Column, message) }

// Warn records a warning at a node.
func (f *File) Warn(n *yaml.Node, message string) { f.warnAt(n.Line, n.Column, message) }

func (f *File) warnAt(line, column int, message string) {
	if len(f.Warnings) == maxProblems {
		message = "there are too many warnings in this file to show them all"
	}
	if len(f.Warnings) <= maxProblems {
		f.Warnings = append(f.Warnings, f.problem(line, column, message))
	}
}

func (f *File) reportAt(line, column int, message string) {
	if len(f.Problems) == maxProblems {
		f.abandon(line, column, "there are too many errors in this file to go on")
	}
	if !f.abandoned {
		f.Problems = append(f.Problems, f.problem(line, column, message))
	}
}

func (f *File) problem(line, column int, message string) policy.Problem {
	return policy.Problem{Position: policy.Position{File: f.name, Line: line, Column: column}, Message: message}
}
