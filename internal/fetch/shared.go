package fetch

import (
	"context"
	"errors"
	"strings"
	"sync"
	"time"
)

// maxWaiting bounds the fetches of one queue that are waiting for their turn.
const maxWaiting = 4096

// ErrBusy says that a fetch did not get its turn.
var ErrBusy = errors.New("too many fetches are under way")

// Group lets all who need the same answer share one fetch, and bounds the
// fetches in number and time. It is safe for concurrent use.
type Group[V any] struct {
	lifetime context.Context
	timeout  time.Duration
	perQueue int

	mu           sync.Mutex
	latest       map[string]*Flight[V]
	keys, queues turns
}

// Job says how to get one answer.
type Job[V any] struct {
	// Key is the same for jobs that give the same answer.
	Key string
	// Queue has turns of its own, so that slow fetches hold up no other queue.
	Queue string
	// After rules out sharing a fetch that began at that time or before.
	After time.Time
	// Cached, if set, is asked last of all, for a fetch that has only just ended.
	Cached func() (V, bool)
	// Fetch does the work, and fills the cache.
	Fetch func(ctx context.Context) (V, error)
}

// Flight is one fetch. It outlives those who wait for it, so a caller that
// gives up still leaves the answer for the next.
type Flight[V any] struct {
	// Done is closed once Value and Err are set.
	Done  chan struct{}
	Value V
	Err   error

	began time.Time // zero while it waits for its turn
}

// NewGroup returns a group that runs up to perQueue fetches of a queue at once.
// timeout covers a fetch and the wait for its turn.
func NewGroup[V any](lifetime context.Context, perQueue int, timeout time.Duration) *Group[V] {
	return &Group[V]{lifetime: lifetime, timeout: timeout, perQueue: perQueue, latest: map[string]*Flight[V]{}, keys: turns{}, queues: turns{}}
}

// Start returns the flight that will answer job. It never blocks.
func (g *Group[V]) Start(job Job[V]) *Flight[V] {
	g.mu.Lock()
	defer g.mu.Unlock()
	if f := g.latest[job.Key]; f != nil && (f.began.IsZero() || f.began.After(job.After)) {
		return f
	}

	f := &Flight[V]{Done: make(chan struct{})}
	cached := false
	if job.Cached != nil {
		f.Value, cached = job.Cached()
	}
	if queue := g.queues[job.Queue]; !cached && queue != nil && queue.flights >= g.perQueue+maxWaiting {
		f.Err = ErrBusy
	}
	if cached || f.Err != nil {
		close(f.Done)
		return f
	}

	job.Key, job.Queue = strings.Clone(job.Key), strings.Clone(job.Queue)
	g.latest[job.Key] = f
	// One key gets an eighth of the turns, so one caller cannot take them all.
	go g.run(job, f, g.keys.join(job.Key, max(g.perQueue/8, 1)), g.queues.join(job.Queue, g.perQueue))
	return f
}

func (g *Group[V]) run(job Job[V], f *Flight[V], slots ...chan struct{}) {
	ctx, cancel := context.WithTimeout(g.lifetime, g.timeout)
	defer cancel()
	defer func() {
		g.mu.Lock()
		defer g.mu.Unlock()
		if g.latest[job.Key] == f {
			delete(g.latest, job.Key)
		}
		g.keys.leave(job.Key)
		g.queues.leave(job.Queue)
		close(f.Done)
	}()

	for _, slot := range slots {
		select {
		case slot <- struct{}{}:
			defer func() { <-slot }()
		case <-ctx.Done():
			f.Err = ErrBusy
			return
		}
	}
	g.mu.Lock()
	f.began = time.Now()
	g.mu.Unlock()
	f.Value, f.Err = job.Fetch(ctx)
}

// turns holds a semaphore for each name, for as long as a flight uses it.
type turns map[string]*semaphore

type semaphore struct {
	slots   chan struct{}
	flights int
}

func (t turns) join(name string, size int) chan struct{} {
	if t[name] == nil {
		t[name] = &semaphore{slots: make(chan struct{}, size)}
	}
	t[name].flights++
	return t[name].slots
}

func (t turns) leave(name string) {
	if t[name].flights--; t[name].flights == 0 {
		delete(t, name)
	}
}

// MaxWait is how long an authorization request may wait for a fetch: limit, or
// three quarters of the time that ctx has left if that is less. The answer must
// reach the proxy before it gives up, because a proxy that times out may be set
// to let the request through.
func MaxWait(ctx context.Context, limit time.Duration) time.Duration {
	if deadline, ok := ctx.Deadline(); ok {
		return min(limit, time.Until(deadline)/4*3)
	}
	return limit
}

// Await reports whether done is closed within limit, and before ctx ends.
func Await(ctx context.Context, done <-chan struct{}, limit time.Duration) bool {
	select {
	case <-done:
		return true
	default:
	}

	select {
	case <-done:
		return true
	case <-time.After(limit):
	case <-ctx.Done():
	}
	return false
}
