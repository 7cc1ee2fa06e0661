package extauthz

import (
	"errors"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/trace"
	"google.golang.org/grpc/metadata"

	"github.com/squidgate/squidgate/internal/decisionlog"
	"github.com/squidgate/squidgate/internal/identity"
	"github.com/squidgate/squidgate/policy"
)

// record hands a decision to the metrics, the log and the tracer. A call that was
// turned away is only counted, since describing it would cost what was to be saved.
func (a *api) record(c *check) {
	a.metrics.observe(c.decision.Reason, time.Since(c.ctx.start))
	if c.turnedAway {
		return
	}

	if a.log != nil && (a.options.LogAllowed || !c.decision.Allowed() || a.options.Shadow && c.isNarrowed()) {
		a.logDecision(c)
	}
	if a.tracer != nil {
		a.trace(c)
	}
}

func (a *api) logDecision(c *check) {
	event := decisionlog.Event{
		Time:      c.ctx.start,
		RequestID: c.request.ID,
		API:       a.name,
		Client:    c.request.Client,
		TokenID:   identity.TokenID(c.caller, c.refusal),
		Request:   c.asked,
		Decision:  &c.decision,
		Detail:    c.operatorDetail(),
		Mode:      a.mode(),
	}
	if c.snapshot != nil {
		event.Policy, event.ServedClaims, event.Revision = c.snapshot.Policy(), c.snapshot.ServedClaims(), c.snapshot.Revision()
	}
	if c.caller != nil {
		event.Subject, event.Issuer, event.SubjectFromSub = c.caller.Subject, c.caller.Issuer, identity.SubjectFromSub(c.caller)
	}
	a.log.Add(&event)
}

func (a *api) mode() string {
	if a.options.Shadow {
		return "shadow"
	}
	return "enforce"
}

// isNarrowed reports whether the policy gives the backend another target or body than the client's.
func (c *check) isNarrowed() bool {
	f := c.decision.Forward
	return f != nil && (f.Checked || f.Target != c.asked.Target)
}

// operatorDetail is what the log says about a decision beyond its reason. It may
// hold more than the caller is told.
func (c *check) operatorDetail() string {
	switch {
	case c.refusal != nil:
		return identity.OperatorDetail(c.refusal)
	case c.decision.Err != nil:
		return strings.TrimSpace(c.decision.Err.Error() + " " + identity.Warning(c.caller))
	default:
		return identity.Warning(c.caller)
	}
}

// trace records a finished decision as a span. No attribute holds a caller's text
// except a valid configuration name.
func (a *api) trace(c *check) {
	ctx := c.ctx.Context
	// An Envoy that traces puts the span of this very call in the gRPC
	// metadata. Otherwise the request's own headers give the trace.
	carrier := propagation.MapCarrier{"traceparent": c.request.TraceParent, "tracestate": c.request.TraceState}
	if parent := metadata.ValueFromIncomingContext(ctx, "traceparent"); len(parent) == 1 {
		carrier["traceparent"] = parent[0]
		carrier["tracestate"] = strings.Join(metadata.ValueFromIncomingContext(ctx, "tracestate"), ",")
	}
	if !trace.SpanContextFromContext(ctx).IsValid() {
		ctx = propagation.TraceContext{}.Extract(ctx, carrier)
	}
	reason := c.decision.Reason
	_, span := a.tracer.Start(ctx, "squidgate.check", trace.WithSpanKind(trace.SpanKindServer), trace.WithTimestamp(c.ctx.start))
	span.SetAttributes(
		attribute.Bool("squidgate.allowed", c.decision.Allowed()),
		attribute.String("squidgate.reason", string(reason)),
		attribute.Int("squidgate.status", reason.Status()),
		attribute.String("squidgate.configuration", c.decision.Configuration),
		attribute.String("squidgate.mode", a.mode()),
	)
	if c.snapshot != nil {
		span.SetAttributes(attribute.String("squidgate.revision", c.snapshot.Revision()))
	}
	if a.name != "" {
		span.SetAttributes(attribute.String("squidgate.api", a.name))
	}
	if reason.Status() >= http.StatusInternalServerError {
		span.SetStatus(codes.Error, string(reason))
	}
	span.End()
}

type decisionMetrics struct {
	decisions map[policy.Reason]prometheus.Counter
	duration  prometheus.Histogram
}

func newDecisionMetrics(a *api) (*decisionMetrics, error) {
	decisions := prometheus.NewCounterVec(prometheus.CounterOpts{
		Name: "squidgate_decisions_total",
		Help: "Decisions by reason and status. In shadow mode, what would have been said.",
	}, []string{"reason", "status"})
	m := &decisionMetrics{
		decisions: map[policy.Reason]prometheus.Counter{},
		duration: prometheus.NewHistogram(prometheus.HistogramOpts{
			Name:    "squidgate_check_duration_seconds",
			Help:    "Time to read and decide an authorization request, waits for keys and configurations included.",
			Buckets: []float64{5e-6, 25e-6, 100e-6, 250e-6, 1e-3, 5e-3, 25e-3, 0.1, 0.25, 1, 2.5},
		}),
	}
	// Every series exists from the start, so that rate() sees the first event.
	for _, reason := range policy.Reasons() {
		m.decisions[reason] = decisions.WithLabelValues(string(reason), strconv.Itoa(reason.Status()))
	}
	shadow := prometheus.NewGauge(prometheus.GaugeOpts{Name: "squidgate_shadow_mode", Help: "1 while the gate allows everything."})
	if a.options.Shadow {
		shadow.Set(1)
	}
	dropped := prometheus.NewCounterFunc(prometheus.CounterOpts{
		Name: "squidgate_decision_log_dropped_total",
		Help: "Decision log records lost to a full queue or a failed write.",
	}, func() float64 {
		if a.log == nil {
			return 0
		}
		return float64(a.log.Dropped())
	})
	r := a.options.Metrics
	if r == nil {
		return m, nil
	}
	return m, errors.Join(r.Register(decisions), r.Register(m.duration), r.Register(shadow), r.Register(dropped))
}

func (m *decisionMetrics) observe(reason policy.Reason, took time.Duration) {
	m.decisions[reason].Inc()
	m.duration.Observe(took.Seconds())
}
