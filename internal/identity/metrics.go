package identity

import (
	"github.com/prometheus/client_golang/prometheus"
)

// verifierMetrics reads the verifier's own counters at scrape time.
type verifierMetrics struct {
	verifier                                             *Verifier
	lookups, entries, keys, age, fetches, introspections *prometheus.Desc
}

func newVerifierMetrics(v *Verifier) verifierMetrics {
	describe := func(name, help string, labels ...string) *prometheus.Desc {
		return prometheus.NewDesc(name, help, labels, nil)
	}
	return verifierMetrics{
		verifier: v,
		lookups:  describe("squidgate_token_cache_lookups_total", "Lookups in the cache of verified tokens.", "result"),
		entries:  describe("squidgate_token_cache_entries", "Verified tokens in the cache."),
		keys:     describe("squidgate_jwks_keys", "Usable signing keys of an issuer.", "issuer"),
		age:      describe("squidgate_jwks_age_seconds", "Time since an issuer's keys were last read.", "issuer"),
		fetches:  describe("squidgate_jwks_fetches_total", "Readings of an issuer's key set.", "issuer", "result"),

		introspections: describe("squidgate_introspections_total", "Questions about opaque tokens: accepted, refused, failed, or throttled and not sent.", "result"),
	}
}

func (m verifierMetrics) Describe(out chan<- *prometheus.Desc) { prometheus.DescribeByCollect(m, out) }

func (m verifierMetrics) Collect(out chan<- prometheus.Metric) {
	counter := func(desc *prometheus.Desc, value uint64, labels ...string) {
		out <- prometheus.MustNewConstMetric(desc, prometheus.CounterValue, float64(value), labels...)
	}
	gauge := func(desc *prometheus.Desc, value float64, labels ...string) {
		out <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value, labels...)
	}
	cache := m.verifier.cache
	counter(m.lookups, cache.hits.Load(), "hit")
	counter(m.lookups, cache.misses.Load(), "miss")
	gauge(m.entries, float64(cache.Len()))
	if in := m.verifier.introspector; in != nil {
		counter(m.introspections, in.counts.accepted.Load(), "accepted")
		counter(m.introspections, in.counts.refused.Load(), "refused")
		counter(m.introspections, in.counts.failed.Load(), "failed")
		counter(m.introspections, in.counts.throttled.Load(), "throttled")
	}
	for _, from := range m.verifier.issuers {
		succeeded, failed := from.keys.Fetches()
		counter(m.fetches, succeeded, from.Name, "success")
		counter(m.fetches, failed, from.Name, "failure")
		gauge(m.keys, float64(from.keys.Len()), from.Name)
		gauge(m.age, from.keys.Age().Seconds(), from.Name)
	}
}
