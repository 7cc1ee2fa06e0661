package backends

import (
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
