package e2e

import (
	"bytes"
	"compress/gzip"
	"context"
	"encoding/json"
	"io"
	"net"
	"net/http"
	"strconv"
	"strings"
	"testing"

	corev3 "github.com/envoyproxy/go-control-plane/envoy/config/core/v3"
	authv3 "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"
	"google.golang.org/grpc"
	"google.golang.org/grpc/health"
	healthv1 "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/protobuf/types/known/structpb"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

// scriptedGate allows every request with the metadata in its X-Metadata header,
// so that the guard can be tested by itself. Like the gate, it spoils
// Content-Profile where it gives a profile.
type scriptedGate struct{}

func (scriptedGate) Check(_ context.Context, call *authv3.CheckRequest) (*authv3.CheckResponse, error) {
	metadata, ok := &structpb.Struct{}, &authv3.OkHttpResponse{}
	for _, header := range call.GetAttributes().GetRequest().GetHttp().GetHeaderMap().GetHeaders() {
		if header.GetKey() == "x-metadata" {
			if err := metadata.UnmarshalJSON(header.GetRawValue()); err != nil {
				return nil, err
			}
		}
	}
	if metadata.GetFields()["profile"] != nil {
		ok.Headers = []*corev3.HeaderValueOption{{Header: &corev3.HeaderValue{Key: "content-profile", Value: "spoilt"}}}
	}
	return &authv3.CheckResponse{DynamicMetadata: metadata, HttpResponse: &authv3.CheckResponse_OkResponse{OkResponse: ok}}, nil
}

// scriptedConfig is one of the shipped files before a [scriptedGate].
func scriptedConfig(t *testing.T, file string) *rig.Config {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	server := grpc.NewServer()
	authv3.RegisterAuthorizationServer(server, scriptedGate{})
	healthv1.RegisterHealthServer(server, health.NewServer())
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(server.Stop)
	return rig.NewConfig(t, file, &rig.Gate{Env: rig.Env{"GRPC_ADDR": listener.Addr().String()}})
}

var bothProtocols = map[string]func(string, rig.Request) rig.Response{"HTTP/1.1": rig.Send, "HTTP/2": rig.SendHTTP2}

func TestEnvoyGuardSendsTheJudgedWrite(t *testing.T) {
	envoy := scriptedConfig(t, "envoy-postgrest.yaml").Start()
	const checked = `{"reason":"allowed","body":"[1]","profile":"api"}`
	megabyte, large := strings.Repeat("x", 1<<20), strings.Repeat("x", 5<<20)
	for protocol, send := range bothProtocols {
		for _, c := range []struct{ name, method, metadata, sent, body, profile string }{
			{"a longer body", "POST", checked, "[1,   2]", "[1]", "api"},
			{"a shorter body", "PATCH", checked, "1", "[1]", "api"},
			{"no body", "POST", checked, "", "[1]", "api"},
			{"the largest body", "POST", checked, megabyte, "[1]", "api"},
			{"the default schema", "POST", `{"reason":"allowed","body":"[1]","profile":""}`, "1", "[1]", ""},
			{"a delete", "DELETE", `{"reason":"allowed","profile":"api"}`, "", "", "api"},
			{"an unchecked upload", "POST", `{"reason":"allowed"}`, large, large, ""},
		} {
			seen := send(envoy.Addr, rig.Request{Method: c.method, Target: "/notes", Body: c.sent, Headers: []string{"X-Metadata: " + c.metadata}}).Seen(t)
			if _, present := seen.Header["Content-Profile"]; seen.Body != c.body || seen.Header.Get("Content-Profile") != c.profile || present != (c.profile != "") {
				t.Errorf("%s, %s: the backend got %.40q with %v", protocol, c.name, seen.Body, seen.Header)
			}
		}
	}

	write := rig.Request{Method: "POST", Target: "/notes", Body: "1", Headers: []string{"X-Metadata: " + checked}}
	for name, config := range map[string]*rig.Config{
		"no guard":           scriptedConfig(t, "envoy-postgrest.yaml").WithoutRewriteGuard(),
		"the released guard": scriptedConfig(t, "envoy-postgrest.yaml").WithReleasedGuard().WithoutBuffering(),
	} {
		if got := config.Start().Send(write).Seen(t).Header.Get("Content-Profile"); got != "spoilt" {
			t.Errorf("with %s the backend got the profile %q", name, got)
		}
	}
}

func TestEnvoyGuardRefusesWhatWasNotAllowed(t *testing.T) {
	envoy := scriptedConfig(t, "envoy.yaml").Start()
	for metadata, passes := range map[string]bool{
		`{"reason":"allowed","target":"/notes"}`:                      true,
		`{"reason":"allowed","mode":"enforce","enforced":"true"}`:     true,
		`{"reason":"api_role_missing","mode":"shadow"}`:               true,
		`{"reason":"allowed","mode":"shadow","enforced":"true"}`:      false,
		`{"reason":"allowed","target":"/other","hide_errors":"true"}`: false,
		`{"reason":"api_role_missing"}`:                               false,
		`{}`:                                                          false,
	} {
		r := envoy.Send(rig.Request{Target: "/notes", Headers: []string{"X-Metadata: " + metadata}})
		if refused := r.Status == 503 && strings.HasPrefix(r.Body, "Envoy did not apply"); passes != (r.Outcome() == "200") || passes == refused {
			t.Errorf("%s: got %d %s", metadata, r.Status, r.Body)
		}
	}
}

// startFailingBackend answers with the status in X-Status and the text in
// X-Answer. It compresses that if the request accepts it, or has X-Compress.
func startFailingBackend(t *testing.T) string {
	backend := rig.NewDependency(t, func(w http.ResponseWriter, r *http.Request) {
		answer := []byte(r.Header.Get("X-Answer"))
		if r.Header.Get("Accept-Encoding")+r.Header.Get("X-Compress") != "" {
			var packed bytes.Buffer
			writer := gzip.NewWriter(&packed)
			_, _ = writer.Write(answer)
			_ = writer.Close()
			answer = packed.Bytes()
			w.Header().Set("Content-Encoding", "gzip")
		}
		if r.Header.Get("X-Chunked") == "" {
			w.Header().Set("Content-Length", strconv.Itoa(len(answer)))
		}
		w.Header().Set("ETag", `"digest"`)
		status, _ := strconv.Atoi(r.Header.Get("X-Status"))
		w.WriteHeader(status)
		for part := range 2 {
			_, _ = w.Write(answer[len(answer)*part/2 : len(answer)*(part+1)/2])
			w.(http.Flusher).Flush()
		}
	})
	backend.Start()
	return backend.Listener.Addr().String()
}

func TestEnvoyGuardMasksTheDatabasesErrors(t *testing.T) {
	envoy := scriptedConfig(t, "envoy-postgrest.yaml").Backend(startFailingBackend(t)).Start()
	const (
		hiding    = `X-Metadata: {"reason":"allowed","hide_errors":"true"}`
		failedRow = `{"code":"23502","details":"Failing row contains (secret).","hint":null,"message":"secret"}`
		unchanged = "unchanged"
	)
	for protocol, send := range bothProtocols {
		for _, c := range []struct {
			name           string
			status         int
			answer, header string
			code           string
		}{
			{"a database's error", 400, failedRow, "", "23502"},
			{"in chunks", 409, failedRow, "X-Chunked: yes", "23502"},
			{"to a client that accepts gzip", 500, failedRow, "Accept-Encoding: gzip", "23502"},
			{"compressed unasked", 400, failedRow, "X-Compress: yes", ""},
			{"the code last", 400, `{"message":"secret", "code": "P0001"}`, "", "P0001"},
			{"a value that imitates a code", 400, `{"message":"secret {\"code\":\"PGRST100\"","code":"22P02"}`, "", "22P02"},
			{"no JSON", 502, `<p>secret,"code":"secret"</p>`, "", ""},
			{"PostgREST's own", 406, `{"code":"PGRST116","details":"The result contains 0 rows"}`, "Accept-Encoding: gzip", unchanged},
			{"no error", 200, failedRow, "", unchanged},
			{"no body", 404, "", "", unchanged},
		} {
			headers := []string{hiding, "X-Status: " + strconv.Itoa(c.status), "X-Answer: " + c.answer}
			if c.header != "" {
				headers = append(headers, c.header)
			}
			r := send(envoy.Addr, rig.Request{Target: "/notes", Headers: headers})
			var got struct{ Code, Message string }
			masked := json.Unmarshal([]byte(r.Body), &got) == nil && got.Code == c.code && got.Message != "" && !strings.Contains(r.Body, "secret") &&
				r.Header.Get("ETag") == "" && strings.HasPrefix(r.Header.Get("Content-Type"), "application/json")
			if r.Status != c.status || r.Header.Get("Content-Encoding") != "" || !masked && (c.code != unchanged || r.Body != c.answer) {
				t.Errorf("%s, %s: got %d %v %q", protocol, c.name, r.Status, r.Header, r.Body)
			}
		}

		head := send(envoy.Addr, rig.Request{Method: "HEAD", Target: "/notes", Headers: []string{hiding, "X-Status: 400", "X-Answer: " + failedRow}})
		if length := head.Header.Get("Content-Length"); head.Status != 400 || length != "" && length != "0" || head.Header.Get("ETag") != "" {
			t.Errorf("%s, HEAD: got %d %v", protocol, head.Status, head.Header)
		}
		whole := send(envoy.Addr, rig.Request{Target: "/notes", Headers: []string{`X-Metadata: {"reason":"allowed"}`, "X-Status: 400", "X-Answer: " + failedRow}})
		if whole.Body != failedRow {
			t.Errorf("%s, under a view that hides nothing: got %q", protocol, whole.Body)
		}
	}
}

// The backend repeats each line as it arrives, so any buffer on the way stalls the test.
func TestEnvoyStreamsWhatTheGateDoesNotRead(t *testing.T) {
	backend := rig.NewDependency(t, func(w http.ResponseWriter, r *http.Request) {
		control := http.NewResponseController(w)
		_ = control.EnableFullDuplex()
		_, _ = io.CopyN(w, r.Body, 5)
		_ = control.Flush()
		_, _ = io.Copy(io.Discard, r.Body)
	})
	backend.Start()
	envoy := scriptedConfig(t, "envoy.yaml").Backend(backend.Listener.Addr().String()).Start()

	ctx, cancel := context.WithTimeout(t.Context(), rig.Timeout)
	defer cancel()
	rest, unfinished := io.Pipe()
	context.AfterFunc(ctx, func() { _ = unfinished.Close() })
	request, _ := http.NewRequestWithContext(ctx, http.MethodPost, "http://"+envoy.Addr+"/upload", io.MultiReader(strings.NewReader("line\n"), rest))
	request.Header.Set("X-Metadata", `{"reason":"allowed","hide_errors":"true"}`)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if line, err := io.ReadAll(io.LimitReader(response.Body, 5)); string(line) != "line\n" {
		t.Errorf("got %q, %v", line, err)
	}
}
