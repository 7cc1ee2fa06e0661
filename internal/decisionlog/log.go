package decisionlog

import (
	"bytes"
	"context"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"github.com/squidgate/squidgate/internal/model/trace"
	"github.com/squidgate/squidgate/policy"
)

const (
	// maxQueued is about 10,000 ordinary records.
	maxQueued = 4 << 20
	// batchDelay lets one write carry many records.
	batchDelay = 10 * time.Millisecond
)

// Log is a bounded queue in front of a writer, so that no authorization request
// waits for whoever reads the log.
type Log struct {
	out      io.Writer
	dropped  atomic.Uint64
	maskings maskings

	mu     sync.Mutex
	queued []byte

	wake, closing, done chan struct{}
	closeOnce           sync.Once
}

// New starts writing to out.
func New(out io.Writer) *Log {
	l := &Log{out: out, wake: make(chan struct{}, 1), closing: make(chan struct{}), done: make(chan struct{})}
	go l.run()
	return l
}

// noPolicy stands in where there is none. It has no paths, so it masks all of one.
var noPolicy = sync.OnceValue(func() *policy.Policy {
	p, _ := policy.New(policy.Definition{Dialect: policy.PostgREST}) // an empty policy is valid
	return p
})

// Add queues an event's record, or counts it as dropped if the queue is full.
func (l *Log) Add(event *Event) {
	e := *event
	if e.Policy == nil {
		e.Policy = noPolicy()
	}
	if e.Request.Trace == nil || e.Request.Trace.Inputs == nil {
		e.Request.Trace = trace.New()
		defer e.Request.Trace.Release()
		e.Policy.Decide(e.Request, e.Policy)
	}
	record := e.record(l.maskings.of(&e))
	if event.Policy == nil {
		record.Dialect, record.Rows = "", ""
	}
	var room [1024]byte
	line := record.appendLine(room[:0])

	l.mu.Lock()
	before := len(l.queued)
	fits := before+len(line) <= maxQueued
	if fits {
		l.queued = append(l.queued, line...)
	}
	l.mu.Unlock()

	if !fits {
		l.dropped.Add(1)
	} else if before == 0 {
		select {
		case l.wake <- struct{}{}:
		default:
		}
	}
}

// Dropped counts the records lost to a full queue or a failed write.
func (l *Log) Dropped() uint64 { return l.dropped.Load() }

// Close writes what is queued, unless ctx ends first.
func (l *Log) Close(ctx context.Context) error {
	l.closeOnce.Do(func() { close(l.closing) })
	select {
	case <-l.done:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (l *Log) run() {
	defer close(l.done)
	var batch []byte
	for last := false; !last; {
		select {
		case <-l.wake:
			time.Sleep(batchDelay)
		case <-l.closing:
			last = true
		}
		l.mu.Lock()
		batch, l.queued = l.queued, batch[:0]
		l.mu.Unlock()
		if len(batch) == 0 {
			continue
		}
		if n, err := l.out.Write(batch); err != nil {
			l.dropped.Add(uint64(bytes.Count(batch[n:], []byte{'\n'})))
		}
	}
}
