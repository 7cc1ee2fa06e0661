package extauthz

import (
	"context"
	"strconv"
	"time"

	"google.golang.org/grpc/metadata"
)

// tryTimeoutHeader is how long Envoy waits for this one try. With retries
// that can be far less than the deadline of the call.
const tryTimeoutHeader = "x-envoy-expected-rq-timeout-ms"

// try is the context of a check, with the earlier of those two deadlines. Only
// a check that has to wait asks for it, so no other pays for a timer.
type try struct {
	context.Context
	start time.Time
	// timeout is the header, for a check that did not come over gRPC.
	timeout string
}

func (t *try) Deadline() (time.Time, bool) {
	timeout := t.timeout
	if values := metadata.ValueFromIncomingContext(t.Context, tryTimeoutHeader); len(values) > 0 {
		timeout = values[0]
	}
	deadline, ok := t.Context.Deadline()
	if ms, err := strconv.ParseUint(timeout, 10, 31); err == nil && ms > 0 {
		if end := t.start.Add(time.Duration(ms) * time.Millisecond); !ok || end.Before(deadline) {
			return end, true
		}
	}
	return deadline, ok
}
