package wire_test

import (
	"bytes"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	corev3 "github.com/envoyproxy/go-control-plane/envoy/config/core/v3"
	authv3 "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"
	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/testing/protocmp"
	"google.golang.org/protobuf/types/known/structpb"

	"github.com/squidgate/squidgate/extauthz/internal/wire"
)

type httpRequest = authv3.AttributeContext_HttpRequest

var reader = wire.Reader{CredentialHeader: "authorization", RawTokenHeader: "x-raw", MetadataKey: "payload", Guarded: []string{"x-user-email"}}

func encode(t testing.TB, attributes *authv3.AttributeContext, http *httpRequest) []byte {
	t.Helper()
	if http != nil {
		attributes.Request = &authv3.AttributeContext_Request{Http: http}
	}
	message, err := proto.Marshal(&authv3.CheckRequest{Attributes: attributes})
	if err != nil {
		t.Fatal(err)
	}
	return message
}

func plain(t testing.TB, http *httpRequest) []byte {
	return encode(t, &authv3.AttributeContext{}, http)
}

// nest wraps content in length-delimited fields, outermost first.
func nest(content []byte, numbers ...protowire.Number) []byte {
	for _, number := range slices.Backward(numbers) {
		content = protowire.AppendBytes(protowire.AppendTag(nil, number, protowire.BytesType), content)
	}
	return content
}

func raw(pairs ...string) *corev3.HeaderMap {
	headers := &corev3.HeaderMap{}
	for pair := range slices.Chunk(pairs, 2) {
		headers.Headers = append(headers.Headers, &corev3.HeaderValue{Key: pair[0], RawValue: []byte(pair[1])})
	}
	return headers
}

type example struct {
	message []byte
	want    wire.Request
}

func examples(t testing.TB) map[string]example {
	first := plain(t, &httpRequest{Method: "GET", Path: "/first", Headers: map[string]string{"authorization": "a", "origin": "o"}})
	varint := protowire.AppendVarint(protowire.AppendTag(nil, 4, protowire.VarintType), 7)
	group := slices.Concat(protowire.AppendTag(nil, 99, protowire.StartGroupType), nest([]byte("/hidden"), 4), protowire.AppendTag(nil, 99, protowire.EndGroupType))
	const partial = "x-envoy-auth-partial-body"
	client := &authv3.AttributeContext_Peer{Address: &corev3.Address{Address: &corev3.Address_SocketAddress{SocketAddress: &corev3.SocketAddress{Address: "192.0.2.7"}}}}
	claims := structpb.NewStringValue("claims")
	return map[string]example{
		"empty":         {nil, wire.Request{}},
		"network level": {encode(t, &authv3.AttributeContext{Source: &authv3.AttributeContext_Peer{Service: "s"}}, nil), wire.Request{}},
		"empty http":    {plain(t, &httpRequest{}), wire.Request{HTTP: true}},
		"map": {
			plain(t, &httpRequest{Id: "1", Method: "POST", Path: "/p?q", Headers: map[string]string{
				"authorization": "a", "Authorization": "b", "content-type": "c", "x-request-id": "id", "cookie": "no",
				"access-control-request-method": "m", "traceparent": "tp", "tracestate": "ts",
			}}),
			wire.Request{HTTP: true, ID: "id", Method: "POST", Target: "/p?q", Credential: "b,a", SentToken: true, ContentType: "c", PreflightMethod: "m", TraceParent: "tp", TraceState: "ts"},
		},
		"raw repeats": {
			plain(t, &httpRequest{Id: "1", HeaderMap: raw("authorization", "", "cookie", "x", "authorization", "b", "Content-Type", "c", "content-type", "d")}),
			wire.Request{HTTP: true, ID: "1", Credential: ",b", SentToken: true, ContentType: "c,d"},
		},
		"both kinds": {
			plain(t, &httpRequest{Headers: map[string]string{"authorization": "a"}, HeaderMap: &corev3.HeaderMap{Headers: []*corev3.HeaderValue{{Key: "authorization", Value: "b", RawValue: []byte("c")}}}}),
			wire.Request{HTTP: true, Credential: "a,b,c", SentToken: true},
		},
		"every field": {
			encode(t, &authv3.AttributeContext{
				Source: &authv3.AttributeContext_Peer{Principal: "spiffe://peer", Service: "s"}, Destination: &authv3.AttributeContext_Peer{Principal: "us"},
			}, &httpRequest{HeaderMap: raw("accept", "a", "prefer", "p", "accept-profile", "r", "content-profile", "w", "x-http-method", "o", "x.user.email", "l")}),
			wire.Request{HTTP: true, Peer: "spiffe://peer", Accept: "a", Prefer: "p", AcceptProfile: "r", ContentProfile: "w", Override: "o", Lookalikes: "x.user.email"},
		},
		"other spellings": {
			plain(t, &httpRequest{HeaderMap: raw(
				"accept-profile", "a", "Accept_Profile", "b", "content_profile", "c", "x_http_method_override", "d", "x.original.url", "e",
				"x-user-email", "ours", "x_user-email", "", "X~User~Email", "", "x_request_id", "no",
			)}),
			wire.Request{HTTP: true, AcceptProfile: "a,b", ContentProfile: "c", Override: "d,e", Lookalikes: "x_user-email,X~User~Email"},
		},
		"empty token":  {plain(t, &httpRequest{HeaderMap: raw("authorization", "")}), wire.Request{HTTP: true, SentToken: true}},
		"raw token":    {plain(t, &httpRequest{HeaderMap: raw("x-raw", "t")}), wire.Request{HTTP: true, RawToken: "t", SentToken: true}},
		"query field":  {plain(t, &httpRequest{Path: "/p", Query: "a", Fragment: "f"}), wire.Request{HTTP: true, Target: "/p?a#f"}},
		"second query": {plain(t, &httpRequest{Path: "/p?a", Query: "b"}), wire.Request{HTTP: true, Target: "/p?a&b"}},
		"context": {
			encode(t, &authv3.AttributeContext{
				ContextExtensions:    map[string]string{"configuration": "c", "other": "x"},
				MetadataContext:      &corev3.Metadata{FilterMetadata: map[string]*structpb.Struct{"envoy.filters.http.jwt_authn": {Fields: map[string]*structpb.Value{"payload": claims}}}},
				RouteMetadataContext: &corev3.Metadata{FilterMetadata: map[string]*structpb.Struct{"envoy.filters.http.jwt_authn": {}}},
			}, &httpRequest{}),
			wire.Request{HTTP: true, Configuration: "c", Claims: claims},
		},
		"api and client": {
			encode(t, &authv3.AttributeContext{ContextExtensions: map[string]string{"api": "orders"}, Source: client}, &httpRequest{}),
			wire.Request{HTTP: true, API: "orders", NamesAPI: true, Client: "192.0.2.7"},
		},
		"empty api":   {encode(t, &authv3.AttributeContext{ContextExtensions: map[string]string{"api": ""}}, nil), wire.Request{NamesAPI: true}},
		"then a pipe": {slices.Concat(encode(t, &authv3.AttributeContext{Source: client}, nil), nest(nil, 1, 1, 1, 2)), wire.Request{}},
		"body": {
			plain(t, &httpRequest{Body: "{}", HeaderMap: raw(partial, "false", "content-length", "2", "content-encoding", "gzip")}),
			wire.Request{HTTP: true, Body: "{}", ContentEncoding: "gzip"},
		},
		"raw body":       {plain(t, &httpRequest{RawBody: []byte("\xff")}), wire.Request{HTTP: true, Body: "\xff"}},
		"two bodies":     {plain(t, &httpRequest{Body: "[]", RawBody: []byte("{}")}), wire.Request{HTTP: true, Body: "{}", BodyCut: true}},
		"marked as cut":  {plain(t, &httpRequest{Body: "{}", HeaderMap: raw(partial, "true")}), wire.Request{HTTP: true, Body: "{}", BodyCut: true}},
		"cut in silence": {plain(t, &httpRequest{Body: "{}", HeaderMap: raw(partial, "false", "content-length", "3")}), wire.Request{HTTP: true, Body: "{}", BodyCut: true}},
		"not buffered":   {plain(t, &httpRequest{HeaderMap: raw("content-length", "3")}), wire.Request{HTTP: true}},
		"split": {
			slices.Concat(first, plain(t, &httpRequest{Path: "/last", Headers: map[string]string{"authorization": "b"}})),
			wire.Request{HTTP: true, Method: "GET", Target: "/last", Credential: "b", SentToken: true, Origin: "o"},
		},
		"unknown fields": {
			slices.Concat(first, varint, nest(slices.Concat(varint, group, nest([]byte("x"), 77)), 1, 4, 2)),
			wire.Request{HTTP: true, Method: "GET", Target: "/first", Credential: "a", SentToken: true, Origin: "o"},
		},
		"value before key": {
			nest(slices.Concat(nest([]byte("a"), 2), nest([]byte("cookie"), 1), nest([]byte("authorization"), 1)), 1, 4, 2, 3),
			wire.Request{HTTP: true, Credential: "a", SentToken: true},
		},
		"invalid UTF-8": {nest([]byte("/\xff"), 1, 4, 2, 4), wire.Request{HTTP: true, Target: "/\xff"}},
		"cut short":     {first[:len(first)-1], wire.Request{}},
		"bad tail":      {slices.Concat(first, nest([]byte{0x80}, 1, 4, 2, 3)), wire.Request{}},
	}
}

func TestDecode(t *testing.T) {
	for name, e := range examples(t) {
		got := reader.Decode(e.message)
		got.Credential, got.RawToken = strings.Clone(got.Credential), strings.Clone(got.RawToken)
		clear(e.message) // the buffer goes back to a pool
		if diff := cmp.Diff(e.want, got, protocmp.Transform()); diff != "" {
			t.Errorf("%s (-want +got):\n%s", name, diff)
		}
	}
}

func TestAMessageBuiltToWasteTimeIsRefused(t *testing.T) {
	headers := map[string]string{}
	for _, a := range "_.!#$%&'*+^|~" {
		for _, b := range "_.!#$%&'*+^|~" {
			headers["x"+string(a)+"user"+string(b)+"email"] = "v"
		}
	}
	if reader.Decode(plain(t, &httpRequest{Headers: headers})).HTTP {
		t.Errorf("%d needed headers were read", len(headers))
	}
}

func TestDecodeAllocatesOnce(t *testing.T) {
	message := examples(t)["every field"].message
	if allocations := testing.AllocsPerRun(10, func() { reader.Decode(message) }); allocations != 1 {
		t.Errorf("%v allocations", allocations)
	}
}

// FuzzDecode holds the direct reader to the generated one on every message
// that the generated one accepts.
func FuzzDecode(f *testing.F) {
	for _, e := range examples(f) {
		f.Add(e.message)
	}
	f.Fuzz(func(t *testing.T, message []byte) {
		got := reader.Decode(message)
		var generated authv3.CheckRequest
		if proto.Unmarshal(message, &generated) != nil {
			return
		}
		if diff := cmp.Diff(reader.FromProto(&generated), got, protocmp.Transform(), cmpopts.EquateNaNs()); diff != "" {
			t.Fatalf("(-generated +direct):\n%s", diff)
		}
	})
}

// FuzzDecodeInvalidUTF8 covers what the generated reader refuses: the direct
// one must give what the generated types would hold if they could be filled.
func FuzzDecodeInvalidUTF8(f *testing.F) {
	f.Add("/\xff?relations=\xc3", "authorization", "\xfe")
	f.Add("/", "x-\xff", "\xff")
	f.Fuzz(func(t *testing.T, path, name, value string) {
		entry := slices.Concat(nest([]byte(name), 1), nest([]byte(value), 2))
		message := nest(slices.Concat(nest([]byte(path), 4), nest(entry, 3)), 1, 4, 2)
		want := reader.FromProto(&authv3.CheckRequest{Attributes: &authv3.AttributeContext{
			Request: &authv3.AttributeContext_Request{Http: &httpRequest{Path: path, Headers: map[string]string{name: value}}},
		}})
		if got := reader.Decode(message); got != want {
			t.Fatalf("got %+v, want %+v", got, want)
		}
	})
}

// FuzzAppend holds the direct writer to the generated one.
func FuzzAppend(f *testing.F) {
	f.Add(uint16(200), "x-a", "v", "", "allowed", "c", uint16(1))
	f.Add(uint16(200), "x-a", "long", "", "public_path", "", uint16(5000))
	f.Add(uint16(401), "www-authenticate", "Bearer", "{}", "token_missing", "", uint16(20))
	f.Add(uint16(0), "", "", "", "", "", uint16(0))
	f.Fuzz(func(t *testing.T, status uint16, name, value, body, reason, configuration string, times uint16) {
		if !utf8.ValidString(strings.Join([]string{name, value, body, reason, configuration}, " ")) || len(value)*int(times) > 1<<20 {
			return
		}
		reply := wire.Reply{
			Status:  int(status),
			Headers: []wire.Header{{Name: name, Value: value}, {Name: "x-unset"}, {Name: "x-long", Value: strings.Repeat(value, int(times))}},
			Remove:  wire.NewRemovals([]string{"x_a", name}),
			Target:  value, ContentLocation: configuration, API: name, Caching: wire.Caching(times % 3), Shadow: times%2 == 1, HideErrors: times > 9,
			Write:         []*wire.Write{nil, {}, {Body: strings.Repeat(value, int(times)), Profile: name}}[times%5%3],
			Body:          []byte(body),
			Reason:        reason,
			Configuration: configuration,
		}
		encoded, kept := bytes.CutPrefix(reply.Append([]byte("before")), []byte("before"))
		var got authv3.CheckResponse
		if err := proto.Unmarshal(encoded, &got); err != nil || !kept || !proto.Equal(&got, reply.Proto()) {
			t.Fatalf("got %v, %v\nwant %v", &got, err, reply.Proto())
		}
		if allowed := got.GetStatus().GetCode() == 0; allowed != (status == 200) || allowed != (got.GetDeniedResponse() == nil) {
			t.Fatalf("status %d gives %v", status, &got)
		}
	})
}
