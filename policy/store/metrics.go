package store

import (
	"errors"

	"github.com/prometheus/client_golang/prometheus"
)

type metrics struct {
	hits, misses, unknown, evictions prometheus.Counter
	reloaded, refused, stale         prometheus.Counter
	lastReloadOK, configurations     prometheus.Gauge
	fetches                          *prometheus.CounterVec

	lookupsCached, lookupsFetched, lookupsFailed prometheus.Counter
	lookupSeconds                                prometheus.Histogram

	all []prometheus.Collector
}

func newMetrics(s *Store) *metrics {
	m := &metrics{}
	counters := func(name, help string, labels ...string) *prometheus.CounterVec {
		vec := prometheus.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, labels)
		m.all = append(m.all, vec)
		return vec
	}
	gauge := func(name, help string) prometheus.Gauge {
		g := prometheus.NewGauge(prometheus.GaugeOpts{Name: name, Help: help})
		m.all = append(m.all, g)
		return g
	}

	lookups := counters("squidgate_config_cache_lookups_total", "Configuration lookups: hit, miss, or unknown for a name that does not exist.", "result")
	m.hits, m.misses, m.unknown = lookups.WithLabelValues("hit"), lookups.WithLabelValues("miss"), lookups.WithLabelValues("unknown")
	m.evictions = counters("squidgate_config_cache_evictions_total", "Compiled configurations pushed out by others.").WithLabelValues()
	reloads := counters("squidgate_policy_reloads_total", "Policy changes, by whether they took effect.", "result")
	m.reloaded, m.refused = reloads.WithLabelValues("success"), reloads.WithLabelValues("failure")
	m.lastReloadOK = gauge("squidgate_policy_last_reload_successful", "1 while the policy on disk is the one in effect.")
	m.configurations = gauge("squidgate_policy_configurations", "Configurations in effect from the policy files.")
	m.fetches = counters("squidgate_config_service_fetches_total", "Requests to the configuration service, by outcome.", "result")
	for _, result := range []string{fetchFound, fetchUnchanged, fetchMissing, fetchFailed} {
		m.fetches.WithLabelValues(result)
	}
	m.stale = counters("squidgate_config_service_stale_answers_total", "Lookups served from an answer older than its TTL.").WithLabelValues()
	needed := counters("squidgate_lookups_total", "Lookups of the policy that requests needed: cached, fetched or failed.", "result")
	m.lookupsCached, m.lookupsFetched, m.lookupsFailed = needed.WithLabelValues("cached"), needed.WithLabelValues("fetched"), needed.WithLabelValues("failed")
	m.lookupSeconds = prometheus.NewHistogram(prometheus.HistogramOpts{
		Name: "squidgate_lookup_fetch_duration_seconds", Help: "Time that the backend took for a lookup.", Buckets: prometheus.ExponentialBuckets(0.001, 3, 8),
	})
	m.all = append(m.all, m.lookupSeconds, snapshotCollector{
		store:    s,
		revision: prometheus.NewDesc("squidgate_policy_info", "The policy revision in effect.", []string{"revision"}, nil),
		entries:  prometheus.NewDesc("squidgate_config_cache_entries", "Compiled configurations in the cache.", nil, nil),
	})
	return m
}

func (m *metrics) register(r prometheus.Registerer) error {
	var errs []error
	for _, collector := range m.all {
		errs = append(errs, r.Register(collector))
	}
	return errors.Join(errs...)
}

// snapshotCollector reads the snapshot at scrape time, so that a scrape shows
// exactly one revision.
type snapshotCollector struct {
	store             *Store
	revision, entries *prometheus.Desc
}

func (c snapshotCollector) Describe(out chan<- *prometheus.Desc) {
	out <- c.revision
	out <- c.entries
}

func (c snapshotCollector) Collect(out chan<- prometheus.Metric) {
	s := c.store.Snapshot()
	out <- prometheus.MustNewConstMetric(c.revision, prometheus.GaugeValue, 1, s.revision)
	out <- prometheus.MustNewConstMetric(c.entries, prometheus.GaugeValue, float64(s.cache.Len()))
}
