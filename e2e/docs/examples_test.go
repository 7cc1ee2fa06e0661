package docs

import (
	"encoding/json"
	"regexp"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/squidgate/squidgate/e2e/internal/manual"
	"github.com/squidgate/squidgate/e2e/internal/rig"
)

// checkedOnly says why a block is not run, by its page and the start of its text.
// A shell block here still has its programs, flags and files checked, and a YAML
// one its syntax. Every other block of those two kinds must be run by some test.
var checkedOnly = map[string]map[string]string{
	"README.md":            {"make demo": "TestTheDemoShowsEveryStatus runs the demo, and this test is part of make test"},
	"docs/architecture.md": {"ENVOY_BIN=": "it runs tests"},
	"docs/performance.md":  {"make bench": "it runs the benchmark"},
	"docs/operations.md": {
		"docker build":   "no container engine is used; TestImage runs the Dockerfile's steps",
		"docker compose": "no container engine is used; TestComposeServes runs the services",
	},
}

func whyNotRun(page manual.Page, block manual.Block) string {
	for start, why := range checkedOnly[page.Name] {
		if strings.HasPrefix(block.Text, start) {
			return why
		}
	}
	return ""
}

// TestEveryBlockIsChecked runs each example that needs only the binary, and
// fails on a block that no test knows what to do with.
func TestEveryBlockIsChecked(t *testing.T) {
	tests := endToEndTests(t)
	for _, page := range manual.Pages(t) {
		followed := slices.Contains(manual.PostgRESTPages, page.Name) || slices.Contains(manual.ClusterPages, page.Name)
		for _, block := range page.Blocks {
			t.Run(block.At, func(t *testing.T) {
				checkSyntax(t, block)
				switch {
				case block.Language == "yaml" && strings.HasPrefix(block.Text, "version: 1\n"):
					runPolicy(t, block)
				case followed && len(block.Steps(t)) > 0:
					t.Log("run by the suite that follows this page")
				case block.Language == "console" && block.Recipe == "":
					runCommands(t, block)
				case block.Recipe != "":
					if !strings.Contains(tests, `"`+block.Recipe+`"`) {
						t.Errorf("no test uses the recipe %s", block.Recipe)
					}
				case whyNotRun(page, block) != "":
					t.Log("not run from the page:", whyNotRun(page, block))
				case !slices.Contains([]string{"json", "text", "mermaid"}, block.Language):
					t.Errorf("nothing runs this %q block. Make it a console block or a whole policy, mark it as a test's recipe, "+
						"or list it in checkedOnly:\n%s", block.Language, block.Text)
				}
			})
		}
	}
}

func endToEndTests(t *testing.T) string {
	var source strings.Builder
	for _, name := range treeFiles(t) {
		if strings.HasPrefix(name, "e2e/") && strings.HasSuffix(name, "_test.go") {
			source.WriteString(rig.ReadFile(t, rig.Path(name)))
		}
	}
	return source.String()
}

func TestCheckedOnlyNamesRealBlocksAndTests(t *testing.T) {
	tests, testName := endToEndTests(t), regexp.MustCompile(`\bTest\w+`)
	for page, blocks := range checkedOnly {
		for start, why := range blocks {
			if !slices.ContainsFunc(manual.Read(t, page).Blocks, func(b manual.Block) bool { return strings.HasPrefix(b.Text, start) }) {
				t.Errorf("%s has no block that starts with %q", page, start)
			}
			if name := testName.FindString(why); name != "" && !strings.Contains(tests, "func "+name+"(") {
				t.Errorf("%s, %q: there is no %s", page, start, name)
			}
		}
	}
}

func checkSyntax(t *testing.T, block manual.Block) {
	switch block.Language {
	case "yaml":
		if err := yaml.Unmarshal([]byte(block.Text), new(yaml.Node)); err != nil {
			t.Error(err)
		}
	case "json":
		if !json.Valid([]byte(block.Text)) {
			t.Error("this is not valid JSON")
		}
	case "text":
		if strings.HasPrefix(block.Text, "$ ") || strings.HasPrefix(block.Text, "squidgate ") || strings.HasPrefix(block.Text, "version:") {
			t.Error("a command or a policy in a text block is not checked")
		}
	}
}

func runPolicy(t *testing.T, block manual.Block) {
	if printed, status := manual.NewShell(t).Run("squidgate validate --strict " + rig.TempFile(t, "policy.yaml", block.Text)); status != 0 {
		t.Errorf("the policy is not valid, or has warnings:\n%s", printed)
	}
}

// runCommands refuses a command that could call a server, since none of the test's own is there.
func runCommands(t *testing.T, block manual.Block) {
	shell := manual.NewShell(t)
	for _, step := range block.Steps(t) {
		for _, words := range calls(t, step.At, step.Command) {
			online := len(words) > 1 && slices.Contains([]string{"dev", "verify", "health"}, words[1])
			if words[0] != "squidgate" || online || strings.Contains(step.Command, "://") {
				t.Fatalf("this needs a server or another program, so a suite must follow its page: %s", step.Command)
			}
		}
		printed, _ := shell.Run(step.Command)
		step.Expect(t, printed)
	}
}
