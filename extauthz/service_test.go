package extauthz_test

import (
	"bytes"
	"context"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	authv3 "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"
	"google.golang.org/grpc"
	"google.golang.org/grpc/encoding"
	"google.golang.org/grpc/mem"
	"google.golang.org/protobuf/proto"

	"github.com/squidgate/squidgate/extauthz"
)

func TestWhereTheTokenIs(t *testing.T) {
	g := newGate(t, extauthz.Options{})
	token := g.issuer.Token("svc", "rest")
	for value, want := range map[string]string{
		"Bearer " + token:                      "allow allowed",
		"bEARER   " + token + " ":              "allow allowed",
		"":                                     "401 token_missing",
		"Bearer ":                              "401 token_missing",
		"Basic dTpw":                           "401 token_missing",
		token:                                  "401 token_missing",
		"Bearer " + token + ",Bearer " + token: "401 token_invalid",
		"Basic dTpw,Bearer " + token:           "401 token_invalid",
		"Bearer " + token + ",":                "401 token_invalid",
	} {
		expect(t, outcome(g.ask(t, request("GET", "/open", "authorization", value))), want)
	}
	expect(t, outcome(g.ask(t, request("GET", "/status", "authorization", "Bearer junk"))), "allow public_path")

	elsewhere := newGate(t, extauthz.Options{Identity: extauthz.BearerToken(verifierOn(t, g.issuer.KeySet()), "X-Token")})
	expect(t, outcome(elsewhere.ask(t, request("GET", "/open", "x-token", token))), "allow allowed")
	expect(t, outcome(elsewhere.ask(t, request("GET", "/open", "authorization", "Bearer "+token))), "401 token_missing")
}

func TestATrustedHeader(t *testing.T) {
	trust := extauthz.Trust{Issuers: []extauthz.Issuer{{Name: "second", RoleClaims: []string{"groups"}}}}
	g := newGate(t, extauthz.Options{Identity: trust.Header("x-jwt-payload")})
	encode := func(payload string) string { return base64.RawURLEncoding.EncodeToString([]byte(payload)) }
	good := encode(`{"roles":"rest"}`)
	for value, want := range map[string]string{
		good:        "allow allowed",
		good + "==": "allow allowed",
		encode(`{"iss":"second","groups":"rest"}`): "allow allowed",
		encode(`{"iss":"second","roles":"rest"}`):  "403 api_role_missing",
		encode(`{"roles":"rest","exp":1}`):         "401 token_expired",
		good + "," + good:                          "401 token_invalid",
		encode("[]"):                               "401 token_invalid",
		"!":                                        "401 token_invalid",
		"":                                         "401 token_missing",
	} {
		expect(t, outcome(g.ask(t, request("GET", "/open", "x-jwt-payload", value))), want)
	}
}

func TestAnAllowSetsOrRemovesEachOfItsHeaders(t *testing.T) {
	g := newGate(t, extauthz.Options{})
	full := g.ask(t, g.as(" a\r\nb ü ", "/server", "rest", "secret_role"))
	expect(t, headersOf(full), "x-squidgate-subject: %20a%0D%0Ab %C3%BC%20\nx-squidgate-issuer: "+issuerName+"\nx-squidgate-configuration: server\nx-squidgate-view: v\nx-squidgate-view-filter: name=%C3%A9 100%25%0A")
	expect(t, full.GetDynamicMetadata().GetFields()["configuration"].GetStringValue(), "server")

	for _, r := range []*authv3.CheckResponse{full, g.ask(t, g.as("", "/open", "rest")), g.ask(t, request("GET", "/status"))} {
		names := r.GetOkResponse().GetHeadersToRemove()
		for _, option := range r.GetOkResponse().GetHeaders() {
			names = append(names, option.GetHeader().GetKey())
		}
		// Four names with two hyphens and one with three have 24 spellings. Four more are Envoy's own.
		if slices.Sort(names); len(names) != 28 || len(slices.Compact(names)) != 28 || !slices.Contains(names, "x_squidgate-view_filter") {
			t.Errorf("set or removed: %v", names)
		}
	}
}

func TestDenials(t *testing.T) {
	g, problems := newGate(t, extauthz.Options{}), newGate(t, extauthz.Options{ProblemDetails: true})
	const detail = `"detail":"The relation '\u003cb\u003e\ufffd' is not allowed for the configuration 'server'.","reason":"relation_not_allowed"`
	r := g.ask(t, g.as("svc", "/server?relations=<b>%ff", "rest", "secret_role"))
	expect(t, r.GetDeniedResponse().GetBody(), `{"error":{"message":"Relation not allowed",`+detail+`},"status":"failure"}`)
	expect(t, headersOf(r), "content-type: application/json\nx-squidgate-reason: relation_not_allowed\ncache-control: no-store")

	r = problems.ask(t, problems.as("svc", "/server?relations=<b>%ff", "rest", "secret_role"))
	expect(t, r.GetDeniedResponse().GetBody(), `{"type":"urn:squidgate:reason:relation_not_allowed","title":"Relation not allowed","status":400,`+detail+`}`)
	expect(t, headersOf(r), "content-type: application/problem+json\nx-squidgate-reason: relation_not_allowed\ncache-control: no-store")

	expect(t, headersOf(g.ask(t, request("GET", "/open"))), "content-type: application/json\nx-squidgate-reason: token_missing\nwww-authenticate: Bearer\ncache-control: no-store")
	expect(t, outcome(g.ask(t, &authv3.CheckRequest{})), "403 not_http")
	for _, denied := range []*authv3.CheckRequest{
		g.as("svc", "/server"), g.as("svc", "/server", "rest"), g.as("svc", "/server?relations=ip;key=secret", "rest", "secret_role"),
		g.as("svc", "/server?relations="+strings.Repeat("é", 9000), "rest", "secret_role"),
	} {
		if body := g.ask(t, denied).GetDeniedResponse().GetBody(); body == "" || len(body) > 1000 || strings.Contains(body, "secret") || strings.Contains(body, "rest") {
			t.Errorf("the body is %q", body)
		}
	}
}

func TestOnlyATruePreflightPassesAndOnlyWhenSwitchedOn(t *testing.T) {
	on, off := newGate(t, extauthz.Options{AllowPreflight: true}), newGate(t, extauthz.Options{})
	preflight := []string{"origin", "https://app.example", "access-control-request-method", "GET"}
	expect(t, outcome(on.ask(t, request("OPTIONS", "/server", preflight...))), "allow cors_preflight")
	expect(t, outcome(off.ask(t, request("OPTIONS", "/server", preflight...))), "401 token_missing")
	expect(t, outcome(on.ask(t, request("GET", "/server", preflight...))), "401 token_missing")
	expect(t, outcome(on.ask(t, request("OPTIONS", "/server", preflight[:2]...))), "401 token_missing")
	expect(t, outcome(on.ask(t, request("OPTIONS", "/server", preflight[2:]...))), "401 token_missing")
}

func TestAPanicIsADenial(t *testing.T) {
	var log bytes.Buffer
	broken := extauthz.BearerToken(nil, "authorization")
	g, withToken := newGate(t, extauthz.Options{Identity: broken, DecisionLog: &log}), request("GET", "/open", "authorization", "Bearer x")
	expect(t, outcome(g.ask(t, withToken)), "500 internal_error")
	expect(t, outcome(newGate(t, extauthz.Options{Identity: broken, Shadow: true}).ask(t, withToken)), "allow internal_error")

	overHTTP, recorder := httptest.NewRequest(http.MethodGet, "/open", nil), httptest.NewRecorder()
	overHTTP.Header.Set("Authorization", "Bearer x")
	g.ServeHTTP(recorder, overHTTP)
	expect(t, fmt.Sprint(recorder.Code, " ", recorder.Header().Get("X-Squidgate-Reason")), "424 internal_error")
	check(t, g.Close(t.Context()))
	expect(t, fmt.Sprint(strings.Count(log.String(), `"reason":"internal_error"`)), "3")
}

func TestAnInterceptorSeesTheGeneratedMessages(t *testing.T) {
	paths := make(chan string, 1)
	g := newGate(t, extauthz.Options{}, grpc.UnaryInterceptor(func(ctx context.Context, r any, _ *grpc.UnaryServerInfo, next grpc.UnaryHandler) (any, error) {
		paths <- r.(*authv3.CheckRequest).GetAttributes().GetRequest().GetHttp().GetPath()
		return next(ctx, r)
	}))
	expect(t, outcome(g.ask(t, request("GET", "/status"))), "allow public_path")
	expect(t, <-paths, "/status")
}

// bytesCodec sends a []byte as it is.
type bytesCodec struct{ encoding.CodecV2 }

func (bytesCodec) Marshal(v any) (mem.BufferSlice, error) {
	return mem.BufferSlice{mem.SliceBuffer(v.([]byte))}, nil
}

// FuzzCheck sends any bytes at all. There must be an answer that Envoy can
// read, and in shadow mode it must be an allow.
func FuzzCheck(f *testing.F) {
	identity := extauthz.Trust{}.Header("payload")
	enforcing, shadow := newGate(f, extauthz.Options{Identity: identity}), newGate(f, extauthz.Options{Identity: identity, Shadow: true})
	payload := base64.RawURLEncoding.EncodeToString([]byte(`{"sub":"\ud800","roles":"rest secret_role"}`))
	for _, target := range []string{"/server?relations=ip", "/server?relations=%ff~", "/~", "/server?~.relations=x"} {
		message, err := proto.Marshal(request("GET", target, "payload", payload))
		check(f, err)
		f.Add(message)
		f.Add(bytes.ReplaceAll(message, []byte("~"), []byte{0xff}))
		f.Add(message[:len(message)/2])
	}
	f.Add([]byte{})
	f.Fuzz(func(t *testing.T, message []byte) {
		var answers [2]authv3.CheckResponse
		for i, g := range []*gate{enforcing, shadow} {
			check(t, g.conn.Invoke(t.Context(), authv3.Authorization_Check_FullMethodName, message, &answers[i], grpc.ForceCodecV2(bytesCodec{encoding.GetCodecV2("proto")})))
		}
		status, reason, _ := strings.Cut(outcome(&answers[0]), " ")
		expect(t, outcome(&answers[1]), "allow "+reason)
		if allowed := reason == "allowed" || reason == "public_path"; allowed != (status == "allow") || reason == "internal_error" ||
			!allowed && !json.Valid([]byte(answers[0].GetDeniedResponse().GetBody())) {
			t.Fatalf("got %v", &answers[0])
		}
	})
}
