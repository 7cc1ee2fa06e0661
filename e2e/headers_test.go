package e2e

import (
	"context"
	"net"
	"regexp"
	"slices"
	"strings"
	"testing"

	authv3 "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"
	"google.golang.org/grpc"
	"google.golang.org/grpc/health"
	"google.golang.org/grpc/health/grpc_health_v1"

	"github.com/squidgate/squidgate/e2e/internal/rig"
	"github.com/squidgate/squidgate/internal/server/httpheader"
)

// callRecorder stands in the gate's place. It allows everything, and passes on
// what Envoy has shown it of each request.
type callRecorder chan *authv3.AttributeContext_HttpRequest

func (r callRecorder) Check(_ context.Context, call *authv3.CheckRequest) (*authv3.CheckResponse, error) {
	r <- call.GetAttributes().GetRequest().GetHttp()
	return &authv3.CheckResponse{}, nil
}

func startCallRecorder(t *testing.T) (callRecorder, *rig.Gate) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	recorder, server := make(callRecorder, 8), grpc.NewServer()
	authv3.RegisterAuthorizationServer(server, recorder)
	grpc_health_v1.RegisterHealthServer(server, health.NewServer())
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(server.Stop)
	return recorder, &rig.Gate{Env: rig.Env{"GRPC_ADDR": listener.Addr().String()}}
}

// headersThatTheGateNeeds are those that envoy-http.yaml must name one by one,
// the gate's own, and other spellings of them all.
func headersThatTheGateNeeds(t *testing.T) (names []string) {
	_, list, _ := strings.Cut(rig.NewConfig(t, "envoy-http.yaml").Text, " allowed_headers:")
	list, _, _ = strings.Cut(list, "http_service:")
	for _, match := range regexp.MustCompile(`exact: ([\w-]+)`).FindAllStringSubmatch(list, -1) {
		names = append(names, match[1])
	}
	if !slices.Contains(names, "authorization") {
		t.Fatalf("envoy-http.yaml lists %q", names)
	}

	names = append(names, "x-jwt-payload", httpheader.Subject, httpheader.Issuer, httpheader.Configuration, httpheader.View, httpheader.ViewFilter)
	for _, name := range slices.Clone(names) {
		names = append(names, strings.ReplaceAll(name, "-", "_"), strings.ReplaceAll(name, "-", "."))
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func TestTheCallLeavesOutOnlyWhatTheGateNeverReads(t *testing.T) {
	needed, unread := headersThatTheGateNeeds(t), []string{"cookie", "user-agent", "sec-fetch-mode", "accept-language"}
	request := rig.Request{Method: "PATCH", Target: "/users?id=eq.1"}
	for _, name := range slices.Concat(needed, unread) {
		request.Headers = append(request.Headers, name+": sent")
	}

	recorder, gate := startCallRecorder(t)
	envoy := rig.NewConfig(t, "envoy.yaml", gate).WithoutRewriteGuard().Replace("DROP_HEADER", "ALLOW").Start()
	seen := envoy.Send(request).Seen(t)
	call, shown := <-recorder, map[string]bool{}
	for _, header := range call.GetHeaderMap().GetHeaders() {
		shown[header.GetKey()] = true
	}

	if call.GetMethod() != request.Method || call.GetPath() != request.Target {
		t.Errorf("the call is about %s %s", call.GetMethod(), call.GetPath())
	}
	for _, name := range needed {
		if !shown[name] {
			t.Errorf("the call lacks %s", name)
		}
	}
	for _, name := range unread {
		if shown[name] || seen.Header.Get(name) != "sent" {
			t.Errorf("%s: in the call %v, and the backend got %q", name, shown[name], seen.Header.Get(name))
		}
	}
}
