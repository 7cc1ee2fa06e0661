package extauthz

import (
	"bytes"
	"context"
	"slices"

	authv3 "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"
	"google.golang.org/grpc"
	"google.golang.org/grpc/encoding"
	"google.golang.org/grpc/encoding/proto"
	"google.golang.org/grpc/mem"

	"github.com/squidgate/squidgate/extauthz/internal/wire"
)

// NewServer returns a gRPC server that answers checks without building the
// generated messages, which is where most of a check's cost would go. Other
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
			message := &encoded{}
			if err := receive(message); err != nil {
				return nil, err
			}
			request := message.buffer
			defer request.Free()
			message.buffer = mem.SliceBuffer(s.checkEncoded(ctx, request.ReadOnlyData()))
			return message, nil
		},
	}}
	server.RegisterService(&description, s)
	return server
}

func (s *Service) checkEncoded(ctx context.Context, request []byte) []byte {
	c := &check{try: try{Context: ctx}}
	s.run(c, func() wire.Request { return s.options.Identity.reader.Decode(request) })
	var room [1024]byte
	return bytes.Clone(c.reply.Append(room[:0]))
}

// encoded is a message that the codec passes through as bytes.
type encoded struct{ buffer mem.Buffer }

// codec leaves every other message, those of gRPC health too, to the usual one.
type codec struct{ encoding.CodecV2 }

func (c codec) Marshal(v any) (mem.BufferSlice, error) {
	if message, ok := v.(*encoded); ok {
		return mem.BufferSlice{message.buffer}, nil
	}
	return c.CodecV2.Marshal(v)
}

func (c codec) Unmarshal(data mem.BufferSlice, v any) error {
	if message, ok := v.(*encoded); ok {
		message.buffer = data.MaterializeToBuffer(mem.DefaultBufferPool())
		return nil
	}
	return c.CodecV2.Unmarshal(data, v)
}
