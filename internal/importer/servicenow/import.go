// Package servicenow turns an export of a ServiceNow configuration table into
// policy entries. Wherever an export can be read in two ways, and one of them
// would give more access, it stops and says why.
package servicenow

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/policy"
)

// exportLimit is where ServiceNow silently stops an export, by default.
const exportLimit = 10_000

// Options say what the export itself does not.
type Options struct {
	// Columns maps a key of [Fields] to its column, or to "" if it has none.
	Columns map[string]string
	// Encoding names the code page of an export that is not Unicode.
	Encoding string
	// Predefined makes entries of that layer, which have no roles.
	Predefined bool
}

// Result is an export as policy.
type Result struct {
	// Entries are sorted by name, and are valid.
	Entries []policy.Entry
	// Open names those that anyone with API access reaches.
	Open     []string
	Warnings []string
}

// importer gathers warnings on the way.
type importer struct {
	Options
	warnings []string
}

func (im *importer) warn(warning string) { im.warnings = append(im.warnings, warning) }

// Import reads Table API JSON, JSONv2, CSV or XML, and tells which by the
// content. The error has a line for each fault.
func Import(data []byte, o Options) (Result, error) {
	im := &importer{Options: o, warnings: []string{}}
	t, err := im.readTable(data)
	if err != nil {
		return Result{}, err
	}
	if len(t.records) == 0 {
		return Result{}, errors.New("the export has no records")
	}
	columns, err := im.matchColumns(t.columns)
	if err != nil {
		return Result{}, err
	}
	entries, err := im.entries(t.records, columns)
	if err != nil {
		return Result{}, err
	}
	if len(t.records) == exportLimit {
		im.warn("the export has exactly 10,000 records, where ServiceNow stops by default, so some may be missing")
	}
	slices.SortFunc(entries, func(a, b policy.Entry) int { return strings.Compare(a.Name, b.Name) })
	result := Result{Entries: entries, Open: []string{}}
	for _, e := range entries {
		if e.Open {
			result.Open = append(result.Open, e.Name)
			im.warn(fmt.Sprintf("%s has an empty Roles cell, so it is open to anyone with the rest role", e.Name))
		}
	}
	if len(result.Open) == len(entries) && len(entries) > 1 {
		im.warn("every Roles cell is empty; check that the user who made the export may read that field")
	}
	result.Warnings = im.warnings
	return result, nil
}

func (im *importer) readTable(data []byte) (table, error) {
	text, err := im.decode(data)
	if err != nil {
		return table{}, err
	}
	switch start := strings.TrimSpace(text); {
	case start == "":
		return table{}, errors.New("the export is empty")
	case start[0] == '{', start[0] == '[':
		return readJSON(text)
	case start[0] == '<':
		return im.readXML(text)
	}
	return im.readCSV(text)
}
