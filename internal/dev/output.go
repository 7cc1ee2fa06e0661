package dev

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/squidgate/squidgate/internal/cli/report"
	"github.com/squidgate/squidgate/internal/decisionlog"
	"github.com/squidgate/squidgate/policy"
)

// printer turns what the parts log into lines for a person.
type printer struct {
	mu  sync.Mutex
	out io.Writer
}

// print writes one line, with the time. Callers choose some of its text, so
// whatever a terminal would act on is escaped.
func (p *printer) print(line string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	fmt.Fprintln(p.out, time.Now().Format(time.TimeOnly), report.Safe(line))
}

func (p *printer) decision(line []byte) {
	var r decisionlog.Record
	if json.Unmarshal(line, &r) != nil {
		p.print(string(line))
		return
	}
	p.print(describeDecision(&r))
}

// describeDecision gives the status, the reason, the request and the caller.
func describeDecision(r *decisionlog.Record) string {
	parts := []string{fmt.Sprintf("%d %s", r.Reason.Status(), r.Reason), r.Method + " " + r.Path}
	add := func(label string, names ...string) {
		if len(names) > 0 {
			parts = append(parts, label+" "+strings.Join(names, ","))
		}
	}

	if r.API != "" {
		add("in", r.API)
	}
	add("relations", r.Relations...)
	add("columns", r.Columns...)
	if r.HasCaller() {
		nobody := "(no subject)"
		if r.Anonymous {
			nobody = "(signed out)"
		}
		add("by", cmp.Or(r.Subject, r.Peer, nobody))
		add("as", r.Accounts...)
	}
	if r.Reason == policy.APIRoleMissing || r.Reason == policy.ConfigurationRoleMissing {
		add("with the roles", cmp.Or(strings.Join(r.Roles, ","), "(none)"))
	}
	if r.Rewritten {
		parts = append(parts, "(target rewritten)")
	}
	if r.Detail != "" {
		parts = append(parts, "("+r.Detail+")")
	}
	if r.Mode == "shadow" {
		parts = append(parts, "(shadow mode: not enforced)")
	}
	return strings.Join(parts, "  ")
}

// gateLog passes on warnings, errors, news of the policy, saves in the console, and
// whatever is no log record.
func (p *printer) gateLog(line []byte) {
	var record map[string]json.RawMessage
	if json.Unmarshal(line, &record) != nil {
		p.print(string(line))
		return
	}
	take := func(key string) string {
		text := string(record[key])
		_ = json.Unmarshal(record[key], &text) // what is no string stays as JSON
		delete(record, key)
		return text
	}

	_, level, text := take("time"), take("level"), take("msg")
	switch {
	case level != "INFO":
		text = strings.ToLower(level) + ": " + text
	case text == "configuration changed":
		p.print(fmt.Sprintf("saved in the console by %s: %s %s in %s", cmp.Or(take("subject"), "(no subject)"), take("action"), take("configuration"), take("file")))
		return
	case !strings.HasPrefix(text, "policy"):
		return
	}
	for _, key := range slices.Sorted(maps.Keys(record)) {
		text += "  " + key + "=" + take(key)
	}
	for part := range strings.SplitSeq(text, "\n") {
		p.print(part)
	}
}

func (p *printer) envoyLog(line []byte) { p.print("envoy: " + string(line)) }

// HeldOutput keeps a stack's lines back while a demo prints its own.
type HeldOutput struct {
	mu   sync.Mutex
	held bytes.Buffer
	out  io.Writer // nil until released
}

func (h *HeldOutput) Write(line []byte) (int, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.out != nil {
		return h.out.Write(line)
	}
	return h.held.Write(line)
}

// Held returns the lines so far, which say why a start failed.
func (h *HeldOutput) Held() string {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.held.String()
}

// Release sends the lines that come from now on to out.
func (h *HeldOutput) Release(out io.Writer) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.out = out
}
