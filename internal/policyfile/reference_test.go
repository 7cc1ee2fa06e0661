package policyfile_test

import (
	"flag"
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/policyfile"
)

var update = flag.Bool("update", false, "rewrite the tables of docs/policy.md")

// referenceTable is a line that names a table of keys, and the rows below it.
var referenceTable = regexp.MustCompile(`(<!-- "make docs" writes the table of (\w+) keys\. -->\n)(\n?(?:\|.*\n)+)?`)

func markdownTable(keys []policyfile.Key) string {
	rows := "\n| Key | Meaning | Default |\n|---|---|---|\n"
	for _, key := range keys {
		meaning := key.Meaning
		var in, notIn []string
		for _, dialect := range model.Dialects(nil) {
			if name := "`" + string(dialect) + "`"; key.In(dialect) {
				in = append(in, name)
			} else {
				notIn = append(notIn, name)
			}
		}
		if len(notIn) > 0 && len(notIn) < len(in) {
			meaning += " Not in " + strings.Join(notIn, ", ") + "."
		} else if len(notIn) > 0 {
			meaning += " Only in " + strings.Join(in, ", ") + "."
		}
		rows += fmt.Sprintf("| `%s` | %s | %s |\n", key.Name, meaning, key.Default)
	}
	return rows
}

func TestPolicyPage(t *testing.T) {
	const page = "../../docs/policy.md"
	text, err := os.ReadFile(page)
	if err != nil {
		t.Fatal(err)
	}

	tables := policyfile.Tables()
	var replaceable []string
	for _, key := range tables["byRole"][1:] {
		replaceable = append(replaceable, "`"+key.Name+"`")
	}
	if list := strings.Join(replaceable, ", "); !strings.Contains(strings.ReplaceAll(string(text), "\n", " "), list) {
		t.Errorf("the page does not list the keys that an item of byRole may set: %s", list)
	}
	delete(tables, "byRole")

	want := referenceTable.ReplaceAllStringFunc(string(text), func(old string) string {
		parts := referenceTable.FindStringSubmatch(old)
		defer delete(tables, parts[2])
		return parts[1] + markdownTable(tables[parts[2]])
	})
	for name, keys := range tables { // the small ones are explained in sentences
		for _, key := range keys {
			if !regexp.MustCompile("[`{ ]" + key.Name + "[`:]").Match(text) {
				t.Errorf("the page does not name the %s key %s", name, key.Name)
			}
		}
	}
	if *update {
		err = os.WriteFile(page, []byte(want), 0o644)
	} else if diff := cmp.Diff(want, string(text)); diff != "" {
		t.Errorf("run \"make docs\":\n%s", diff)
	}
	if err != nil {
		t.Fatal(err)
	}
}
