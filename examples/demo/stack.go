package main

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/squidgate/squidgate/extauthz/issuertest"
)

// stack is the running demo.
type stack struct {
	issuer  issuer
	api     string // Envoy's URL
	console string // the console's URL
	dir     string // a copy of the policy, and the logs
	closers []func()
}

func (s *stack) close() {
	for _, closer := range slices.Backward(s.closers) {
		closer()
	}
}

func (s *stack) start(ctx context.Context, gate string) (err error) {
	if s.dir, err = os.MkdirTemp("", "squidgate-demo-"); err != nil {
		return err
	}
	s.closers = append(s.closers, func() { _ = os.RemoveAll(s.dir) })
	if err := os.CopyFS(s.policy(), os.DirFS("examples/policy")); err != nil {
		return fmt.Errorf("run the demo from the top of the repository: %w", err)
	}

	login, api := httptest.NewUnstartedServer(nil), httptest.NewServer(http.HandlerFunc(backend))
	s.issuer = newIssuer("http://" + login.Listener.Addr().String())
	login.Config.Handler = s.issuer
	login.Start()
	s.closers = append(s.closers, login.Close, api.Close)

	ports, err := freePorts("checks", "ops", "api", "admin", "console")
	if err != nil {
		return err
	}
	serve := exec.Command(gate, "serve")
	serve.Env = []string{
		"SQUIDGATE_POLICY=" + s.policy(),
		"SQUIDGATE_JWT_ISSUER=" + s.issuer.Name(),
		"SQUIDGATE_JWT_AUDIENCE=" + issuertest.Audience,
		"SQUIDGATE_GRPC_ADDR=127.0.0.1:" + ports["checks"],
		"SQUIDGATE_OPS_ADDR=127.0.0.1:" + ports["ops"],
		"SQUIDGATE_CONSOLE_ADDR=127.0.0.1:" + ports["console"],
	}
	s.console = "http://127.0.0.1:" + ports["console"]
	if err := s.launch(ctx, "squidgate", serve, "http://127.0.0.1:"+ports["ops"]+"/readyz"); err != nil {
		return err
	}

	config, err := os.ReadFile("envoy/envoy.yaml")
	if err != nil {
		return err
	}
	_, ports["backend"], _ = net.SplitHostPort(api.Listener.Addr().String())
	moved := strings.NewReplacer(
		"0.0.0.0, port_value: 10000", "127.0.0.1, port_value: "+ports["api"],
		"port_value: 9901", "port_value: "+ports["admin"],
		"port_value: 9001", "port_value: "+ports["checks"],
		"port_value: 8080", "port_value: "+ports["backend"],
	).Replace(string(config))
	s.api = "http://127.0.0.1:" + ports["api"]
	envoy := exec.Command(cmp.Or(os.Getenv("ENVOY_BIN"), "envoy"), "--config-yaml", moved, "--disable-hot-restart", "--concurrency", "1")
	return s.launch(ctx, "envoy", envoy, s.api+"/status")
}

func (s *stack) policy() string { return filepath.Join(s.dir, "policy") }

// launch starts a process and waits until readyURL answers 200.
func (s *stack) launch(ctx context.Context, name string, command *exec.Cmd, readyURL string) error {
	log, err := os.Create(filepath.Join(s.dir, name+".log"))
	if err != nil {
		return err
	}
	defer log.Close()
	command.Stdout, command.Stderr = log, log
	if err := command.Start(); err != nil {
		return fmt.Errorf(`start %s ("make demo" provides it): %w`, name, err)
	}
	running, exited := context.WithCancel(context.Background())
	go func() {
		_ = command.Wait() // if it ends early, its log says why
		exited()
	}()
	s.closers = append(s.closers, func() {
		_ = command.Process.Kill()
		<-running.Done()
	})

	for deadline := time.Now().Add(time.Minute); running.Err() == nil && ctx.Err() == nil && time.Now().Before(deadline); {
		if answer, err := get(ctx, readyURL, ""); err == nil && answer.status == http.StatusOK {
			return nil
		}
		time.Sleep(50 * time.Millisecond)
	}
	printed, _ := os.ReadFile(log.Name())
	return fmt.Errorf("%s did not come up:\n%s", name, printed[max(0, len(printed)-2000):])
}

// freePorts holds every port until it has all, so no two are the same.
func freePorts(names ...string) (map[string]string, error) {
	ports := map[string]string{}
	for _, name := range names {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			return nil, err
		}
		defer listener.Close()
		_, ports[name], _ = net.SplitHostPort(listener.Addr().String())
	}
	return ports, nil
}
