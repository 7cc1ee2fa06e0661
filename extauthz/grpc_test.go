package extauthz_test

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	authv3 "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"
	"google.golang.org/protobuf/proto"

	"github.com/squidgate/squidgate/extauthz"
)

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
			ID        string `json:"request_id"`
			Subject   string
			Relations []string
		}
		check(t, json.Unmarshal(line, &record))
		expect(t, fmt.Sprint(record.Subject, record.Relations), record.ID+"["+record.ID+"]")
	}
}
