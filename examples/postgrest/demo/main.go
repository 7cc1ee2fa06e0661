//go:build unix

// Command demo starts PostgreSQL and PostgREST on the example's tables, puts
// "squidgate dev" in front of them, and sends one request for three callers.
// Run it from the top of the repository.
package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"path/filepath"

	"golang.org/x/term"

	"github.com/squidgate/squidgate/internal/dev"
	"github.com/squidgate/squidgate/internal/testkit/demodb"
)

const exampleDir = "examples/postgrest"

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
	schema, err := os.ReadFile(filepath.Join(exampleDir, "schema.sql"))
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
	api, err := db.Serve(dev.AnyPort, "api")
	if err != nil {
		return err
	}
	defer api.Stop()

	// The console saves its edits, so the gate gets a copy of the policy.
	dir, err := os.MkdirTemp("", "squidgate-demo-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	if err := os.CopyFS(dir, os.DirFS(exampleDir)); err != nil {
		return err
	}
	policyFile := filepath.Join(dir, "policy.yaml")
	log := &dev.HeldOutput{}
	stack, err := dev.Start(ctx, dev.Options{
		Backend: "http://" + api.Addr, Policy: policyFile, Listen: dev.AnyPort, Gate: gate, Output: log,
		Environment: map[string]string{"ENVOY_BIN": os.Getenv("ENVOY_BIN")},
	})
	if err != nil {
		return fmt.Errorf("%s%w", log.Held(), err)
	}
	defer stack.Close()

	if err := showAnswers(ctx, stack); err != nil {
		return err
	}
	if !stay {
		fmt.Println(`The output is not a terminal, so the demo ends here. "make demo-postgrest STAY=1" keeps it up.`)
		return nil
	}
	fmt.Printf(`Try it yourself, in another terminal:

  TOKEN=$(%[1]s dev token --roles support --claim tenant=acme)
  curl -H "Authorization: Bearer $TOKEN" '%[2]s/servers?select=name,users(name)'

PostgREST itself, with no gate before it, is at http://%[3]s
The console is at %[4]s, and takes a token from: %[1]s dev token --roles admin
Edits to this copy of the policy take effect as you save them: %[5]s
Each decision is printed below. Ctrl-C stops the demo and removes its data.

`, gate, stack.URL, api.Addr, stack.ConsoleURL, policyFile)
	log.Release(os.Stdout)
	return stack.Wait(ctx)
}
