package backends

import (
	"strings"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/rig"
	"github.com/squidgate/squidgate/internal/testkit/demodb"
)

// startDatabase starts PostgreSQL and runs sql in it.
func startDatabase(t *testing.T, sql string) *demodb.Database {
	t.Helper()
	db, err := demodb.Start()
	if err != nil {
		t.Fatalf(`%v; "make test-backends" installs it`, err)
	}
	t.Cleanup(db.Stop)
	if err := db.Run(sql); err != nil {
		t.Fatal(err)
	}
	return db
}

// servePostgREST starts PostgREST on schemas, and returns its address.
func servePostgREST(t *testing.T, db *demodb.Database, schemas ...string) string {
	t.Helper()
	api, err := db.Serve(rig.FreeAddr(t), schemas...)
	if err != nil {
		t.Fatalf(`%v; "make test-backends" installs it`, err)
	}
	t.Cleanup(api.Stop)
	return api.Addr
}

// query gives the lines that sql prints.
func query(t *testing.T, db *demodb.Database, sql string) []string {
	t.Helper()
	printed, err := db.Query(sql)
	if err != nil {
		t.Fatal(err)
	}
	return strings.Split(strings.TrimSuffix(printed, "\n"), "\n")
}

// startRandomGate starts a gate that waits for a file of pgFile.
func startRandomGate(t *testing.T, backend string, adjust ...func(*rig.Config)) *gatedAPI {
	t.Helper()
	env := rig.Env{"DECISION_LOG": "off", "LOG_LEVEL": "error", "BACKEND_URL": "http://" + backend}
	return startGatedAPI(t, backend, "version: 1\ndialect: postgrest\n", "envoy-postgrest.yaml", env, append(adjust, func(c *rig.Config) {
		c.Replace("prefix: /rest/v1/", "prefix: /p").Replace("prefix_rewrite: /,", "regex_rewrite: {pattern: {regex: '^/p[0-9]+'}, substitution: ''},")
	})...)
}
