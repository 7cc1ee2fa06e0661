// Command demo shows the gate at work. Run from the top of the repository with
// no arguments, it starts an issuer, the gate with its console, Envoy and a
// backend on loopback and sends requests for the example accounts. "demo issuer"
// and "demo backend" run those two alone. Nothing here is fit for production:
// the issuer gives a token to whoever asks.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"net/http"
	"os"
	"os/signal"
	"syscall"
	"time"
)

func main() {
	if err := run(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "demo:", err)
		os.Exit(1)
	}
}

func run(args []string) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGPIPE)
	defer stop()
	part := ""
	if len(args) > 0 && (args[0] == "issuer" || args[0] == "backend") {
		part, args = args[0], args[1:]
	}
	flags := flag.NewFlagSet("demo [issuer|backend]", flag.ExitOnError)
	gate := flags.String("gate", "bin/squidgate", "the squidgate binary, for the whole demo")
	stay := flags.Bool("stay", false, "keep the whole demo up until it is stopped, as on a terminal")
	listen := flags.String("listen", "127.0.0.1:8080", "where the issuer or the backend listens")
	name := flags.String("url", "", "the issuer's URL as the gate sees it (default: http:// and -listen)")
	if err := flags.Parse(args); err != nil || flags.NArg() > 0 {
		return errors.New(`the commands are "issuer" and "backend"; with neither, the whole demo runs`)
	}

	switch part {
	case "issuer":
		if *name == "" {
			*name = "http://" + *listen
		}
		return serve(ctx, *listen, newIssuer(*name))
	case "backend":
		return serve(ctx, *listen, http.HandlerFunc(backend))
	}
	return tour(ctx, *gate, *stay)
}

func serve(ctx context.Context, address string, handler http.Handler) error {
	server := &http.Server{Addr: address, Handler: handler, ReadHeaderTimeout: 10 * time.Second}
	context.AfterFunc(ctx, func() { _ = server.Close() })
	if err := server.ListenAndServe(); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}
