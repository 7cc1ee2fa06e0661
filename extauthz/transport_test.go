package extauthz_test

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	authv3 "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"

	"github.com/squidgate/squidgate/extauthz"
)

func TestGRPCCallersGetTheirOwnStatusCodes(t *testing.T) {
	g := newGate(t, extauthz.Options{})
	token := "Bearer " + g.issuer.Token("svc", "rest")
	for target, want := range map[string]string{
		"/server": "=7", "/a//b": "=3", "/absent": "=12", "/open?" + strings.Repeat("a", 1<<16): "=8", "/open": "",
	} {
		expect(t, header(g.ask(t, request("POST", target, "content-type", "application/grpc+proto", "authorization", token)), "grpc-status"), want)
	}
	for contentType, want := range map[string]string{"application/grpc": "=16", "application/grpc-web": "", "application/json": ""} {
		expect(t, header(g.ask(t, request("POST", "/open", "content-type", contentType)), "grpc-status"), want)
	}
}

func TestACallCountsFromBeforeItsMessageArrives(t *testing.T) {
	g := newGate(t, extauthz.Options{MaxCalls: 1})
	r := g.as("svc", "/open", "rest")
	await := func(want string) {
		for deadline := time.Now().Add(time.Minute); ; time.Sleep(time.Millisecond) {
			if response, _ := g.Check(t.Context(), r); outcome(response) == want {
				return
			} else if time.Now().After(deadline) {
				t.Fatalf("got %s, want %s", outcome(response), want)
			}
		}
	}

	// Either may get the one place while the other asks, so the stream is opened anew until it does.
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	go func() {
		for ; ctx.Err() == nil; time.Sleep(10 * time.Millisecond) {
			_, _ = g.conn.NewStream(ctx, &grpc.StreamDesc{}, authv3.Authorization_Check_FullMethodName)
		}
	}()
	await("503 unavailable")
	cancel()
	await("allow allowed")
}

// The server uses the memory of requests and replies again, also after a call
// that its client gave up on. Sizes vary, because gRPC pools by size.
func TestNoCheckSeesTheMemoryOfAnother(t *testing.T) {
	const callers, rounds = 16, 15
	var log bytes.Buffer
	g := newGate(t, extauthz.Options{DecisionLog: &log, LogAllowed: true})
	client := authv3.NewAuthorizationClient(g.conn)
	var running sync.WaitGroup
	for i := range callers { // more than the token cache holds
		name := fmt.Sprint("caller", i, strings.Repeat("x", 7*i))
		r := g.as(name, []string{"/open", "/server"}[i%2]+"?relations="+name, "rest", "secret_role", strings.Repeat("r", 1+200*i*i))
		r.Attributes.Request.Http.Id = name
		want := g.ask(t, r)
		running.Go(func() {
			for round := range rounds {
				impatient, cancel := context.WithTimeout(t.Context(), time.Duration(round)*400*time.Microsecond)
				_, _ = client.Check(impatient, r)
				cancel()
				if got, err := client.Check(t.Context(), r); err != nil || !proto.Equal(got, want) {
					t.Errorf("%s got %v, %v", name, got, err)
					return
				}
			}
		})
	}
	running.Wait()

	check(t, g.Close(t.Context()))
	if log.Len() == 0 {
		t.Error("nothing was logged")
	}
	for line := range bytes.Lines(log.Bytes()) {
		var record struct {
			ID              string `json:"request_id"`
			Subject, Reason string
			Relations       []string
		}
		check(t, json.Unmarshal(line, &record))
		if record.Reason == "unavailable" && record.Subject == "" { // an impatient call left before its signature was checked
			record.Subject = record.ID
		}
		expect(t, fmt.Sprint(record.Subject, record.Relations), record.ID+"["+record.ID+"]")
	}
}

func TestTheContentTypeAndTheRouteReachTheDecision(t *testing.T) {
	g := newGate(t, extauthz.Options{})
	form := request("POST", "/server", "authorization", "Bearer "+g.issuer.Token("svc", "rest", "secret_role"), "content-type", "multipart/form-data")
	expect(t, outcome(g.ask(t, form)), "400 form_body_refused")

	for target, want := range map[string]string{"/v2/machines": "403 configuration_role_missing", "/open": "400 path_malformed"} {
		r := g.as("svc", target, "rest")
		r.Attributes.ContextExtensions = map[string]string{"configuration": "server"}
		expect(t, outcome(g.ask(t, r)), want)
	}
}

func TestOverHTTPEveryCopyOfAHeaderIsReadAndOursAreRemoved(t *testing.T) {
	g := newGate(t, extauthz.Options{})
	r, allowed, denied := httptest.NewRequest(http.MethodGet, "/open", nil), httptest.NewRecorder(), httptest.NewRecorder()
	r.Header.Set("Authorization", "Bearer "+g.issuer.Token("svc", "rest"))
	g.ServeHTTP(allowed, r)
	removed := strings.Split(allowed.Header().Get("X-Envoy-Auth-Headers-To-Remove"), ",")
	for _, name := range []string{"x-squidgate-view", "x_squidgate_subject", "x-squidgate-reason"} {
		if !slices.Contains(removed, name) {
			t.Errorf("%s is not removed", name)
		}
	}

	r.Header.Add("Authorization", "Bearer "+g.issuer.Token("other"))
	g.ServeHTTP(denied, r)
	expect(t, denied.Header().Get("X-Squidgate-Reason"), "token_invalid")
}
