package keyset

import (
	"context"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/squidgate/squidgate/internal/fetch"
)

// shortestShift is how long signatures are checked before other work gets a turn.
const shortestShift = time.Millisecond

// queue checks as many signatures at once as there are processors, and puts the other
// callers to sleep. Left to Go's scheduler, a flood of new tokens would starve the
// goroutines that read connections. Calls would then pile up unread, where no limit
// can count them or turn them away, and those with a cached token would wait too.
type queue struct {
	busy    chan struct{} // one item for each processor in use
	waiting chan *job
	made    time.Time
	// shiftEnd is when to let other work go first, as a time since made.
	shiftEnd atomic.Int64
}

type job struct {
	work func()
	// done gets what work panicked with, or nil.
	done chan any
}

func newQueue(processors int) *queue {
	return &queue{busy: make(chan struct{}, processors), waiting: make(chan *job), made: time.Now()}
}

// do runs work, unless its turn does not come well within the deadline of ctx.
func (q *queue) do(ctx context.Context, work func()) (ran bool) {
	select {
	case q.busy <- struct{}{}:
	default:
		j := &job{work, make(chan any, 1)}
		select {
		case q.busy <- struct{}{}:
		case q.waiting <- j:
			if cause := <-j.done; cause != nil {
				panic(cause)
			}
			return true
		case <-time.After(fetch.MaxWait(ctx, maxWait)):
			return false
		case <-ctx.Done():
			return false
		}
	}

	defer func() {
		if j := q.next(); j != nil {
			go q.drain(j)
		}
	}()
	q.share()
	work()
	return true
}

// next gives the job that has waited longest. If there is none, it frees the processor.
func (q *queue) next() *job {
	select {
	case j := <-q.waiting:
		return j
	default:
		<-q.busy
		return nil
	}
}

// drain does the work of those who wait. Were each woken to do its own, it would stand
// behind all the calls that are being turned away.
func (q *queue) drain(j *job) {
	for ; j != nil; j = q.next() {
		q.share()
		j.run()
	}
}

func (j *job) run() {
	defer func() { j.done <- recover() }()
	j.work()
}

// share lets all other work go first now and then. The next shift is as long as that
// took, so neither kind of work starves the other.
func (q *queue) share() {
	if began := time.Since(q.made); int64(began) >= q.shiftEnd.Load() {
		runtime.Gosched()
		now := time.Since(q.made)
		q.shiftEnd.Store(int64(now + max(now-began, shortestShift)))
	}
}
