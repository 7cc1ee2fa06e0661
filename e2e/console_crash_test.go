package e2e

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

func TestConsoleKilledAmidSavesLosesNoneThatItAcknowledged(t *testing.T) {
	c := consoleStart(t, nil)
	var created []string
	var edited, number int
	for round := range 12 {
		var saves atomic.Int64
		var streams sync.WaitGroup
		// Each stream ends when the gate no longer answers.
		stream := func(want int, next func() rig.Request, acknowledged func(rig.Response)) {
			streams.Go(func() {
				for range 1000 {
					got := c.send(next())
					if got.Status != want {
						if got.Status != 0 {
							t.Errorf("got %d: %s", got.Status, got.Body)
						}
						return
					}
					acknowledged(got)
					saves.Add(1)
				}
			})
		}
		etag := c.etag("cmdb_ci")
		stream(200, func() rig.Request { return c.write("cmdb_ci", etag, fmt.Sprint("view: ", edited+1)) },
			func(got rig.Response) { etag, edited = got.Header.Get("ETag"), edited+1 })
		stream(201, func() rig.Request { number++; return c.write(fmt.Sprint("new", number), "", "view: whole") },
			func(rig.Response) { created = append(created, fmt.Sprint("new", number)) })
		c.Await(t, "saves are under way", func() bool { return saves.Load() > int64(4+round) })
		c.Kill()
		streams.Wait()

		c.Gate = rig.StartGate(t, c.Env) // which it would not on a policy that does not load
		views := map[string]string{}
		for _, found := range c.list("").Configurations {
			views[found.Name] = found.View
		}
		if left, _ := filepath.Glob(c.Env["POLICY"] + "/.squidgate-save-*"); len(left) > 0 {
			t.Errorf("round %d: the new process has left %s", round, left)
		}
		// The save that was under way may have been made too.
		last, _ := strconv.Atoi(views["cmdb_ci"])
		if last != edited && last != edited+1 {
			t.Fatalf("round %d: edit %d was acknowledged, and the file has %d", round, edited, last)
		}
		edited = last
		for _, name := range created {
			if views[name] != "whole" {
				t.Fatalf("round %d: %s was acknowledged, and is lost", round, name)
			}
		}
	}
}

// Admins at two processes that share a directory add to one counter.
func TestConsoleAdminsNeverOverwriteEachOther(t *testing.T) {
	one := consoleStart(t, nil)
	other := *one
	other.Gate = rig.StartGate(t, one.issuer.Env().With(rig.Env{"POLICY": one.Env["POLICY"], "CONSOLE_ADDR": rig.FreeAddr(t)}))
	var saved atomic.Int64
	var admins sync.WaitGroup
	for _, c := range []*consoleRig{one, one, &other, &other} {
		admins.Go(func() {
			for range 40 {
				read := c.send(c.get("/v1/custom/cmdb_ci"))
				var entry struct{ View string }
				if err := json.Unmarshal([]byte(read.Body), &entry); err != nil {
					t.Error(err)
				}
				if got := c.send(c.write("cmdb_ci", read.Header.Get("ETag"), "view: "+entry.View+"x")); got.Status == 200 {
					saved.Add(1)
				} else if got.Status != 412 {
					t.Errorf("got %d: %s", got.Status, got.Body)
				}
			}
		})
	}
	admins.Wait()
	one.expect(one.write("last", "", "{}"), 201) // brings it up to date with the files
	if view := one.list("?q=cmdb_ci").Configurations[0].View; len(view) != int(saved.Load()) || view == "" {
		t.Errorf("%d saves were acknowledged, and %d count", saved.Load(), len(view))
	}
}
