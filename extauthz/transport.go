package extauthz

import (
	"context"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	authv3 "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"
	"google.golang.org/grpc"
	"google.golang.org/grpc/encoding"
	"google.golang.org/grpc/encoding/proto"
	"google.golang.org/grpc/mem"
	"google.golang.org/grpc/metadata"

	"github.com/squidgate/squidgate/extauthz/internal/wire"
	"github.com/squidgate/squidgate/internal/server/httpheader"
)

// Check answers one authorization request. It never returns an error, because
// Envoy may be set to let a request through on one.
func (s *Service) Check(ctx context.Context, request *authv3.CheckRequest) (*authv3.CheckResponse, error) {
	c := &check{ctx: &attemptContext{Context: ctx}}
	_ = s.run(c, func(r *wire.Request) error { *r = s.reader.FromProto(request); return nil })
	return c.reply.Proto(), nil
}

// NewServer returns a gRPC server that answers without building the generated
// messages, which is where most of an answer's cost would go. Other
// services can be registered on it as usual. A unary interceptor among the
// options is given the generated messages, and so gives that saving up.
func (s *Service) NewServer(options ...grpc.ServerOption) *grpc.Server {
	server := grpc.NewServer(slices.Concat(options, []grpc.ServerOption{
		grpc.ForceServerCodecV2(codec{encoding.GetCodecV2(proto.Name)}),
	})...)
	description := authv3.Authorization_ServiceDesc
	generated := description.Methods[0]
	description.Methods = []grpc.MethodDesc{{
		MethodName: generated.MethodName,
		Handler: func(service any, ctx context.Context, receive func(any) error, interceptor grpc.UnaryServerInterceptor) (any, error) {
			if interceptor != nil {
				return generated.Handler(service, ctx, receive, interceptor)
			}
			c := calls.Get().(*call)
			c.ctx = &attemptContext{Context: ctx}
			if err := s.run(&c.check, func(r *wire.Request) (err error) {
				if err = receive(c); err == nil {
					*r = s.reader.Decode(c.in.ReadOnlyData())
				}
				return err
			}); err != nil {
				return nil, err
			}
			c.out = c.reply.Append(c.out[:0])
			if c.in != nil { // it is nil after a panic in receive
				c.in.Free()
			}
			c.check, c.in = check{}, nil
			return c, nil
		},
	}}
	server.RegisterService(&description, s)
	return server
}

// call is the memory of one check, used again for the next. The codec passes
// it through as bytes both ways, and gRPC gives it back, as the [mem.BufferPool]
// of its reply, once that has been written.
type call struct {
	check
	in  mem.Buffer
	out []byte
}

// calls pools the memory of calls. Each buffer has 2 KiB, because gRPC returns only
// those of over 1 KiB to their pool.
var calls = sync.Pool{New: func() any { return &call{out: make([]byte, 0, 2048)} }}

// maxPooledBytes is the largest message whose memory is used again. For a larger
// one gRPC's pool would hand out a whole MiB.
const maxPooledBytes = 32 << 10

func (*call) Get(length int) *[]byte { return new(make([]byte, length)) }

func (c *call) Put(*[]byte) {
	if cap(c.out) <= maxPooledBytes {
		calls.Put(c)
	}
}

// codec passes a [call] through as bytes. It leaves every other message, those of
// gRPC health too, to the usual codec.
type codec struct{ encoding.CodecV2 }

func (c codec) Marshal(v any) (mem.BufferSlice, error) {
	if message, ok := v.(*call); ok {
		return mem.BufferSlice{mem.NewBuffer(&message.out, message)}, nil
	}
	return c.CodecV2.Marshal(v)
}

func (c codec) Unmarshal(data mem.BufferSlice, v any) error {
	message, ok := v.(*call)
	switch {
	case !ok:
		return c.CodecV2.Unmarshal(data, v)
	case data.Len() > maxPooledBytes:
		message.in = mem.SliceBuffer(data.Materialize())
	default:
		message.in = data.MaterializeToBuffer(mem.DefaultBufferPool())
	}
	return nil
}

// ServeHTTP answers Envoy's http_service, which sends the request's own method
// and target and allows on 200 alone. Serve it with no mux and no other route:
// any 200 on its port is an allow. For the same reason, set the server's
// DisableGeneralOptionsHandler.
func (s *Service) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	c := &check{ctx: &attemptContext{Context: r.Context(), timeout: r.Header.Get(attemptTimeoutHeader)}, overHTTP: true}
	_ = s.run(c, func(into *wire.Request) error { *into = s.readHTTP(r); return nil })

	reply := &c.reply
	w.Header().Set(httpheader.Reason, reply.Reason)
	for _, header := range append(reply.Headers, cachingOverHTTP[reply.Caching]...) {
		if header.Value != "" {
			w.Header().Set(header.Name, header.Value)
		}
	}
	if reply.Status == http.StatusOK {
		// The reason is there for Envoy's access log, not for the backend.
		w.Header().Set("X-Envoy-Auth-Headers-To-Remove", strings.Join(append(reply.Removals(), httpheader.Reason), ","))
	}
	w.WriteHeader(reply.Status)
	_, _ = w.Write(reply.Body) // if Envoy has gone, there is nobody to tell
}

// cachingOverHTTP are values that envoy-http.yaml puts into the backend's response,
// since an http_service cannot change that itself.
var cachingOverHTTP = [...][]wire.Header{
	wire.OnlyInBrowser: {{Name: "cache-scope", Value: "private"}, {Name: "shared-cache-control", Value: "no-store"}, {Name: "shared-cache-seconds", Value: "0"}},
	wire.Nowhere:       {{Name: "cache-control", Value: httpheader.NoCache}, {Name: "shared-cache-control", Value: "no-store"}, {Name: "shared-cache-seconds", Value: "0"}},
}

func (s *Service) readHTTP(r *http.Request) wire.Request {
	var headers []wire.Header
	for _, name := range slices.Sorted(maps.Keys(r.Header)) {
		headers = append(headers, wire.Header{Name: name, Value: strings.Join(r.Header[name], ",")})
	}
	request := wire.Request{HTTP: true, Method: r.Method, Target: r.RequestURI}
	s.reader.SetHeaders(&request, headers)
	return request
}

// attemptTimeoutHeader is how long Envoy waits for this one attempt. With retries
// that can be far less than the deadline of the call.
const attemptTimeoutHeader = "x-envoy-expected-rq-timeout-ms"

// attemptContext is the context of an authorization request, with the earlier
// of those two deadlines. Only a request that has to wait asks for the deadline,
// so no other pays for a timer.
type attemptContext struct {
	context.Context
	start time.Time
	// timeout is the header, for a request that did not come over gRPC.
	timeout string
}

func (t *attemptContext) Deadline() (time.Time, bool) {
	timeout := t.timeout
	if values := metadata.ValueFromIncomingContext(t.Context, attemptTimeoutHeader); len(values) > 0 {
		timeout = values[0]
	}
	deadline, ok := t.Context.Deadline()
	if ms, err := strconv.ParseUint(timeout, 10, 31); err == nil && ms > 0 {
		if end := t.start.Add(time.Duration(ms) * time.Millisecond); !ok || end.Before(deadline) {
			return end, true
		}
	}
	return deadline, ok
}
