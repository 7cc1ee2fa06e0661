package query

import (
	"errors"
	"net/url"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/internal/model/limits"
)

// parameterDialect prints a tree's parameters and nothing else.
type parameterDialect struct{ Dialect }

func (parameterDialect) Print(p *Printer, t *Tree) error {
	for _, parameter := range t.Parameters {
		p.Key(parameter.Key)
		p.Value(parameter.Value)
	}
	return nil
}

func TestNoByteBecomesASeparator(t *testing.T) {
	for c := range 256 {
		text := "a" + string([]byte{byte(c)}) + "b"
		tree := NewTree()
		tree.Path = Path{Segments: []string{text}, TrailingSlash: true}
		tree.Parameters = []Pair{{text, text}, {"last", ""}}
		target, err := tree.Print(parameterDialect{})
		if err != nil {
			t.Fatal(err)
		}
		path, query, _ := strings.Cut(target, "?")
		segment, _ := url.PathUnescape(strings.Trim(path, "/"))
		values, _ := url.ParseQuery(query)
		if segment != text || strings.Count(path, "/") != 2 || len(values) != 2 || values.Get(text) != text {
			t.Errorf("%q is printed as %s", text, target)
		}
		if strings.ContainsAny(path, ` "#;<>\`) || strings.ContainsAny(query, ` "#'+;<>?`) {
			t.Errorf("a browser or a server would change %s", target)
		}
	}
}

func TestATargetMayReachItsLimitButNotPassIt(t *testing.T) {
	for over, want := range []error{nil, ErrTooLong} {
		tree := NewTree()
		tree.Parameters = []Pair{{"k", strings.Repeat("v", limits.PrintedTargetBytes-len("?k=")+over)}}
		if _, err := tree.Print(parameterDialect{}); !errors.Is(err, want) {
			t.Errorf("%d bytes over: got %v", over, err)
		}
	}
}
