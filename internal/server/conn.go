package server

import (
	"bytes"
	"net"
	"runtime"
	"strings"

	"google.golang.org/grpc/credentials"
)

// grpcBatchBytes is the size from which grpc-go writes at once. With less to
// write, it first lets other goroutines run, so that their replies share the
// system call.
const grpcBatchBytes = 1000

// wrappingCredentials make each gRPC connection cheaper: [direct] below any TLS,
// and [batchingConn] above it. A listener could wrap it too, but then grpc-go
// would not set its TCP timeout.
type wrappingCredentials struct {
	credentials.TransportCredentials
}

func (c wrappingCredentials) ServerHandshake(raw net.Conn) (net.Conn, credentials.AuthInfo, error) {
	conn, info, err := c.TransportCredentials.ServerHandshake(direct(raw))
	if err != nil {
		return nil, nil, err
	}
	return batchingConn{conn}, info, nil
}

// batchingConn lets long replies share a system call as short ones do. One that
// carries a view is over grpcBatchBytes by itself. It yields after the write, so
// the reply at hand does not wait.
type batchingConn struct{ net.Conn }

func (c batchingConn) Write(p []byte) (int, error) {
	n, err := c.Conn.Write(p)
	if n >= grpcBatchBytes {
		runtime.Gosched()
	}
	return n, err
}

// lenientListener lets a path with a bad percent-escape reach the gate. Go's
// HTTP server would answer it with a bare 400 of its own: before the token is
// looked at, with no log line, and in shadow mode too.
//
// The bad "%" becomes ";", which Go accepts and which makes the path malformed
// just the same. A request line that this misses gets Go's 400, also a denial.
type lenientListener struct{ net.Listener }

func (l lenientListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	return lenientConn{conn}, err
}

type lenientConn struct{ net.Conn }

// Read replaces each bad escape in a request line. It relies on Envoy not
// pipelining, so that a request line starts a read.
func (c lenientConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	method, target, _ := bytes.Cut(p[:n], []byte(" "))
	if len(bytes.TrimLeft(method, "ABCDEFGHIJKLMNOPQRSTUVWXYZ")) > 0 || !bytes.HasPrefix(target, []byte("/")) {
		return n, err
	}
	for i := 0; i+2 < len(target) && target[i] > ' ' && target[i] != '?'; i++ {
		if target[i] == '%' && (!isHex(target[i+1]) || !isHex(target[i+2])) {
			target[i] = ';'
		}
	}
	return n, err
}

func isHex(c byte) bool { return strings.IndexByte("0123456789abcdefABCDEF", c) >= 0 }
