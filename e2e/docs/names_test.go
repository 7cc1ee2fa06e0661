package docs

import (
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/manual"
	"github.com/squidgate/squidgate/e2e/internal/rig"
	"github.com/squidgate/squidgate/policy"
)

// misspeltOnPurpose is the manual's example of a name that stops the start.
const misspeltOnPurpose = "SQUIDGATE_TLS_CLIENTCA"

// flagVariable stands for a flag of "squidgate env", and is no setting of the gate.
const flagVariable = "SQUIDGATE_OPEN_FILES"

var (
	settingName  = regexp.MustCompile(`SQUIDGATE_[A-Z0-9_]*`)
	issuerNumber = regexp.MustCompile(`_JWT_\d+_`)
	apiNumber    = regexp.MustCompile(`_API_\d+_`)
)

func settingNames(t *testing.T) (names []string) {
	printed, _ := manual.NewShell(t).Run("squidgate env --json 2>/dev/null")
	var described struct{ Settings []struct{ Name string } }
	if err := json.Unmarshal([]byte(printed), &described); err != nil {
		t.Fatalf("%v: %s", err, printed)
	}
	for _, setting := range described.Settings {
		names = append(names, setting.Name)
	}
	return names
}

func TestSettingsExistAndHaveTheirWholeName(t *testing.T) {
	names := settingNames(t)
	for _, page := range manual.Pages(t) {
		for _, found := range findAll(page.Name, rig.ReadFile(t, rig.Path(page.Name)), settingName) {
			// A final underscore names a family of settings.
			written := apiNumber.ReplaceAllString(issuerNumber.ReplaceAllString(found.groups[0], "_JWT_"), "_API_1_")
			fits := func(name string) bool {
				return name == written || strings.HasSuffix(written, "_") && strings.HasPrefix(name, written)
			}
			if written != misspeltOnPurpose && written != flagVariable && !slices.ContainsFunc(names, fits) {
				t.Errorf("%s: there is no setting %s", found.at, found.groups[0])
			}
		}

		for _, span := range codeSpans(page) {
			short, _, _ := strings.Cut(span.groups[1], "=")
			whole := "SQUIDGATE_" + short
			// The chart's keys have no prefix, and its page says so by giving both names.
			if slices.Contains(names, issuerNumber.ReplaceAllString(whole, "_JWT_")) && !strings.Contains(page.Prose, "`"+short+"` sets `"+whole+"`") {
				t.Errorf("%s: write %s, not %s", span.at, whole, short)
			}
		}
	}
}

func TestModelListsEveryReasonWithItsStatus(t *testing.T) {
	var got, want []string
	for _, row := range regexp.MustCompile("(?m)^\\| `([a-z_]+)` \\| (\\d+) \\|").FindAllStringSubmatch(manual.Read(t, "docs/model.md").Prose, -1) {
		got = append(got, row[1]+" "+row[2])
	}
	for _, reason := range policy.Reasons() {
		want = append(want, fmt.Sprint(reason, " ", reason.Status()))
	}
	if !slices.Equal(got, want) {
		t.Errorf("docs/model.md has %q, want %q", got, want)
	}
}
