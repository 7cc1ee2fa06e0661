//go:build linux

package bench

import (
	"bytes"
	"context"
	"sync/atomic"
	"testing"
	"time"

	authv3 "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"
	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc"
	"google.golang.org/grpc/mem"
	"google.golang.org/grpc/metadata"
	"google.golang.org/protobuf/proto"

	"github.com/squidgate/squidgate/internal/server/httpheader"
)

const callers = 64

// rawCodec spares the client the work of encoding and decoding, which would take
// CPU from the server on a small machine, and more from one with longer replies.
type rawCodec struct{}

func (rawCodec) Name() string { return "proto" }

func (rawCodec) Marshal(v any) (mem.BufferSlice, error) {
	return mem.BufferSlice{mem.SliceBuffer(v.(*call).encoded)}, nil
}

func (rawCodec) Unmarshal(data mem.BufferSlice, v any) error {
	*v.(*[]byte) = data.Materialize()
	return nil
}

var (
	asBytes = grpc.ForceCodecV2(rawCodec{})
	// Envoy sends these and a deadline with every call.
	likeEnvoy = metadata.NewOutgoingContext(context.Background(),
		metadata.Pairs("x-envoy-internal", "true", "x-forwarded-for", "192.0.2.1", "x-envoy-expected-rq-timeout-ms", "10000"))
)

// ask makes one authorization call, and fails on a wrong answer. A reply is not
// decoded again if it is, byte for byte, the one that was found right before.
func (s *server) ask(c *call) error {
	ctx, cancel := context.WithTimeout(likeEnvoy, 10*time.Second)
	defer cancel()
	var reply []byte
	if err := s.conn.Invoke(ctx, authv3.Authorization_Check_FullMethodName, c, &reply, asBytes); err != nil {
		return err
	}
	if right, known := s.rightReplies.Load(c); known && bytes.Equal(reply, right.([]byte)) {
		return nil
	}

	if err := s.judge(c, reply); err != nil {
		return err
	}
	s.rightReplies.Store(c, reply)
	return nil
}

func (s *server) judge(c *call, reply []byte) error {
	var response authv3.CheckResponse
	if err := proto.Unmarshal(reply, &response); err != nil {
		return err
	}

	got := answer{status: int(response.GetDeniedResponse().GetStatus().GetCode())}
	if response.GetStatus().GetCode() == 0 {
		got = c.untouched()
	}
	for _, option := range response.GetOkResponse().GetHeaders() {
		switch header := option.GetHeader(); header.GetKey() {
		case ":path":
			got.target = header.GetValue()
		case httpheader.Subject:
			got.subject = header.GetValue()
		case httpheader.Configuration:
			got.configuration = header.GetValue()
		}
	}
	return c.judge(got, !s.allowsAll)
}

// inParallel has the callers share n pieces of work.
func inParallel(b *testing.B, callers, n int, work func(i int) error) {
	var next atomic.Int64
	var running errgroup.Group
	for range callers {
		running.Go(func() (err error) {
			for i := int(next.Add(1)); i <= n && err == nil; i = int(next.Add(1)) {
				err = work(i)
			}
			return err
		})
	}
	check(b, running.Wait())
}

// askAll makes each call once.
func (s *server) askAll(b *testing.B, calls []call) {
	inParallel(b, callers, len(calls), func(i int) error { return s.ask(&calls[i%len(calls)]) })
}
