package server

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net"
	"net/http"
	"os"
	"sync"
	"syscall"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/keepalive"

	"github.com/squidgate/squidgate/extauthz"
	"github.com/squidgate/squidgate/internal/settings"
)

// listeners are the process's servers.
type listeners struct {
	gate     *gate
	ready    *readiness
	stoppers []func(context.Context) // each graceful until its context ends, then forced
	failed   chan error
}

func newListeners(g *gate, ready *readiness) *listeners {
	return &listeners{gate: g, ready: ready, failed: make(chan error, 1)}
}

// start opens every listener. That for ops is last, so that "ready" means the others
// are open. Only then are other servers contacted.
func (l *listeners) start() error {
	s := l.gate.settings
	err := l.serveChecks(s, l.gate.service, l.gate.apis)
	for _, a := range l.gate.apis {
		if a.Name != "" {
			err = errors.Join(err, l.serveChecks(a.Settings, l.gate.service.Only(a.Name), []*api{a}))
		}
	}
	if err = errors.Join(err, l.serve(s.Variable("CONSOLE_ADDR"), s.ConsoleAddr, l.consoleServer)); err != nil {
		return err
	}
	if err = l.serve(s.Variable("OPS_ADDR"), s.OpsAddr, func() serveFunc { return l.httpServer(opsHandler(l.gate, l.ready)).Serve }); err == nil {
		l.gate.begin()
	}
	return err
}

// serveChecks opens the addresses in s at which Envoy asks about these APIs.
func (l *listeners) serveChecks(s *settings.Settings, service *extauthz.Service, apis []*api) error {
	return errors.Join(
		l.serve(s.Variable("GRPC_ADDR"), s.GRPCAddr, func() serveFunc { return l.grpcServer(service, apis) }),
		l.serve(s.Variable("HTTP_ADDR"), s.HTTPAddr, func() serveFunc { return l.httpCheckServer(service) }),
	)
}

type serveFunc func(net.Listener) error

// serve builds and starts one server, unless it has no address.
func (l *listeners) serve(variable, address string, build func() serveFunc) error {
	if address == "" {
		return nil
	}
	listener, err := listen(address, fs.FileMode(l.gate.settings.SocketMode))
	if err != nil {
		return fmt.Errorf("%s: %w", variable, err)
	}
	l.gate.logger.Info("listening", "setting", variable, "address", listener.Addr().String())
	run := build()
	go func() {
		select {
		case l.failed <- fmt.Errorf("%s: %w", variable, run(listener)):
		default:
		}
	}()
	return nil
}

func (l *listeners) stop(ctx context.Context) {
	close(l.ready.stopping)
	var stopping sync.WaitGroup
	for _, stop := range l.stoppers {
		stopping.Go(func() { stop(ctx) })
	}
	stopping.Wait()
}

func (l *listeners) grpcServer(service *extauthz.Service, apis []*api) serveFunc {
	s := l.gate.settings
	workers := uint32(64)
	if service != l.gate.service {
		workers = 16 // each API with an address of its own pays for their stacks
	}
	options := []grpc.ServerOption{
		grpc.MaxRecvMsgSize(s.MaxMessageBytes),
		grpc.ConnectionTimeout(10 * time.Second),
		grpc.KeepaliveParams(keepalive.ServerParameters{MaxConnectionAge: s.MaxConnectionAge, MaxConnectionAgeGrace: time.Minute}),
		grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: s.KeepaliveMinInterval, PermitWithoutStream: true}),
		// Workers keep their grown stacks; when all are busy, a request still gets
		// a goroutine of its own. Fixed windows spare the pings that size them.
		grpc.NumStreamWorkers(workers),
		grpc.StaticStreamWindowSize(1 << 20),
		grpc.StaticConnWindowSize(4 << 20),
	}
	transport := insecure.NewCredentials()
	if c := l.gate.certificates; c != nil {
		transport = credentials.NewTLS(c.config("h2"))
	}
	server := service.NewServer(append(options, grpc.Creds(wrappingCredentials{transport}))...)
	grpc_health_v1.RegisterHealthServer(server, healthService{ready: l.ready, apis: apis})
	l.stoppers = append(l.stoppers, func(ctx context.Context) {
		if !endsInTime(ctx, server.GracefulStop) {
			go server.Stop() // it too waits for a client that stalls its handshake
		}
	})
	return server.Serve
}

func (l *listeners) httpCheckServer(service *extauthz.Service) serveFunc {
	server := l.httpServer(service)
	server.MaxHeaderBytes = l.gate.settings.MaxMessageBytes
	server.IdleTimeout = 2 * time.Hour // Envoy closes first, after one
	return func(listener net.Listener) error {
		if c := l.gate.certificates; c != nil {
			listener = tls.NewListener(listener, c.config("http/1.1"))
		}
		return server.Serve(lenientListener{listener})
	}
}

func (l *listeners) httpServer(handler http.Handler) *http.Server {
	server := &http.Server{
		Handler:           handler,
		ReadHeaderTimeout: 10 * time.Second,
		ReadTimeout:       30 * time.Second,
		IdleTimeout:       2 * time.Minute,
		ErrorLog:          slog.NewLogLogger(l.gate.logger.Handler(), slog.LevelWarn),
		// Go would answer "OPTIONS *" with 200, which Envoy would take for an allow.
		DisableGeneralOptionsHandler: true,
	}
	l.stoppers = append(l.stoppers, func(ctx context.Context) {
		if server.Shutdown(ctx) != nil {
			_ = server.Close()
		}
	})
	return server
}

func listen(address string, socketMode fs.FileMode) (net.Listener, error) {
	network, address := settings.SplitAddress(address)
	isFile := network == "unix" && address[0] != '@'
	if isFile {
		removeStaleSocket(address)
	}
	listener, err := net.Listen(network, address)
	if err == nil && isFile {
		if err = os.Chmod(address, socketMode); err != nil {
			return nil, errors.Join(err, listener.Close())
		}
	}
	return listener, err
}

// removeStaleSocket removes what a killed process left behind, and nothing
// else: not a live socket, and not a file of another kind.
func removeStaleSocket(path string) {
	if info, err := os.Lstat(path); err != nil || info.Mode()&fs.ModeSocket == 0 {
		return
	}
	if conn, err := net.DialTimeout("unix", path, time.Second); err == nil {
		_ = conn.Close()
	} else if errors.Is(err, syscall.ECONNREFUSED) {
		_ = os.Remove(path) // if it stays, Listen says so
	}
}
