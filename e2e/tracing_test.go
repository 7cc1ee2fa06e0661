package e2e

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"syscall"
	"testing"

	collector "go.opentelemetry.io/proto/otlp/collector/trace/v1"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

// spanPrinter prints each span's trace and parent, and then the span whole.
type spanPrinter struct {
	collector.UnimplementedTraceServiceServer
	spans rig.Output
}

func (p *spanPrinter) Export(_ context.Context, export *collector.ExportTraceServiceRequest) (*collector.ExportTraceServiceResponse, error) {
	for _, resource := range export.GetResourceSpans() {
		for _, scope := range resource.GetScopeSpans() {
			for _, span := range scope.GetSpans() {
				fmt.Fprintf(&p.spans, "%x-%x %v %v\n", span.GetTraceId(), span.GetParentSpanId(), span, resource.GetResource())
			}
		}
	}
	return &collector.ExportTraceServiceResponse{}, nil
}

// startCollector takes OTLP over HTTP.
func startCollector(t *testing.T) (*rig.Output, rig.Env) {
	var printer spanPrinter
	server := rig.NewDependency(t, func(_ http.ResponseWriter, r *http.Request) {
		var export collector.ExportTraceServiceRequest
		if body, err := io.ReadAll(r.Body); err != nil || proto.Unmarshal(body, &export) != nil {
			t.Errorf("the export cannot be read: %v", err)
		}
		_, _ = printer.Export(r.Context(), &export)
	})
	server.Start()
	return &printer.spans, rig.Env{"OTEL_EXPORTER_OTLP_ENDPOINT": server.URL, "OTEL_BSP_SCHEDULE_DELAY": "20"}
}

func TestSpansJoinEnvoysTrace(t *testing.T) {
	const trace, client = "4bf92f3577b34da6a3ce929d0e0e4736", "00f067aa0ba902b7"
	request := rig.Request{Target: servers, Headers: []string{"Traceparent: 00-" + trace + "-" + client + "-01"}}
	spans, env := startCollector(t)
	gate := rig.StartGate(t, trusting.With(env))

	rig.StartEnvoy(t, gate).Send(request)
	spans.Await(t, trace+"-"+client)

	// An Envoy that traces makes its own span the parent. Its exports go to the
	// backend, which ignores them.
	rig.NewConfig(t, "envoy.yaml", gate).Replace("          stat_prefix: api\n", `          stat_prefix: api
          tracing:
            provider:
              name: envoy.tracers.opentelemetry
              typed_config:
                "@type": type.googleapis.com/envoy.config.trace.v3.OpenTelemetryConfig
                http_service: {http_uri: {uri: "http://backend/v1/traces", cluster: backend, timeout: 1s}}
`).Start().Send(request)
	rig.Eventually(t, "a second span joins the trace", func() bool { return strings.Count(spans.String(), trace+"-") == 2 })
	if got := spans.String(); strings.Count(got, trace+"-"+client) != 1 || strings.Count(got, "token_missing") != 2 {
		t.Errorf("the spans are:\n%s", got)
	}
}

func TestTheStandardVariablesChooseHowSpansLeave(t *testing.T) {
	for name, c := range map[string]struct {
		env  rig.Env
		want int
	}{
		"gRPC":          {rig.Env{}, 1},
		"SDK disabled":  {rig.Env{"OTEL_SDK_DISABLED": "true"}, 0},
		"no exporter":   {rig.Env{"OTEL_TRACES_EXPORTER": "none"}, 0},
		"never sampled": {rig.Env{"OTEL_TRACES_SAMPLER": "always_off"}, 0},
	} {
		t.Run(name, func(t *testing.T) {
			listener, err := net.Listen("tcp", "127.0.0.1:0")
			check(t, err)
			printer, server := &spanPrinter{}, grpc.NewServer()
			collector.RegisterTraceServiceServer(server, printer)
			go func() { _ = server.Serve(listener) }()
			t.Cleanup(server.Stop)

			gate := rig.StartGate(t, trusting.With(c.env).With(rig.Env{
				"OTEL_EXPORTER_OTLP_ENDPOINT": "http://" + listener.Addr().String(),
				"OTEL_EXPORTER_OTLP_PROTOCOL": "grpc",
				"OTEL_SERVICE_NAME":           "edge-gate",
				"OTEL_BSP_SCHEDULE_DELAY":     "3600000", // so that it is the stop that sends them
			}))
			expectReason(t, dial(t, gate), "", servers, "token_missing")
			gate.Signal(syscall.SIGINT)
			gate.Wait(t)
			if got := printer.spans.String(); strings.Count(got, "token_missing") != c.want || strings.Count(got, "edge-gate") != c.want {
				t.Errorf("want %d spans, got:\n%s", c.want, got)
			}
		})
	}
}
