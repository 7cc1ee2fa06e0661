//go:build linux

package bench

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	authv3 "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"
	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc"
	"google.golang.org/grpc/encoding"
	"google.golang.org/grpc/mem"
	"google.golang.org/grpc/metadata"
)

const callers = 64

// preEncoded spares the client the work of encoding, which would take CPU from
// the server on a small machine.
type preEncoded struct{ encoding.CodecV2 }

func (preEncoded) Marshal(v any) (mem.BufferSlice, error) {
	return mem.BufferSlice{mem.SliceBuffer(v.(*call).encoded)}, nil
}

var (
	asBytes = grpc.ForceCodecV2(preEncoded{encoding.GetCodecV2("proto")})
	// Envoy sends these and a deadline with every check.
	likeEnvoy = metadata.NewOutgoingContext(context.Background(),
		metadata.Pairs("x-envoy-internal", "true", "x-forwarded-for", "192.0.2.1", "x-envoy-expected-rq-timeout-ms", "10000"))
)

// ask makes one check, and fails on a wrong answer.
func (s *server) ask(c *call) error {
	ctx, cancel := context.WithTimeout(likeEnvoy, 10*time.Second)
	defer cancel()
	var response authv3.CheckResponse
	if err := s.conn.Invoke(ctx, authv3.Authorization_Check_FullMethodName, c, &response, asBytes); err != nil {
		return err
	}
	got, want := int(response.GetDeniedResponse().GetStatus().GetCode()), c.want
	if response.GetStatus().GetCode() == 0 {
		got = http.StatusOK
	}
	if s.allowsAll {
		want = http.StatusOK
	}
	if got != want || got == http.StatusOK && !s.allowsAll && len(response.GetOkResponse().GetHeaders()) != 2 {
		return fmt.Errorf("%s: want %d, got %v", c.target, want, &response)
	}
	return nil
}

// cpuPerCheck makes n checks, in turn through calls, and returns microseconds.
func (s *server) cpuPerCheck(b *testing.B, calls []call, n int) float64 {
	var next atomic.Int64
	var running errgroup.Group
	before := s.cpu(b)
	for range callers {
		running.Go(func() (err error) {
			for i := int(next.Add(1)); i <= n && err == nil; i = int(next.Add(1)) {
				err = s.ask(&calls[i%len(calls)])
			}
			return err
		})
	}
	check(b, running.Wait())
	time.Sleep(30 * time.Millisecond) // the last log lines and collection count too
	return float64(s.cpu(b)-before) / float64(time.Microsecond) / float64(n)
}

func percentile[T float64 | time.Duration](values []T, p int) T {
	return slices.Sorted(slices.Values(values))[(len(values)-1)*p/100]
}
