package server

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	authv3 "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"google.golang.org/grpc/codes"
	health "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/status"

	"github.com/squidgate/squidgate/internal/settings"
)

// readiness says whether the gate should get traffic. It is worked out on each
// question, so no copy of it can be stale.
type readiness struct {
	gate     *gate
	draining atomic.Bool
	stopping chan struct{}
}

func newReadiness(g *gate) *readiness { return &readiness{gate: g, stopping: make(chan struct{})} }

// state says whether at least one of apis can serve, and what is missing.
func (r *readiness) state(apis ...*api) (ready bool, text string) {
	if r.draining.Load() {
		return false, "not ready: shutting down"
	}

	var missing []string
	hasKeys := true
	if r.gate.settings.IdentityMode == settings.IdentityJWT {
		var waiting []string
		if hasKeys, waiting = r.gate.verifier.Ready(); len(waiting) > 0 {
			missing = append(missing, "no keys for "+strings.Join(waiting, ", "))
		}
	}
	for _, a := range apis {
		lack := a.lack()
		if lack != "" && (a.Name != "" || len(apis) > 1) {
			missing = append(missing, "for "+a.title()+", "+lack)
		} else if lack != "" {
			missing = append(missing, lack)
		}
		// In shadow mode nothing that is missing may stop traffic.
		ready = ready || a.Shadow() && a.store.Load() != nil || hasKeys && lack == ""
	}

	switch text = strings.Join(missing, "; "); {
	case !ready:
		return false, "not ready: " + text
	case text != "":
		return true, "ready, but " + text
	default:
		return true, "ready"
	}
}

// lack says why the API cannot serve, or is empty. A later outage of its configuration
// service does not count: that hits every replica alike, and they have its answers.
func (a *api) lack() string {
	switch policies := a.store.Load(); {
	case policies == nil:
		return "the policy does not load"
	case !policies.Ready():
		return "the configuration service has not answered yet"
	default:
		return ""
	}
}

func (r *readiness) gauge(name, help string, apis ...*api) prometheus.Collector {
	return prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, func() float64 {
		if ready, _ := r.state(apis...); ready {
			return 1
		}
		return 0
	})
}

// ServeHTTP answers /readyz for the gate, and /readyz?api=NAME for one API.
func (r *readiness) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	apis := r.gate.apis
	if query := request.URL.Query(); query.Has("api") {
		apis = slices.DeleteFunc(slices.Clone(apis), func(a *api) bool { return a.Name != query.Get("api") })
	}
	if len(apis) == 0 {
		http.Error(w, "not ready: there is no API of that name", http.StatusNotFound)
		return
	}

	ready, text := r.state(apis...)
	if !ready {
		w.WriteHeader(http.StatusServiceUnavailable)
	}
	fmt.Fprintln(w, text)
}

func opsHandler(g *gate, r *readiness) http.Handler {
	g.registry.MustRegister(r.gauge("squidgate_ready", "1 while /readyz says so.", g.apis...))
	all := prometheus.Gatherers{g.registry}
	for _, a := range g.apis {
		if all = append(all, a); a.Name != "" {
			a.labelled(a.metrics).MustRegister(r.gauge("squidgate_api_ready", "1 while this API can serve.", a))
		}
	}

	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(all, promhttp.HandlerOpts{}))
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "alive") })
	mux.Handle("GET /readyz", r)
	return mux
}

// healthService serves readiness as gRPC health. The one in grpc-go will not
// do, because its watches hold a graceful stop up until the client leaves.
type healthService struct {
	health.UnimplementedHealthServer
	ready *readiness
	apis  []*api // those served at its address
}

func (h healthService) status(service string) health.HealthCheckResponse_ServingStatus {
	if service != "" && service != authv3.Authorization_ServiceDesc.ServiceName {
		return health.HealthCheckResponse_SERVICE_UNKNOWN
	}
	if ready, _ := h.ready.state(h.apis...); ready {
		return health.HealthCheckResponse_SERVING
	}
	return health.HealthCheckResponse_NOT_SERVING
}

func (h healthService) Check(_ context.Context, r *health.HealthCheckRequest) (*health.HealthCheckResponse, error) {
	current := h.status(r.GetService())
	if current == health.HealthCheckResponse_SERVICE_UNKNOWN {
		return nil, status.Error(codes.NotFound, "unknown service")
	}
	return &health.HealthCheckResponse{Status: current}, nil
}

func (h healthService) Watch(r *health.HealthCheckRequest, stream health.Health_WatchServer) error {
	ticker := time.NewTicker(50 * time.Millisecond)
	defer ticker.Stop()
	sent := health.HealthCheckResponse_UNKNOWN
	for last := false; ; {
		if current := h.status(r.GetService()); current != sent {
			if err := stream.Send(&health.HealthCheckResponse{Status: current}); err != nil {
				return err
			}
			sent = current
		}
		if last {
			return status.Error(codes.Unavailable, "shutting down")
		}
		select {
		case <-stream.Context().Done():
			return status.FromContextError(stream.Context().Err()).Err()
		case <-h.ready.stopping:
			last = true
		case <-ticker.C:
		}
	}
}
