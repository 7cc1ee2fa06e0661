package e2e

import (
	"testing"

	authv3 "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

// dial goes straight to the gate, for what Envoy would not send or not show.
func dial(t testing.TB, gate *rig.Gate) *grpc.ClientConn {
	t.Helper()
	conn, err := grpc.NewClient(gate.Env["GRPC_ADDR"], grpc.WithTransportCredentials(insecure.NewCredentials()))
	check(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}

func checkRequest(token, target string) *authv3.CheckRequest {
	return &authv3.CheckRequest{Attributes: &authv3.AttributeContext{
		Request: &authv3.AttributeContext_Request{Http: &authv3.AttributeContext_HttpRequest{
			Method: "GET", Path: target, Headers: map[string]string{"authorization": "Bearer " + token},
		}},
	}}
}

// reasonFor asks one check and returns the reason, or the gRPC error.
func reasonFor(t *testing.T, conn *grpc.ClientConn, token, target string) string {
	response, err := authv3.NewAuthorizationClient(conn).Check(t.Context(), checkRequest(token, target))
	if err != nil {
		return err.Error()
	}
	return response.GetDynamicMetadata().GetFields()["reason"].GetStringValue()
}

func expectReason(t *testing.T, conn *grpc.ClientConn, token, target, want string) {
	t.Helper()
	if got := reasonFor(t, conn, token, target); got != want {
		t.Errorf("%.100s: got %q, want %q", target, got, want)
	}
}
