package dev

import (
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

	add("relations", r.Relations...)
	add("columns", r.Columns...)
	if r.HasCaller() {
		add("by", cmp.Or(r.Subject, r.Peer, "(no subject)"))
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

// gateLog passes on warnings, errors, news of the policy, and whatever is no log record.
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
	if level != "INFO" {
		text = strings.ToLower(level) + ": " + text
	} else if !strings.HasPrefix(text, "policy") {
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
