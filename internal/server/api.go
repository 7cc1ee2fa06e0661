package server

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	dto "github.com/prometheus/client_model/go"

	"github.com/squidgate/squidgate/extauthz"
	"github.com/squidgate/squidgate/internal/policyfile/policydir"
	"github.com/squidgate/squidgate/internal/settings"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/store"
)

// api is one API behind the gate. Until its policy has loaded it has no store,
// and the others serve without it.
type api struct {
	settings.API
	logger *slog.Logger
	// accepts holds a token to the audiences. It is nil if no API names any.
	accepts func(*extauthz.Caller) *extauthz.TokenError
	store   atomic.Pointer[store.Store]

	// Each API has registries of its own, because one registry would refuse a metric
	// that has the label api for some of them only.
	metrics      *prometheus.Registry
	storeMetrics atomic.Pointer[prometheus.Registry]

	loading sync.Mutex
	failure error  // why there is no store
	refused string // the revision of the files, if they are at fault
	closed  bool
}

func newAPI(s settings.API, logger *slog.Logger) *api {
	a := &api{API: s, logger: logger, metrics: prometheus.NewRegistry()}
	if s.Name != "" {
		a.logger = logger.With("api", s.Name)
	}

	unloaded := prometheus.NewRegistry()
	a.labelled(unloaded).MustRegister(prometheus.NewGauge(prometheus.GaugeOpts{
		Name: "squidgate_policy_last_reload_successful", Help: "1 while the policy on disk is the one in effect.",
	}))
	a.storeMetrics.Store(unloaded)
	return a
}

// labelled gives the API's name to all that is registered in r.
func (a *api) labelled(r *prometheus.Registry) prometheus.Registerer {
	if a.Name == "" {
		return r
	}
	return prometheus.WrapRegistererWith(prometheus.Labels{"api": a.Name}, r)
}

// Gather collects the API's metrics.
func (a *api) Gather() ([]*dto.MetricFamily, error) {
	return prometheus.Gatherers{a.metrics, a.storeMetrics.Load()}.Gather()
}

// title names the API in a message.
func (a *api) title() string {
	if a.Name == "" {
		return "the API of " + a.Variable("POLICY")
	}
	return "the API " + a.Name
}

// open tries to load the policy, and returns every fault. Only one may run at a time.
func (a *api) open() error {
	options, errOptions := a.StoreOptions()
	if options.Path == "" {
		return errOptions
	}
	revision, _, _ := policydir.Revision(options.Path) // Open reports its error
	registry := prometheus.NewRegistry()
	options.Metrics = a.labelled(registry)
	if errOptions == nil {
		options.Logger = a.logger
	}

	policies, err := store.Open(options)
	_, inFiles := errors.AsType[policy.Problems](err)
	a.refused = ""
	switch {
	case inFiles:
		a.refused = revision
	case err != nil:
		err = fmt.Errorf("%s: %w", a.Variable("POLICY"), err)
	case errOptions != nil:
		policies.Close() // the files alone may give more than its configuration service would
	default:
		a.storeMetrics.Store(registry)
		a.store.Store(policies)
	}
	a.failure = errors.Join(errOptions, err)
	return a.failure
}

func (a *api) logFailure() {
	a.logger.Error("the policy does not load; this API answers 503 until it does", "error", a.failure.Error())
}

// awaitPolicy keeps trying to load a policy that failed at the start.
func (a *api) awaitPolicy(ctx context.Context) {
	for ticks := time.Tick(max(a.ReloadInterval/2, time.Millisecond)); a.store.Load() == nil; {
		select {
		case <-ctx.Done():
			return
		case <-ticks:
			a.retry()
		}
	}
}

// retry logs each failure once, and does not parse the same files again.
func (a *api) retry() {
	a.loading.Lock()
	defer a.loading.Unlock()
	if revision, _, err := policydir.Revision(a.Policy); a.closed || a.store.Load() != nil || err == nil && revision == a.refused {
		return
	}

	before := a.failure
	if err := a.open(); err == nil {
		a.store.Load().Ready() // this starts asking the configuration service
	} else if err.Error() != before.Error() {
		a.logFailure()
	}
}

// reload looks for a change at once.
func (a *api) reload() {
	if policies := a.store.Load(); policies != nil {
		_ = policies.Reload() // the store logs the outcome
	} else {
		a.retry()
	}
}

func (a *api) close() {
	a.loading.Lock()
	defer a.loading.Unlock()
	a.closed = true
	if policies := a.store.Load(); policies != nil {
		policies.Close()
	}
}
