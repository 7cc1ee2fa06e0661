//go:build unix

// Package demodb runs a throwaway PostgreSQL and PostgREST for the demo and
// the tests. PostgreSQL listens on a socket in a private directory, and
// PostgREST on loopback.
package demodb

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"

	"github.com/squidgate/squidgate/internal/dev/childprocess"
)

// Database is a running PostgreSQL with no tables.
type Database struct {
	dir, bin string
	server   *childprocess.Process
}

// Start makes a new cluster and waits until it answers.
func Start() (_ *Database, err error) {
	d := &Database{}
	if d.bin, err = findPostgreSQL(); err != nil {
		return nil, err
	}
	if d.dir, err = os.MkdirTemp("", "squidgate-pg-"); err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			d.Stop()
		}
	}()
	owner, err := d.chooseOwner()
	if err != nil {
		return nil, err
	}
	command := func(program string, args ...string) *exec.Cmd {
		c := exec.Command(filepath.Join(d.bin, program), append(args, "-D", filepath.Join(d.dir, "data"))...)
		c.Dir, c.SysProcAttr = d.dir, &syscall.SysProcAttr{Credential: owner}
		return c
	}
	if printed, err := command("initdb", "--username=postgres", "--auth=trust", "--encoding=UTF8", "--no-locale", "--no-sync").CombinedOutput(); err != nil {
		return nil, fmt.Errorf("initdb: %w\n%s", err, printed)
	}
	d.server, err = startServer(command("postgres", "-k", d.dir, "-c", "listen_addresses=", "-c", "fsync=off", "-c", "jit=off"), func() bool { return d.Run("select 1") == nil })
	return d, err
}

// findPostgreSQL gives the directory of the server's programs, which Debian keeps off PATH.
func findPostgreSQL() (string, error) {
	initdb, err := exec.LookPath("initdb")
	if debian, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb"); err != nil && len(debian) > 0 { // the pattern is valid
		initdb, err = debian[len(debian)-1], nil
	}
	if err != nil {
		return "", errors.New("PostgreSQL's initdb is not on PATH: install the PostgreSQL server")
	}
	initdb, err = filepath.EvalSymlinks(initdb)
	return filepath.Dir(initdb), err
}

// chooseOwner gives the directory to nobody if this is root, as whom PostgreSQL
// refuses to run.
func (d *Database) chooseOwner() (*syscall.Credential, error) {
	if os.Geteuid() != 0 {
		return nil, nil
	}
	nobody, err := user.Lookup("nobody")
	if err != nil {
		return nil, err
	}
	uid, uidErr := strconv.Atoi(nobody.Uid)
	gid, gidErr := strconv.Atoi(nobody.Gid)
	return &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}, cmp.Or(uidErr, gidErr, os.Chown(d.dir, uid, gid))
}

func (d *Database) uri() string {
	return "postgresql:///postgres?user=postgres&port=5432&host=" + d.dir
}

// Run runs SQL, and stops at its first error.
func (d *Database) Run(sql string) error {
	_, err := d.Query(sql)
	return err
}

// Query is Run, and gives the rows of all results, one on each line.
func (d *Database) Query(sql string) (string, error) {
	var complaints strings.Builder
	psql := exec.Command(filepath.Join(d.bin, "psql"), "--no-psqlrc", "--quiet", "--tuples-only", "--no-align", "--set=ON_ERROR_STOP=1", d.uri())
	psql.Stdin, psql.Stderr, psql.Env = strings.NewReader(sql), &complaints, []string{"PGCLIENTENCODING=UTF8"}
	printed, err := psql.Output()
	if err != nil {
		return "", fmt.Errorf("psql: %w\n%s", err, &complaints)
	}
	return string(printed), nil
}

// Stop ends the server and deletes its data.
func (d *Database) Stop() {
	if d.server != nil {
		stopServer(d.server)
	}
	_ = os.RemoveAll(d.dir) // it is temporary either way
}
