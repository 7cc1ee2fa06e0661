package extauthz

import (
	"cmp"
	"math/rand/v2"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/squidgate/squidgate/extauthz/internal/wire"
)

const (
	defaultMaxCalls = 4096
	// callBytes is about the memory of a waiting call, its stack included.
	callBytes = 32 << 10
	// reserveShare is the part of the limit that an API may use while others have
	// used it all up, so that one that is slow or busy does not shut the rest out.
	reserveShare = 8
)

// load bounds the calls in flight, and with them the memory and the time that a
// call spends waiting for others.
type load struct {
	most  int64
	calls atomic.Int64
	// crowded is set while the process has more goroutines than it may have calls.
	crowded atomic.Bool
	warned  atomic.Int64 // when, in Unix seconds
}

func newLoad(o Options) *load { return &load{most: int64(cmp.Or(o.MaxCalls, defaultMaxCalls))} }

// weigh says how many calls a request counts as.
func weigh(r *wire.Request) int64 {
	return 1 + int64(len(r.Target)+len(r.Body)+len(r.Credential)+len(r.RawToken))/callBytes
}

// enter counts a call in, or returns false if there is no room for it.
func (l *load) enter(a *api, weight int64) bool {
	all, own := l.calls.Add(weight)-weight, a.calls.Add(weight)-weight
	if all >= l.most && (own >= max(l.most/reserveShare, 1) || all >= 2*l.most) {
		l.leave(a, weight)
		if now := time.Now().Unix(); l.warned.Swap(now) != now {
			a.options.Logger.Warn("too many calls in flight; further ones are answered with unavailable", "limit", l.most)
		}
		return false
	}

	// Calls that wait for a processor have not been counted yet. When there may be
	// many, they go first, so that the excess is turned away before any work is done.
	// Counting goroutines touches every processor's memory, so few calls do it.
	if rand.N(32) == 0 { //nolint:gosec // a sample, and no secret
		l.crowded.Store(int64(runtime.NumGoroutine()) > l.most)
	}
	if l.crowded.Load() {
		runtime.Gosched()
	}
	return true
}

func (l *load) leave(a *api, weight int64) {
	l.calls.Add(-weight)
	a.calls.Add(-weight)
}
