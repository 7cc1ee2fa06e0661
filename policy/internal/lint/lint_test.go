package lint_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/squidgate/squidgate/internal/policyfile"
	"github.com/squidgate/squidgate/internal/testkit/proptest"
	"github.com/squidgate/squidgate/policy"
)

func TestMain(m *testing.M) { proptest.Main(m, 1000) }

func load(text string) (*policy.Policy, error) {
	return policyfile.Parse([]policyfile.File{{Name: "p", Data: []byte(text + "\nversion: 1\nscope: \"\"\n")}})
}

// Each file of testdata holds policies with a line --- between them. A line must have a
// warning for each "# warns: words" at its end, and no other.
func TestEachWarningStandsOnItsLine(t *testing.T) {
	files, err := filepath.Glob("testdata/*.yaml")
	if err != nil || len(files) == 0 {
		t.Fatal(files, err)
	}
	for _, file := range files {
		data, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		before := 0
		for text := range strings.SplitSeq(string(data), "\n---\n") {
			p, err := load(text)
			if err != nil {
				t.Fatalf("%s, counting from line %d: %v", file, before, err)
			}
			got, lines := p.Warnings(), strings.Split(text, "\n")
			if strings.Contains(got.Error(), "%!") {
				t.Errorf("a message is garbled:\n%v", got)
			}
			for i, line := range lines {
				for _, want := range strings.Split(line, " # warns: ")[1:] {
					at := slices.IndexFunc(got, func(w policy.Problem) bool { return w.Line == i+1 && strings.Contains(w.Message, want) })
					if at < 0 {
						t.Errorf("%s:%d: no warning has %q", file, before+i+1, want)
					} else {
						got = slices.Delete(got, at, at+1)
					}
				}
			}
			for _, w := range got {
				t.Errorf("%s:%d: unexpected: %s", file, before+w.Line, w.Message)
			}
			before += len(lines) + 1
		}
	}
}

const hiddenIDs = "may list the ids"

// The warning about hidden ids rests on which two views one caller can get. Here every caller is tried.
func TestViewsGoTogetherExactlyIfSomeCallerGetsBoth(t *testing.T) {
	roles := []string{"a", "b", "c", "d", "e"}
	rapid.Check(t, func(t *rapid.T) {
		some := func(from []string) string {
			return "[" + strings.Join(rapid.SliceOfNDistinct(rapid.SampledFrom(from), 1, 2, rapid.ID).Draw(t, "roles"), ", ") + "]"
		}
		views := func(keys ...string) string {
			var items []string
			for range rapid.IntRange(0, 4).Draw(t, "items") {
				items = append(items, fmt.Sprintf("{roles: %s, %s}", some(append(roles, "rest")), rapid.SampledFrom(keys).Draw(t, "key")))
			}
			return fmt.Sprintf("%s, byRole: [%s]", rapid.SampledFrom(keys).Draw(t, "key"), strings.Join(items, ", "))
		}
		text := fmt.Sprintf("dialect: jsonapi\nroles: {a: {contains: %s}}\ncustom:\n  from: {roles: %s, relations: {to: to}, %s}\n  to: {%s}",
			some(roles[1:]), some(roles), views(`columns: "*"`, "columns: [id]"), views("rows: {}", "rows: {x: 1}"))
		p, err := load(text)
		if err != nil {
			t.Fatal(err)
		}

		want, from, to := false, p.Entry("from"), p.Entry("to")
		for set := range 1 << len(roles) {
			held := []string{"rest"}
			for i, role := range roles {
				if set&(1<<i) != 0 {
					held = append(held, role)
				}
			}
			caller := policy.NewRoles(held...)
			want = want || slices.ContainsFunc(from.Roles, func(role string) bool { return p.Holds(caller, role) }) &&
				p.Effective(from, caller).Columns == nil && len(p.Effective(to, caller).Rows) > 0
		}
		if got := strings.Contains(p.Warnings().Error(), hiddenIDs); got != want {
			t.Fatalf("warned: %v, want %v\n%s", got, want, text)
		}
	})
}

// BenchmarkRoles shows that the time grows with the number of roles, and no faster.
func BenchmarkRoles(b *testing.B) {
	for _, count := range []int{200, 2000} {
		var roles, from, to []string
		for i := range count {
			roles = append(roles, fmt.Sprint("r", i))
			from = append(from, fmt.Sprintf("{roles: r%d, columns: [id]}", i))
			to = append(to, fmt.Sprintf("{roles: r%d, rows: {x: %[1]d}}", i))
		}
		p, err := load(fmt.Sprintf("dialect: jsonapi\ncustom:\n  from: {roles: [%s], relations: {to: to}, byRole: [%s]}\n  to: {byRole: [%s]}",
			strings.Join(roles, ", "), strings.Join(from, ", "), strings.Join(to, ", ")))
		if err != nil {
			b.Fatal(err)
		}
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			for b.Loop() {
				p.Warnings()
			}
		})
	}
}

// BenchmarkTypes shows the same for JSON:API types that all lead to one another.
func BenchmarkTypes(b *testing.B) {
	for _, count := range []int{50, 500} {
		text := "dialect: jsonapi\ncustom:"
		for i := range count {
			text += fmt.Sprintf("\n  t%d: {roles: [r], columns: [id], relations: {next: t%d}}", i, (i+1)%count)
		}
		p, err := load(text)
		if err != nil {
			b.Fatal(err)
		}
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			for b.Loop() {
				p.Warnings()
			}
		})
	}
}
