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
	most, reserve int64
	calls         atomic.Int64
	// crowded is set while the process has more goroutines than it may have calls.
	crowded atomic.Bool
	warned  atomic.Int64 // when, in Unix seconds
}

// place is what one call has been counted as: in all, and for its API.
type place struct {
	inAll, inAPI int64
	api          *api
}

func newLoad(o Options, apis int) *load {
	l := &load{most: int64(cmp.Or(o.MaxCalls, defaultMaxCalls))}
	if apis > 1 {
		l.reserve = max(l.most/reserveShare, 1)
	}
	return l
}

// arrive keeps a place for a call that has not been read yet, if there is one.
func (l *load) arrive(p *place) {
	if p.inAll = 1; l.calls.Add(1) > l.most {
		l.leave(p)
	}
}

// admit settles a call's place, once its API and its size are known.
func (l *load) admit(p *place, a *api, r *wire.Request) bool {
	weight := 1 + int64(len(r.Target)+len(r.Body)+len(r.Credential)+len(r.RawToken))/callBytes
	kept := p.inAll
	*p = place{weight, weight, a}
	if own := a.calls.Add(weight) - weight; weight > kept {
		all := l.calls.Add(weight-kept) - weight
		if hasRoom, hasReserve := kept > 0 && all < l.most, own < l.reserve && all < 2*l.most; !hasRoom && !hasReserve {
			l.leave(p)
			l.warn(a)
			return false
		}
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

// leave gives a place up. It may be called again.
func (l *load) leave(p *place) {
	if l.calls.Add(-p.inAll); p.api != nil {
		p.api.calls.Add(-p.inAPI)
	}
	*p = place{}
}

func (l *load) warn(a *api) {
	if now := time.Now().Unix(); l.warned.Swap(now) != now {
		a.options.Logger.Warn("too many calls in flight; further ones are answered with unavailable", "limit", l.most)
	}
}
