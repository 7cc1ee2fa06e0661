package fetch_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/squidgate/squidgate/internal/fetch"
)

func TestAGroupSharesAndBoundsItsFetches(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := fetch.NewGroup[int](t.Context(), 16, time.Second)
		var running atomic.Int64
		start := func(key, queue string, after time.Time) *fetch.Flight[int] {
			return g.Start(fetch.Job[int]{Key: key, Queue: queue, After: after, Fetch: func(ctx context.Context) (int, error) {
				running.Add(1)
				<-ctx.Done()
				return 0, ctx.Err()
			}})
		}
		expect := func(what string, want int64) {
			t.Helper()
			if synctest.Wait(); running.Load() != want {
				t.Errorf("%s: %d fetches have begun, want %d", what, running.Load(), want)
			}
		}

		first := start("a", "slow", time.Time{})
		expect("one job", 1)
		if start("a", "slow", time.Time{}) != first || start("a", "slow", time.Now()) == first {
			t.Error("a fetch is shared by when it began")
		}
		for range 100 {
			synctest.Wait()
			start("a", "slow", time.Now())
		}
		expect("one key asked for afresh", 2)

		var last *fetch.Flight[int]
		for i := range 5000 {
			last = start(fmt.Sprint(i), "slow", time.Time{})
		}
		expect("a full queue", 16)
		if !fetch.Await(t.Context(), last.Done, 0) || !errors.Is(last.Err, fetch.ErrBusy) {
			t.Error("a queue grows without end")
		}
		start("b", "other", time.Time{})
		expect("another queue", 17)

		if !fetch.Await(t.Context(), first.Done, 2*time.Second) || start("a", "slow", time.Time{}) == first {
			t.Error("a fetch outlives its time")
		}
		time.Sleep(time.Minute)
	})
}

func TestACacheKeepsWithinItsBytes(t *testing.T) {
	c := fetch.NewCache[int](100, 30)
	for i, key := range strings.Fields("a b c b d") {
		c.Put(key, i, 9)
	}
	c.Put("huge", 0, 31)
	if _, kept := c.Get("a"); kept || c.Len() != 3 {
		t.Errorf("%d entries, the oldest among them: %v", c.Len(), kept)
	}
}
