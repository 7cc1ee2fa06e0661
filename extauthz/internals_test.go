package extauthz

import (
	"context"
	"net/http"
	"testing"
	"time"

	"google.golang.org/grpc/mem"
	"google.golang.org/grpc/metadata"

	"github.com/squidgate/squidgate/policy"
)

func TestEveryDenialHasWords(t *testing.T) {
	for _, reason := range policy.Reasons() {
		if e := clientError(&check{decision: policy.Decision{Reason: reason}}); e.Status != http.StatusOK && (e.Title == "" || e.Detail == "") {
			t.Errorf("%s: %+v", reason, e)
		}
	}
}

func TestTheEarlierOfEnvoysTwoDeadlinesCounts(t *testing.T) {
	start := time.Now()
	call, cancel := context.WithDeadline(t.Context(), start.Add(time.Hour))
	defer cancel()
	for attempt, want := range map[string]time.Duration{"250": 250 * time.Millisecond, "7200000": time.Hour, "0": time.Hour, "-1": time.Hour, "": time.Hour} {
		overGRPC := &attemptContext{Context: metadata.NewIncomingContext(call, metadata.Pairs(attemptTimeoutHeader, attempt)), start: start}
		for _, ctx := range []*attemptContext{overGRPC, {Context: call, start: start, timeout: attempt}} {
			if deadline, ok := ctx.Deadline(); !ok || deadline.Sub(start) != want {
				t.Errorf("%q gives %v, want %v", attempt, deadline.Sub(start), want)
			}
		}
	}
}

func TestALargeMessageLeavesNothingInAPool(t *testing.T) {
	large := &call{out: make([]byte, 0, 1<<20)}
	for range 16 { // under the race detector a pool drops some of what it is given
		if large.Put(nil); calls.Get() == large {
			t.Fatal("the reply's memory was kept")
		}
	}

	half := mem.SliceBuffer(make([]byte, maxPooledBytes))
	if err := (codec{}).Unmarshal(mem.BufferSlice{half, half}, large); err != nil || cap(large.in.ReadOnlyData()) > 4*maxPooledBytes {
		t.Errorf("a message of %d bytes takes %d: %v", large.in.Len(), cap(large.in.ReadOnlyData()), err)
	}
}
