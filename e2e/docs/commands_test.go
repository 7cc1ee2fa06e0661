package docs

import (
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"mvdan.cc/sh/v3/syntax"

	"github.com/squidgate/squidgate/e2e/internal/manual"
	"github.com/squidgate/squidgate/e2e/internal/rig"
)

// otherPrograms are those that examples use beside squidgate and make.
var otherPrograms = strings.Fields("awk grep mv api cd curl docker envoy git go helm jq kcadm.sh kubectl mktemp printf sed shasum sort tar uniq")

// otherFlags are flags of other programs that a sentence names alone.
var otherFlags = strings.Fields("--force-conflicts --no-hooks --stop-timeout")

// calls lists the words of each simple command in a script, as they are written.
func calls(t *testing.T, at, script string) [][]string {
	t.Helper()
	file, err := syntax.NewParser().Parse(strings.NewReader(script), at)
	if err != nil {
		t.Fatal(err)
	}
	var all [][]string
	for node := range syntax.Preorder(file) {
		if call, ok := node.(*syntax.CallExpr); ok && len(call.Args) > 0 {
			var words []string
			for _, word := range call.Args {
				words = append(words, strings.Trim(script[word.Pos().Offset():word.End().Offset()], `"'`))
			}
			all = append(all, words)
		}
	}
	return all
}

// usage has the flags of each command, by its name: "" for squidgate itself, and "dev token".
type usage map[string][]string

var (
	helpCommand = regexp.MustCompile(`(?m)^  ([a-z-]+) +[A-Z][a-z]`)
	helpFlag    = regexp.MustCompile(`(?m)^ +(?:(-\w), )?(--[a-z-]+)`)
	flagName    = regexp.MustCompile(`^--?[a-zA-Z][a-z-]*`)
)

// learn asks the binary for the flags of a command, and of those below it.
func (u usage) learn(shell *manual.Shell, name string) usage {
	help, _ := shell.Run("squidgate " + name + " --help")
	_, help, _ = strings.Cut(help, "\nUsage:")
	u[name] = []string{}
	for _, flag := range helpFlag.FindAllStringSubmatch(help, -1) {
		u[name] = append(u[name], flag[1:]...)
	}
	for _, below := range helpCommand.FindAllStringSubmatch(help, -1) {
		if below[1] != "squidgate" {
			u.learn(shell, strings.TrimSpace(name+" "+below[1]))
		}
	}
	return u
}

// faults lists the words after "squidgate" that name no command or flag.
func (u usage) faults(words []string) (wrong []string) {
	name := ""
	for len(words) > 0 && u[strings.TrimSpace(name+" "+words[0])] != nil {
		name, words = strings.TrimSpace(name+" "+words[0]), words[1:]
	}
	if name == "" && len(words) > 0 && !strings.HasPrefix(words[0], "-") {
		return words[:1]
	}
	for _, word := range words {
		if flag := flagName.FindString(word); flag != "" && !slices.Contains(u[name], flag) {
			wrong = append(wrong, flag)
		}
	}
	return wrong
}

// makeFaults lists the words after "make" that are no target or variable of the makefiles.
func makeFaults(makefiles string, words []string) (wrong []string) {
	for _, word := range words {
		pattern := `(?m)^` + regexp.QuoteMeta(word) + `:`
		if variable, _, ok := strings.Cut(word, "="); ok {
			pattern = `\$\(` + regexp.QuoteMeta(variable) + `\)`
		}
		if !regexp.MustCompile(pattern).MatchString(makefiles) {
			wrong = append(wrong, word)
		}
	}
	return wrong
}

var treePath = regexp.MustCompile(`^(?:\./|--[a-z-]+=)?((?:cmd|docs|e2e|envoy|examples|extauthz|internal|policy)/[\w./-]*)$`)

func TestCommandsFlagsTargetsAndFilesExist(t *testing.T) {
	known := usage{}.learn(manual.NewShell(t), "")
	anyFlag := slices.Concat(append(slices.Collect(maps.Values(known)), otherFlags)...)
	var makefiles string
	for _, name := range treeFiles(t) {
		if name == "Makefile" || strings.HasSuffix(name, ".mk") {
			makefiles += rig.ReadFile(t, rig.Path(name))
		}
	}
	if len(known.faults([]string{"dev", "token", "--roles", "--backend"})) != 1 || len(makeFaults(makefiles, []string{"test", "tset"})) != 1 {
		t.Fatal("a wrong flag or target would go unnoticed")
	}

	check := func(at string, words []string) {
		var wrong []string
		switch program := filepath.Base(words[0]); {
		case program == "squidgate":
			wrong = known.faults(words[1:])
		case program == "make":
			wrong = makeFaults(makefiles, words[1:])
		case known[words[0]] != nil:
			wrong = known.faults(words)
		case strings.HasPrefix(words[0], "--"):
			// A final hyphen names a family of flags.
			flag := flagName.FindString(words[0])
			if !slices.ContainsFunc(anyFlag, func(f string) bool { return f == flag || strings.HasSuffix(flag, "-") && strings.HasPrefix(f, flag) }) {
				wrong = words[:1]
			}
		}
		for _, word := range words {
			if path := treePath.FindStringSubmatch(word); path != nil && !exists(strings.TrimSuffix(path[1], "/...")) {
				wrong = append(wrong, word)
			}
		}
		if len(wrong) > 0 {
			t.Errorf("%s: there is no %s, in: %s", at, strings.Join(wrong, " or "), strings.Join(words, " "))
		}
	}

	for _, page := range manual.Pages(t) {
		for _, span := range codeSpans(page) {
			if words := strings.Fields(span.groups[1]); len(words) > 0 {
				check(span.at, words)
			}
		}
		for _, block := range page.Blocks {
			script := scriptOf(t, block)
			for _, words := range calls(t, block.At, script) {
				program := filepath.Base(words[0])
				if defined := strings.Contains(script, program+"() {"); !defined && program != "squidgate" && program != "make" && !slices.Contains(otherPrograms, program) {
					t.Errorf("%s: %s is not among the programs that examples use", block.At, program)
				}
				check(block.At, words)
			}
		}
	}

	// The other way round: no command is missing from its page. Flags are left to --help.
	reference := rig.ReadFile(t, rig.Path("docs/commands.md"))
	for name := range known {
		if name != "" && name != "help" && !strings.HasPrefix(name, "completion ") && !strings.Contains(reference, name+"`") {
			t.Errorf("docs/commands.md does not name the command %s", name)
		}
	}
}

func scriptOf(t *testing.T, block manual.Block) (script string) {
	if block.Language == "sh" {
		return block.Text
	}
	for _, step := range block.Steps(t) {
		script += step.Command + "\n"
	}
	return script
}
