// Package manual reads the README and the pages under docs, for the tests that
// run their examples.
package manual

import (
	"fmt"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

// The pages whose console blocks need more than the binary. A suite of its own
// follows each list, and "make test" runs the blocks of every other page.
var (
	// PostgRESTPages are followed by "make test-backends", in one shell.
	PostgRESTPages = []string{"docs/tutorial.md"}
	// ClusterPages are followed by "make test-deploy", on one API server.
	ClusterPages = []string{"docs/kubernetes.md", "docs/meshes.md"}
)

// Page is one Markdown file.
type Page struct {
	// Name is its path from the repository's root.
	Name string
	// Prose is its text with the lines of each fenced block left empty.
	Prose  string
	Blocks []Block
}

// Block is one fenced block.
type Block struct {
	// At is its place, as PAGE:LINE.
	At             string
	Language, Text string
	// Recipe is the name in a line "<!-- recipe: NAME -->" above it, by which a test finds it.
	Recipe string
}

var (
	openingFence = regexp.MustCompile("^( *)(```|~~~)(.*)\n")
	recipeMark   = regexp.MustCompile(`^ *<!-- recipe: (\S+) -->`)
)

// Pages reads the whole manual.
func Pages(t testing.TB) []Page {
	t.Helper()
	files, err := filepath.Glob(rig.Path("docs/*.md"))
	if err != nil || len(files) == 0 {
		t.Fatalf("found no pages: %v", err)
	}
	pages := []Page{Read(t, "README.md")}
	for _, file := range files {
		pages = append(pages, Read(t, "docs/"+filepath.Base(file)))
	}
	return pages
}

// Read reads the page at a path from the repository's root.
func Read(t testing.TB, name string) Page {
	t.Helper()
	return Parse(t, name, rig.ReadFile(t, rig.Path(name)))
}

// Parse splits the text of a page into prose and blocks.
func Parse(t testing.TB, name, text string) Page {
	t.Helper()
	page := Page{Name: name}
	var prose strings.Builder
	var open *Block
	var indent, fence, previous string
	number := 0

	for line := range strings.Lines(text) {
		number++
		kept := "\n"
		switch opening := openingFence.FindStringSubmatch(line); {
		case open != nil && strings.TrimSpace(line) == fence:
			page.Blocks, open = append(page.Blocks, *open), nil
		case open != nil:
			open.Text += strings.TrimPrefix(line, indent)
		case opening != nil:
			indent, fence = opening[1], opening[2]
			open = &Block{At: fmt.Sprintf("%s:%d", name, number), Language: opening[3]}
			if mark := recipeMark.FindStringSubmatch(previous); mark != nil {
				open.Recipe = mark[1]
			}
		default:
			kept = line
		}
		prose.WriteString(kept)
		previous = line
	}
	if open != nil {
		t.Fatalf("%s: the block is never closed", open.At)
	}

	page.Prose = prose.String()
	return page
}

// Recipe returns the text of the block that is marked with this name.
func (p Page) Recipe(t testing.TB, name string) string {
	t.Helper()
	for _, block := range p.Blocks {
		if block.Recipe == name {
			return block.Text
		}
	}
	t.Fatalf("%s has no recipe %s", p.Name, name)
	return ""
}
