package envoy_test

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/policy"
)

func read(t *testing.T, file string) string {
	t.Helper()
	data, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func captures(pattern, text string) (found []string) {
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		found = append(found, match[1])
	}
	return found
}

func TestEachAlertLinksToItsOwnSectionOfTheOperationsPage(t *testing.T) {
	rules := read(t, "monitoring/alerts.yaml")
	alerts := captures(`- alert: (\w+)`, rules)
	if sections := captures(`(?m)^### (Squidgate\w+)\n\n[^#]`, read(t, "../docs/operations.md")); len(alerts) == 0 || !slices.Equal(slices.Sorted(slices.Values(sections)), slices.Sorted(slices.Values(alerts))) {
		t.Errorf("the alerts are\n%v\nand the page has sections on\n%v", alerts, sections)
	}
	if links := captures(`runbook: docs/operations.md#(\w+)`, rules); !slices.EqualFunc(links, alerts, func(link, alert string) bool { return link == strings.ToLower(alert) }) {
		t.Errorf("the alerts link to %v", links)
	}
}

func TestTheOperationsPageCoversEachDenial(t *testing.T) {
	page := read(t, "../docs/operations.md")
	for _, reason := range policy.Reasons() {
		if reason.Status() != 200 && !strings.Contains(page, "`"+string(reason)+"`") {
			t.Errorf("the page lacks %s", reason)
		}
	}
}
