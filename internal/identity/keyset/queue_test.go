package keyset

import (
	"context"
	"slices"
	"testing"
	"testing/synctest"
	"time"
)

// occupied gives a queue whose one processor is in use until release is closed.
func occupied(t *testing.T) (q *queue, release chan struct{}) {
	q, release = newQueue(1), make(chan struct{})
	go q.do(t.Context(), func() { <-release })
	synctest.Wait()
	return q, release
}

func TestSignaturesWaitForAProcessorInOrder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q, release := occupied(t)
		var order []int
		for i := range 3 {
			go q.do(t.Context(), func() { order = append(order, i) })
			synctest.Wait()
		}
		if len(order) > 0 {
			t.Errorf("%v ran with no processor free", order)
		}

		close(release)
		synctest.Wait()
		if !q.do(t.Context(), func() { order = append(order, 3) }) || !slices.Equal(order, []int{0, 1, 2, 3}) {
			t.Errorf("the order was %v", order)
		}
	})
}

func TestASignatureStopsWaitingBeforeTheProxyDoes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q, release := occupied(t)
		defer close(release)
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if q.do(ctx, func() { t.Error("it ran") }) || ctx.Err() != nil {
			t.Error("it did not give up in time")
		}
	})
}

func TestAPanicInACheckReachesItsOwnCaller(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q, release := occupied(t)
		time.AfterFunc(time.Millisecond, func() { close(release) })
		for range 2 { // the first waits, and the second does not
			func() {
				defer func() {
					if cause := recover(); cause != "broken" {
						t.Errorf("got %v", cause)
					}
				}()
				q.do(t.Context(), func() { panic("broken") })
			}()
			synctest.Wait()
		}
		if len(q.busy) > 0 {
			t.Error("the processor was not freed")
		}
	})
}
