package deploy

import (
	"encoding/json"
	"errors"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/grafana/grafana-foundation-sdk/go/cog"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
	"github.com/grafana/grafana-foundation-sdk/go/prometheus"
)

const dashboardFile = "envoy/monitoring/dashboard.json"

type classicDashboard = dashboard.Dashboard //nolint:staticcheck // its successor is one that older Grafanas cannot import

// variables fills in what Grafana would.
var variables = strings.NewReplacer("$job", "squidgate", "$instance", ".*", "$api", ".*", "$__rate_interval", "5m")

func parseDashboard(text string) (*classicDashboard, error) {
	cog.NewRuntime().RegisterDataqueryVariant(prometheus.VariantConfig())
	// The strict decoder reports success as an empty list of errors, and mistakes
	// that for a failure itself when it reads a query. So it only judges here.
	err := new(classicDashboard).UnmarshalJSONStrict([]byte(text))
	if faults, isList := errors.AsType[cog.BuildErrors](err); err != nil && (!isList || len(faults) > 0) {
		return nil, err
	}
	board := &classicDashboard{}
	return board, json.Unmarshal([]byte(text), board)
}

func TestDashboardShowsALiveGate(t *testing.T) {
	board, err := parseDashboard(shipped(t, dashboardFile))
	check(t, err)
	h, queries := liveHistory(t), 0
	for _, entry := range board.Panels {
		for _, target := range entry.Panel.Targets {
			queries++
			t.Run(*entry.Panel.Title, func(t *testing.T) {
				query := target.(*prometheus.Dataquery)
				var printed []string
				if query.LegendFormat != nil {
					printed = printedLabels(`\{\{(\w+)\}\}`, *query.LegendFormat)
				}
				expr := variables.Replace(query.Expr)
				check(t, h.verify(expr, printed...))
				result := h.evaluate(t, expr)
				if len(result) == 0 {
					t.Errorf("%s gives no data", expr)
				}
				expectPrintable(t, result, printed)
				// A gate with one policy has no label api, and only the panels on APIs may need it.
				if unnamed := h.without(t, `{api!=""}`).evaluate(t, expr); len(unnamed) == 0 && !slices.Contains(printed, "api") {
					t.Errorf("with no named API, %s gives no data", expr)
				}
			})
		}
	}
	if written := strings.Count(shipped(t, dashboardFile), `"expr"`); queries == 0 || queries != written {
		t.Errorf("%d of %d queries were checked", queries, written)
	}

	for _, variable := range board.Templating.List {
		if variable.Type == dashboard.VariableTypeQuery {
			parts := regexp.MustCompile(`^label_values\((.+), (\w+)\)$`).FindStringSubmatch(*variable.Query.String)
			if parts == nil {
				t.Fatalf("the query of $%s is not label_values(SELECTOR, LABEL)", variable.Name)
			}
			check(t, h.verify(variables.Replace(parts[1]), parts[2]))
		}
	}
}

func TestDashboardMistakesAreRefused(t *testing.T) {
	for right, wrong := range map[string]string{"graphTooltip": "graphToolTip", "gridPos": "gridpos", "legendFormat": "legend_format"} {
		_, err := parseDashboard(edit(t, shipped(t, dashboardFile), right, wrong))
		refused(t, err, wrong)
	}
}
