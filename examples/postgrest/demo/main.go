//go:build unix

// Command demo starts PostgreSQL and PostgREST on the tables of both examples, puts
// "squidgate dev" in front of each, and shows what some callers may read and write.
// Run it from the top of the repository.
package main

import (
	"cmp"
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

// example is a schema and a policy, and once it is started, the servers for them.
type example struct {
	title, dir, schema, prefix string
	requests                   []request

	api   *demodb.API
	stack *dev.Stack
}

func run(gate string, stay bool) error {
	ctx, stop := dev.UntilStopped(context.Background())
	defer stop()
	// The console saves its edits, so the gates get copies of the policies.
	dir, err := os.MkdirTemp("", "squidgate-demo-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	if err := os.CopyFS(dir, os.DirFS(exampleDir)); err != nil {
		return fmt.Errorf("run the demo from the top of the repository: %w", err)
	}
	db, err := demodb.Start()
	if err != nil {
		return err
	}
	defer db.Stop()

	log := &dev.HeldOutput{}
	servers := &example{title: "Two tenants share one table of servers.", dir: dir, schema: "api", requests: serverRequests}
	team := &example{title: "Teams keep notes. ann is in team 1, and cy is in team 2.", dir: filepath.Join(dir, "team"), schema: "team", prefix: "/rest/v1", requests: teamRequests}
	for _, e := range []*example{servers, team} {
		defer e.stop()
		if err := e.start(ctx, db, gate, log); err != nil {
			return fmt.Errorf("%s%w", log.Held(), err)
		}
		fmt.Printf("\n== %s\n\n", e.title)
		if err := showAnswers(ctx, e.stack, e.requests); err != nil {
			return err
		}
	}
	if !stay {
		fmt.Println(`The output is not a terminal, so the demo ends here. "make demo-postgrest STAY=1" keeps it up.`)
		return nil
	}
	fmt.Printf(`Try it yourself, in another terminal:

  TOKEN=$(%[1]s dev token --roles support --claim tenant=acme)
  curl -H "Authorization: Bearer $TOKEN" '%[2]s/servers?select=name,users(name)'

  TOKEN=$(%[1]s dev token --roles member --subject ann)
  curl -H "Authorization: Bearer $TOKEN" '%[3]s/rest/v1/rpc/search_notes?words=plan'

PostgREST itself, with no gate before it, is at http://%[4]s and http://%[5]s
The consoles are at %[6]s and %[7]s, and take a token from: %[1]s dev token --roles admin
Edits to the copies of policy.yaml in %[8]s take effect as you save them.
Each decision is printed below. Ctrl-C stops the demo and removes its data.

`, gate, servers.stack.URL, team.stack.URL, servers.api.Addr, team.api.Addr, servers.stack.ConsoleURL, team.stack.ConsoleURL, dir)
	log.Release(os.Stdout)
	ended := make(chan error)
	for _, e := range []*example{servers, team} {
		go func() { ended <- e.stack.Wait(ctx) }()
	}
	err = <-ended
	stop()
	return cmp.Or(err, <-ended)
}

func (e *example) start(ctx context.Context, db *demodb.Database, gate string, log *dev.HeldOutput) error {
	schema, err := os.ReadFile(filepath.Join(e.dir, "schema.sql"))
	if err != nil {
		return err
	}
	if err := db.Run(string(schema)); err != nil {
		return err
	}
	if e.api, err = db.Serve(dev.AnyPort, e.schema); err != nil {
		return err
	}
	e.stack, err = dev.Start(ctx, dev.Options{
		Backend: "http://" + e.api.Addr, Policy: filepath.Join(e.dir, "policy.yaml"), StripPrefix: e.prefix, Listen: dev.AnyPort, Gate: gate, Output: log,
		Environment: map[string]string{"ENVOY_BIN": os.Getenv("ENVOY_BIN")},
	})
	return err
}

func (e *example) stop() {
	if e.stack != nil {
		e.stack.Close()
	}
	if e.api != nil {
		e.api.Stop()
	}
}
