//go:build unix

// Command gateway puts one Envoy and one gate in front of four APIs, and calls
// each. Run it from the top of the repository.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"

	"golang.org/x/term"
	"google.golang.org/grpc"
	"google.golang.org/grpc/health"
	healthv1 "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/reflection"

	"github.com/squidgate/squidgate/internal/dev"
	"github.com/squidgate/squidgate/internal/settings"
	"github.com/squidgate/squidgate/internal/testkit/demodb"
)

func main() {
	gate := flag.String("gate", "bin/squidgate", "the squidgate binary")
	stay := flag.Bool("stay", false, "keep the demo up until it is stopped, as on a terminal")
	flag.Parse()
	if err := run(*gate, *stay || term.IsTerminal(int(os.Stdout.Fd()))); err != nil {
		fmt.Fprintln(os.Stderr, "demo:", err)
		os.Exit(1)
	}
}

func run(gate string, stay bool) error {
	ctx, stop := dev.UntilStopped(context.Background())
	defer stop()
	schema, err := os.ReadFile("examples/postgrest/schema.sql")
	if err != nil {
		return fmt.Errorf("run the demo from the top of the repository: %w", err)
	}

	db, err := demodb.Start()
	if err != nil {
		return err
	}
	defer db.Stop()
	if err := db.Run(string(schema)); err != nil {
		return err
	}
	inventory, err := db.Serve(dev.AnyPort, "api")
	if err != nil {
		return err
	}
	defer inventory.Stop()

	exports, shop := httptest.NewServer(http.HandlerFunc(serveExports)), httptest.NewServer(http.HandlerFunc(serveShop))
	defer exports.Close()
	defer shop.Close()

	listener, err := net.Listen("tcp", dev.AnyPort)
	if err != nil {
		return err
	}
	status := grpc.NewServer()
	healthv1.RegisterHealthServer(status, health.NewServer())
	reflection.Register(status)
	go func() { _ = status.Serve(listener) }()
	defer status.Stop()

	// The console saves its edits, so the gate gets a copy of the policies.
	dir, err := os.MkdirTemp("", "squidgate-demo-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	wiring, err := wire(dir, exports.Listener.Addr().String(), inventory.Addr, shop.Listener.Addr().String(), listener.Addr().String())
	if err != nil {
		return err
	}
	log := &dev.HeldOutput{}
	stack, err := dev.StartWired(ctx, dev.Options{
		Listen: dev.AnyPort, Gate: gate, Output: log, Environment: map[string]string{"ENVOY_BIN": os.Getenv("ENVOY_BIN")},
	}, wiring)
	if err != nil {
		return fmt.Errorf("%s%w", log.Held(), err)
	}
	defer stack.Close()

	if err := showCalls(ctx, stack); err != nil {
		return err
	}
	if !stay {
		fmt.Println(`The output is not a terminal, so the demo ends here. "make demo-gateway STAY=1" keeps it up.`)
		return nil
	}
	fmt.Printf(`Try it yourself, in another terminal:

  TOKEN=$(%[1]s dev token --roles rest,support --claim aud=shop)
  curl -i -H "Authorization: Bearer $TOKEN" %[2]s/orders/7
  curl -i -H "Authorization: Bearer $TOKEN" %[2]s/rest/v1/servers

The console is at %[3]s, and takes a token from: %[1]s dev token --roles admin --claim aud=shop
Edits to this copy of the policies take effect as you save them: %[4]s
Each decision is printed below. Ctrl-C stops the demo and removes its data.

`, gate, stack.URL, stack.ConsoleURL, dir)
	log.Release(os.Stdout)
	return stack.Wait(ctx)
}

// wire reads the example's files, for policies that it copies into dir, and for
// backends that take the place of the ports from 8081 on.
func wire(dir string, backends ...string) (*dev.Wiring, error) {
	envoy, errEnvoy := os.ReadFile("examples/gateway/envoy.yaml")
	env, errEnv := os.ReadFile("examples/gateway/gate.env")
	errPolicy, errGateway := os.CopyFS(dir+"/policy", os.DirFS("examples/policy")), os.CopyFS(dir+"/gateway", os.DirFS("examples/gateway"))

	var ports []string
	for i, address := range backends {
		ports = append(ports, fmt.Sprintf("port_value: %d}", 8081+i), "port_value: "+strings.TrimPrefix(address, "127.0.0.1:")+"}")
	}
	w := &dev.Wiring{Envoy: strings.NewReplacer(ports...).Replace(string(envoy)), Settings: map[string]string{}}
	for line := range strings.SplitSeq(string(env), "\n") {
		if setting, ok := strings.CutPrefix(line, settings.Prefix); ok {
			name, value, _ := strings.Cut(setting, "=")
			w.Settings[name] = strings.Replace(value, "examples/", dir+"/", 1)
		}
	}
	return w, errors.Join(errEnvoy, errEnv, errPolicy, errGateway)
}

// serveExports stands in for Squid, which would apply the view that the gate names.
func serveExports(w http.ResponseWriter, r *http.Request) {
	fmt.Fprintf(w, "an export under the view %s", r.Header.Get("X-Squidgate-View"))
}

func serveShop(w http.ResponseWriter, r *http.Request) {
	fmt.Fprintf(w, "%s, for %s", r.URL.EscapedPath(), r.Header.Get("X-Squidgate-Subject")) //nolint:gosec // it is no HTML
}
