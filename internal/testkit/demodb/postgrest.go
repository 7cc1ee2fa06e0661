//go:build unix

package demodb

import (
	"cmp"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/squidgate/squidgate/internal/dev/childprocess"
)

// API is a running PostgREST.
type API struct {
	// Addr is its address, as 127.0.0.1:PORT.
	Addr   string
	server *childprocess.Process
}

// Serve starts PostgREST at a loopback address, on schemas of which the first is
// the default. With the port 0, any free one is taken. It has every privilege,
// and aggregates and query plans are on. The program is POSTGREST_BIN, or
// postgrest on PATH.
func (d *Database) Serve(addr string, schemas ...string) (*API, error) {
	return d.ServeWith(nil, addr, schemas...)
}

// DumpSchema gives the output of "postgrest --dump-schema".
func (d *Database) DumpSchema(schemas ...string) ([]byte, error) {
	command, err := d.postgREST(schemas, "--dump-schema")
	if err != nil {
		return nil, err
	}
	return command.Output()
}

func (d *Database) postgREST(schemas []string, args ...string) (*exec.Cmd, error) {
	program, err := exec.LookPath(cmp.Or(os.Getenv("POSTGREST_BIN"), "postgrest"))
	if err != nil {
		return nil, fmt.Errorf("%w: put postgrest on PATH, or set POSTGREST_BIN", err)
	}
	command := exec.Command(program, args...)
	command.Env = []string{"PGRST_DB_URI=" + d.uri(), "PGRST_DB_SCHEMAS=" + strings.Join(schemas, ","), "PGRST_DB_ANON_ROLE=postgres"}
	return command, nil
}

// ServeWith is Serve with further variables, as NAME=VALUE, which win over its own.
func (d *Database) ServeWith(env []string, addr string, schemas ...string) (*API, error) {
	command, err := d.postgREST(schemas)
	if err != nil {
		return nil, err
	}
	host, port, err := splitLoopback(addr)
	if err != nil {
		return nil, err
	}
	if port == "0" {
		free, err := net.Listen("tcp", addr)
		if err != nil {
			return nil, err
		}
		addr, port = free.Addr().String(), strconv.Itoa(free.Addr().(*net.TCPAddr).Port)
		_ = free.Close() // PostgREST says so if it cannot have the port
	}
	command.Env = slices.Concat(command.Env, []string{
		"PGRST_SERVER_HOST=" + host, "PGRST_SERVER_PORT=" + port, "PGRST_DB_AGGREGATES_ENABLED=true", "PGRST_DB_PLAN_ENABLED=true",
		"PGRST_DB_POOL=4", "PGRST_DB_CHANNEL_ENABLED=false", "PGRST_LOG_LEVEL=crit",
	}, env)
	client := http.Client{Timeout: 10 * time.Second, Transport: &http.Transport{DisableKeepAlives: true}}
	server, err := startServer(command, func() bool {
		response, err := client.Head("http://" + addr + "/")
		return err == nil && response.Body.Close() == nil && response.StatusCode == http.StatusOK
	})
	if err != nil {
		return nil, err
	}
	return &API{addr, server}, nil
}

// splitLoopback splits IP:PORT, and refuses any address but one on loopback.
func splitLoopback(addr string) (host, port string, err error) {
	host, port, err = net.SplitHostPort(addr)
	if err != nil || !net.ParseIP(host).IsLoopback() {
		return "", "", fmt.Errorf("%s is not a loopback address, and this PostgREST lets everyone in", addr)
	}
	return host, port, nil
}

// Stop ends the server.
func (a *API) Stop() { stopServer(a.server) }
