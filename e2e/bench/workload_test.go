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

// call is one request and the answer that the policy gives it.
type call struct {
	token, target string
	encoded       []byte
	want          answer
}

// answer is a status and, after an allow, what the backend gets.
type answer struct {
	status                         int
	target, subject, configuration string
}

// anyTarget stands for a rewritten target that is too long to spell out.
const anyTarget = "*"

// untouched is an allow that changes nothing.
func (c *call) untouched() answer { return answer{status: http.StatusOK, target: c.target} }

// judge holds an answer to the policy's, or to a plain allow if no policy was applied.
func (c *call) judge(got answer, byPolicy bool) error {
	want := c.want
	if !byPolicy {
		want = c.untouched()
	}
	if want.target == anyTarget {
		got.target = anyTarget
	}
	if got != want {
		return fmt.Errorf("%.200s: want %+v, got %.500s", c.target, want, fmt.Sprintf("%+v", got))
	}
	return nil
}

func subject(account int) string { return fmt.Sprint("account-", account) }

// claimsOf gives an account the API role, its team's role, and groups to make up the number.
func claimsOf(account, roleCount int) issuertest.Claims {
	roles := []string{rig.Rest}
	for len(roles) < roleCount-1 {
		roles = append(roles, fmt.Sprintf("group_%04d", len(roles)))
	}
	return issuertest.Claims{"sub": subject(account), "roles": append(roles, teamRole(account)), "exp": time.Now().Add(24 * time.Hour).Unix()}
}

func newCall(b *testing.B, account int, claims issuertest.Claims, target string, want answer) call {
	c := call{token: issuer().Sign(claims), target: target, want: want}
	c.encode(b, c.asEnvoySendsIt(account))
	return c
}

func (c *call) encode(b *testing.B, request *authv3.CheckRequest) {
	var err error
	c.encoded, err = proto.Marshal(request)
	check(b, err)
}

func (w workload) calls(b *testing.B) []call {
	calls := make([]call, accounts)
	for i := range calls {
		claims := claimsOf(i, w.roles)
		if w.padding > 0 {
			claims["padding"] = strings.Repeat("x", w.padding)
		}
		name, relation, refusal := configurationName(i%w.names), "ci_to_network_adapter", 0
		if w.denied && i%2 == 0 {
			relation, refusal = "ci_to_user_group", http.StatusBadRequest
		} else if w.denied {
			name, refusal = configurationName((i+1)%w.names), http.StatusForbidden
		}

		target := rig.Data + name + "?relations=ci_to_ip_address," + relation
		want := answer{http.StatusOK, target, subject(i), name}
		if w.denied {
			want = answer{status: refusal}
		}
		calls[i] = newCall(b, i, claims, target, want)
	}
	return calls
}

func (c *call) asEnvoySendsIt(i int) *authv3.CheckRequest {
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
