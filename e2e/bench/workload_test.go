//go:build linux

// Package bench measures the built binary beside an empty gRPC server, as
// docs/performance.md describes. Run it with "make bench".
package bench

import (
	"fmt"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	corev3 "github.com/envoyproxy/go-control-plane/envoy/config/core/v3"
	authv3 "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/squidgate/squidgate/e2e/internal/rig"
	"github.com/squidgate/squidgate/extauthz/issuertest"
)

func TestMain(m *testing.M) { rig.Main(m) }

const (
	accounts = 1000
	teams    = 10 // account i and configuration i belong to team i % teams
)

var issuer = sync.OnceValue(func() *issuertest.Issuer { return issuertest.New("https://login.example.com", "RS256") })

func check(b *testing.B, err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

func configurationName(i int) string { return fmt.Sprint("cmdb_table_", i) }
func teamRole(i int) string          { return fmt.Sprintf("team_%d_data", i%teams) }

var allowedRelations = []string{"ci_to_ip_address", "ci_to_location", "ci_to_network_adapter"}

func policyText(configurations int) string {
	var text strings.Builder
	text.WriteString("version: 1\ncustom:\n")
	for i := range configurations {
		fmt.Fprintf(&text, "  %s:\n    roles: [%s, auditors]\n    relationsRestricted: true\n    allowedRelations: [%s]\n",
			configurationName(i), teamRole(i), strings.Join(allowedRelations, ", "))
	}
	return text.String()
}

// workload says what is asked. Its zero value is not useful; start from standard.
type workload struct {
	names   int // configurations in use
	roles   int // in each token
	padding int // further bytes in each token's claims
	denied  bool
}

var standard = workload{names: 1000, roles: 5}

// call is one request and the status that the policy gives it.
type call struct {
	token, target string
	encoded       []byte
	want          int
}

func (w workload) calls(b *testing.B) []call {
	calls := make([]call, accounts)
	for i := range calls {
		roles := []string{rig.Rest}
		for len(roles) < w.roles-1 {
			roles = append(roles, fmt.Sprintf("group_%04d", len(roles)))
		}
		claims := issuertest.Claims{"sub": fmt.Sprint("account-", i), "roles": append(roles, teamRole(i)), "exp": time.Now().Add(24 * time.Hour).Unix()}
		if w.padding > 0 {
			claims["padding"] = strings.Repeat("x", w.padding)
		}
		name, relation, want := i%w.names, "ci_to_network_adapter", http.StatusOK
		if w.denied && i%2 == 0 {
			relation, want = "ci_to_user_group", http.StatusBadRequest
		} else if w.denied {
			name, want = (i+1)%w.names, http.StatusForbidden
		}
		c := call{token: issuer().Sign(claims), target: rig.Data + configurationName(name) + "?relations=ci_to_ip_address," + relation, want: want}
		var err error
		c.encoded, err = proto.Marshal(c.asEnvoySendsIt(i))
		check(b, err)
		calls[i] = c
	}
	return calls
}

func (c call) asEnvoySendsIt(i int) *authv3.CheckRequest {
	peer := func(port int) *authv3.AttributeContext_Peer {
		return &authv3.AttributeContext_Peer{Address: &corev3.Address{Address: &corev3.Address_SocketAddress{SocketAddress: &corev3.SocketAddress{
			Address: "127.0.0.1", PortSpecifier: &corev3.SocketAddress_PortValue{PortValue: uint32(port)},
		}}}}
	}
	return &authv3.CheckRequest{Attributes: &authv3.AttributeContext{
		Source:               peer(40000 + i),
		Destination:          peer(10000),
		MetadataContext:      &corev3.Metadata{},
		RouteMetadataContext: &corev3.Metadata{},
		Request: &authv3.AttributeContext_Request{Time: timestamppb.Now(), Http: &authv3.AttributeContext_HttpRequest{
			Id: fmt.Sprint(int64(1)<<62 + int64(i)), Method: "GET", Path: c.target, Host: "api.example.com", Scheme: "https", Protocol: "HTTP/1.1",
			Headers: map[string]string{
				":authority": "api.example.com", ":method": "GET", ":path": c.target, ":scheme": "https",
				"accept": "application/json", "authorization": "Bearer " + c.token, "user-agent": "export-client/2.4",
				"x-forwarded-for": "192.0.2.7", "x-forwarded-proto": "https", "x-request-id": fmt.Sprintf("7f3c1a52-9b0e-4d6f-8a21-%012d", i),
			},
		}},
	}}
}
