package deploy

import (
	"errors"
	"fmt"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"
	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/promql"
	"github.com/prometheus/prometheus/promql/parser"
	"github.com/prometheus/prometheus/storage"
	"github.com/prometheus/prometheus/util/annotations"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

var promQL = parser.NewParser(parser.Options{})

// scrapeGap is how far apart the two scrapes are said to be.
const scrapeGap = time.Minute

// history is two scrapes: each series has a value before and one after.
type history []promql.Series

// scrape adds the labels and the "up" series that Prometheus would.
func scrape(t *testing.T, gate *rig.Gate) map[string]promql.Sample {
	t.Helper()
	text := expfmt.NewTextParser(model.UTF8Validation)
	families, err := text.TextToMetricFamilies(strings.NewReader(gate.Ops("/metrics").Body + "up 1\n"))
	check(t, err)
	samples, err := expfmt.ExtractSamples(&expfmt.DecodeOptions{}, slices.Collect(maps.Values(families))...)
	check(t, err)
	found := map[string]promql.Sample{}
	for _, sample := range samples {
		set := labels.NewBuilder(labels.FromStrings("job", "squidgate", "namespace", "squidgate", "instance", "first"))
		for name, value := range sample.Metric {
			set.Set(string(name), string(value))
		}
		found[set.Labels().String()] = promql.Sample{Metric: set.Labels(), F: float64(sample.Value)}
	}
	return found
}

// liveHistory scrapes a healthy gate before and after some requests. Beside its own
// policy it has an API called notes, whose policy has a lookup.
func liveHistory(t *testing.T) history {
	t.Helper()
	built, issuer := builtImage(t, ""), rig.StartIssuer(t, "ES256")
	members := rig.NewDependency(t, func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Range", "0-0/1")
		rig.Answer(http.StatusOK, `[{"org":7}]`)(w, r)
	})
	members.Start()
	gate := startGate(t, built.root+built.entrypoint[0], rig.Path("examples/policy"), issuer, rig.Env{
		"REVOCATIONS": rig.TempFile(t, "revocations.yaml", "version: 1\nrevoked: []\n"),
		"BACKEND_URL": members.URL, "API_1_BACKEND_URL": members.URL, "API_1_NAME": "notes",
		"API_1_POLICY": rig.TempFile(t, "policy.yaml", `version: 1
dialect: postgrest
lookups: {orgs: {from: members, column: org, rows: {user: {claim: sub}}}}
custom: {notes: {roles: [], rows: {org: {lookup: orgs}}}}
`),
	})
	envoy := rig.StartEnvoy(t, gate)
	before := scrape(t, gate)
	expectGated(t, envoy.Addr, infraToken(issuer))
	rig.NewConfig(t, "envoy.yaml", gate).NamingAPI("notes").Start().Expect(t, infraToken(issuer), "/notes", "200")
	var h history
	for key, after := range scrape(t, gate) {
		h = append(h, promql.Series{Metric: after.Metric, Floats: []promql.FPoint{{T: 0, F: before[key].F}, {T: scrapeGap.Milliseconds(), F: after.F}}})
	}
	return h
}

func matches(series promql.Series, matchers []*labels.Matcher) bool {
	return !slices.ContainsFunc(matchers, func(m *labels.Matcher) bool { return !m.Matches(series.Metric.Get(m.Name)) })
}

func (h history) selected(matchers []*labels.Matcher) history {
	return slices.DeleteFunc(slices.Clone(h), func(s promql.Series) bool { return !matches(s, matchers) })
}

// without leaves out the selected series.
func (h history) without(t *testing.T, selector string) history {
	t.Helper()
	matchers, err := promQL.ParseMetricSelector(selector)
	check(t, err)
	return slices.DeleteFunc(slices.Clone(h), func(s promql.Series) bool { return matches(s, matchers) })
}

// verify reports each metric, label and label value of a query that the gate
// does not have. shown are labels that a legend or an annotation prints.
func (h history) verify(query string, shown ...string) error {
	expr, err := promQL.ParseExpr(query)
	if err != nil {
		return err
	}
	var errs []error
	var read history
	parser.Inspect(expr, func(node parser.Node, _ []parser.Node) error {
		switch n := node.(type) {
		case *parser.AggregateExpr:
			shown = append(shown, n.Grouping...)
		case *parser.VectorSelector:
			found := h.selected(n.LabelMatchers)
			if read = append(read, found...); len(found) == 0 {
				errs = append(errs, fmt.Errorf("no series is %s", n))
			}
			// A matcher such as != also matches where the label is missing.
			for _, m := range n.LabelMatchers {
				shown = append(shown, m.Name)
			}
		}
		return nil
	})
	for _, name := range shown {
		if !slices.ContainsFunc(read, func(s promql.Series) bool { return s.Metric.Has(name) }) {
			errs = append(errs, fmt.Errorf("%s reads no series with the label %s", query, name))
		}
	}
	return errors.Join(errs...)
}

// evaluate runs Prometheus' engine at the time of the second scrape.
func (h history) evaluate(t *testing.T, query string) promql.Vector {
	t.Helper()
	source := &storage.MockQueryable{MockQuerier: &storage.MockQuerier{
		SelectMockFunction: func(_ bool, _ *storage.SelectHints, matchers ...*labels.Matcher) storage.SeriesSet {
			return &seriesSet{rest: h.selected(matchers)}
		},
	}}
	engine := promql.NewEngine(promql.EngineOpts{MaxSamples: 1e6, Timeout: rig.Timeout})
	prepared, err := engine.NewInstantQuery(t.Context(), source, nil, query, time.UnixMilli(scrapeGap.Milliseconds()))
	check(t, err)
	vector, err := prepared.Exec(t.Context()).Vector()
	check(t, err)
	return vector
}

type seriesSet struct {
	current promql.Series
	rest    history
}

func (s *seriesSet) Next() bool {
	if len(s.rest) == 0 {
		return false
	}
	s.current, s.rest = s.rest[0], s.rest[1:]
	return true
}

func (s *seriesSet) At() storage.Series              { return promql.NewStorageSeries(s.current) }
func (*seriesSet) Err() error                        { return nil }
func (*seriesSet) Warnings() annotations.Annotations { return nil }

func TestQueryMistakesAreRefused(t *testing.T) {
	h := liveHistory(t)
	for query, culprit := range map[string]string{
		`squidgate_decision_total`:                     "no series",
		`squidgate_decisions_total{reason="denied"}`:   "no series",
		`squidgate_decisions_total{code!="200"}`:       "label code",
		`sum by (reasons) (squidgate_decisions_total)`: "label reasons",
		`rate(squidgate_decisions_total)`:              "range vector",
	} {
		refused(t, h.verify(query), culprit)
	}
	refused(t, h.verify("squidgate_ready", "issuer"), "label issuer")
}

// printedLabels finds the names that pattern's first group matches.
func printedLabels(pattern, text string) []string {
	var names []string
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		names = append(names, match[1])
	}
	return names
}

// expectPrintable fails if the query has aggregated away a label that is to be printed.
func expectPrintable(t *testing.T, result promql.Vector, names []string) {
	t.Helper()
	for _, sample := range result {
		for _, name := range names {
			if !sample.Metric.Has(name) {
				t.Errorf("the result %s lacks the label %s", sample.Metric, name)
			}
		}
	}
}
