package store

import (
	"context"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/squidgate/squidgate/internal/fetch"
)

// wait is the time that one request may spend waiting, over all the
// configurations and lookups that it needs.
type wait struct {
	ctx   context.Context
	start time.Time
	// limit is what the proxy's deadline leaves. It is worked out on first use,
	// since most requests never wait.
	limit time.Duration
	// hung is set once a single fetch has used up most of the time. That is an
	// outage, unlike time that many prompt fetches used up between them.
	hung bool
}

// await reports whether done is closed in the request's time, and within timeout
// of its start.
func (w *wait) await(done <-chan struct{}, timeout time.Duration) bool {
	if w.limit == 0 {
		w.limit = time.Since(w.start) + fetch.MaxWait(w.ctx, time.Hour)
	}
	limit := min(w.limit, timeout)
	left := limit - time.Since(w.start)
	if fetch.Await(w.ctx, done, left) {
		return true
	}
	w.hung = w.hung || w.ctx.Err() == nil && limit > 0 && left > limit/4*3
	return false
}

// failureLog logs at most once a second, since callers choose how many fetches fail.
type failureLog struct {
	logger           *slog.Logger
	message, subject string
	last             atomic.Int64 // in Unix seconds
}

func (l *failureLog) add(name string, err error) {
	if now := time.Now().Unix(); l.last.Swap(now) != now {
		l.logger.Warn(l.message, l.subject, name, "error", err.Error())
	}
}
