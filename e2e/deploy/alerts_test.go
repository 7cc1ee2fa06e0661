package deploy

import (
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"

	"github.com/prometheus/common/model"
	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/model/rulefmt"
	"github.com/prometheus/prometheus/promql"
)

const alertsFile = "envoy/monitoring/alerts.yaml"

func parseAlerts(text string) ([]rulefmt.Rule, error) {
	file, errs := rulefmt.Parse([]byte(text), false, model.UTF8Validation, promQL, slog.New(slog.DiscardHandler))
	if len(errs) > 0 {
		return nil, errors.Join(errs...)
	}
	var rules []rulefmt.Rule
	for _, group := range file.Groups {
		rules = append(rules, group.Rules...)
	}
	return rules, nil
}

// with gives the selected series another value in the second scrape.
func (h history) with(t *testing.T, selector string, value float64) history {
	t.Helper()
	matchers, err := promQL.ParseMetricSelector(selector)
	check(t, err)
	changed := slices.Clone(h)
	for i, series := range changed {
		if matches(series, matchers) {
			changed[i].Floats = []promql.FPoint{series.Floats[0], {T: series.Floats[1].T, F: value}}
		}
	}
	return changed
}

// withReplica adds a second gate that is like the first but for its policy revision.
func (h history) withReplica(revision string) history {
	both := slices.Clone(h)
	for _, series := range h {
		set := labels.NewBuilder(series.Metric).Set("instance", "second")
		if series.Metric.Has("revision") {
			set.Set("revision", revision)
		}
		both = append(both, promql.Series{Metric: set.Labels(), Floats: series.Floats})
	}
	return both
}

// Each alert must be silent on a live gate's metrics, and fire once they are
// changed as its fault would change them. The "for" durations are not tested.
func TestAlerts(t *testing.T) {
	// A thousand quick checks are added, so that a busy machine's few slow ones are no fault.
	healthy := liveHistory(t).with(t, "squidgate_check_duration_seconds_bucket", 1000)
	faults := map[string]history{
		"SquidgateAbsent":               {},
		"SquidgateNoReplicaReady":       healthy.with(t, "squidgate_ready", 0),
		"SquidgateReplicaDown":          healthy.with(t, "up", 0),
		"SquidgateUnavailable":          healthy.with(t, `squidgate_decisions_total{reason="unavailable"}`, 1),
		"SquidgateInternalErrors":       healthy.with(t, `squidgate_decisions_total{reason="internal_error"}`, 1),
		"SquidgateSlowChecks":           healthy.with(t, `squidgate_check_duration_seconds_bucket{le=~"1|2.5|.Inf"}`, 1100),
		"SquidgateInvalidTokens":        healthy.with(t, `squidgate_decisions_total{reason="token_invalid"}`, 100),
		"SquidgateClaimsMissing":        healthy.with(t, `squidgate_decisions_total{reason="claim_missing"}`, 100),
		"SquidgateViewsRefusing":        healthy.with(t, `squidgate_decisions_total{reason="view_unenforceable"}`, 100),
		"SquidgatePolicyNotLoaded":      healthy.with(t, "squidgate_policy_last_reload_successful", 0),
		"SquidgatePolicyDiverged":       healthy.withReplica("another"),
		"SquidgateNoKeys":               healthy.with(t, "squidgate_jwks_keys", 0),
		"SquidgateKeysStale":            healthy.with(t, "squidgate_jwks_age_seconds", 4000),
		"SquidgateConfigServiceFailing": healthy.with(t, `squidgate_config_service_fetches_total{result="error"}`, 5),
		"SquidgateDecisionLogDropping":  healthy.with(t, "squidgate_decision_log_dropped_total", 1),
		"SquidgateShadowMode":           healthy.with(t, "squidgate_shadow_mode", 1),
		"SquidgateAPINotReady":          healthy.with(t, "squidgate_api_ready", 0),
		"SquidgateAPIUnknown":           healthy.with(t, `squidgate_decisions_total{reason="api_unknown"}`, 1),
		"SquidgateLookupsFailing":       healthy.with(t, `squidgate_lookups_total{result="failed"}`, 1),
		"SquidgateRevocationsNotLoaded": healthy.with(t, "squidgate_revocations_last_reload_successful", 0),
	}
	rules, err := parseAlerts(shipped(t, alertsFile))
	check(t, err)
	if len(rules) != len(faults) {
		t.Errorf("there are %d alerts and %d faults", len(rules), len(faults))
	}
	for _, rule := range rules {
		t.Run(rule.Alert, func(t *testing.T) {
			printed := printedLabels(`\{\{ \$labels\.(\w+)`, fmt.Sprint(rule.Annotations))
			check(t, healthy.verify(rule.Expr, printed...))
			for fault, h := range faults {
				firing := h.evaluate(t, rule.Expr)
				if (len(firing) > 0) != (fault == rule.Alert) {
					t.Errorf("with the fault of %s, the alert gives %v", fault, firing)
				}
				expectPrintable(t, firing, printed)
			}
			// Every fault is in both policies, so an alert that tells APIs apart fires for each.
			if strings.Contains(rule.Annotations["summary"], "with $labels.api") {
				var apis []string
				for _, sample := range faults[rule.Alert].evaluate(t, rule.Expr) {
					apis = append(apis, sample.Metric.Get("api"))
				}
				if slices.Sort(apis); !slices.Equal(apis, []string{"", "notes"}) {
					t.Errorf("it fires for the APIs %q", apis)
				}
			}
			if faults[rule.Alert] == nil {
				t.Error("no fault is known that should fire it")
			}
		})
	}
}

func TestAlertMistakesAreRefused(t *testing.T) {
	for right, wrong := range map[string]string{"annotations": "anotations", "humanizeDuration": "humaniseDuration", "histogram_quantile": "histogram_quantil"} {
		_, err := parseAlerts(edit(t, shipped(t, alertsFile), right, wrong))
		refused(t, err, wrong)
	}
}
