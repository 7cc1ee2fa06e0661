package verify

import (
	"context"
	"fmt"
	"net/http"
	"slices"

	"github.com/squidgate/squidgate/internal/model/view"
	"github.com/squidgate/squidgate/policy"
)

// probeWrites proves the wiring of the caller's checked writes. No request could change
// a row even if the gate were left out: it inserts an empty list, sets no column, names
// a column that does not exist, or has a filter that no row can pass.
func (v *verifier) probeWrites(ctx context.Context, e *policy.Entry, name, path string) {
	if !v.traits.CheckedWrites || v.decide(path).Entry == nil || v.decide(path).Reason == policy.ConfigurationRoleMissing {
		return
	}
	compiled := view.Compile(v.viewOf(e.Name), v.Policy.Dialect())
	own := compiled[len(compiled)-1]
	if own.IsFunction() && own.Allows(http.MethodPost) {
		v.report.add(Unchecked, name+": a call", "a function could change data, so it is not called by POST")
	}
	filtered := path
	if columns := slices.DeleteFunc(slices.Concat(own.Columns, columnsIn(own.Rows)), func(c string) bool { return !own.Shows(c) || !policy.ValidName(c) }); len(columns) > 0 {
		filtered += "?" + v.syntax.noMatch(columns[0])
	}

	const absentColumn = `{"` + absentName + `":null}`
	probed := false
	for _, w := range own.Writes() {
		switch {
		case !w.Checked:
		case w.Method == view.Insert:
			v.probeWrite(ctx, name, w.Method, path, absentColumn, false)
			probed = v.probeWrite(ctx, name, w.Method, path, "[]", true)
		case w.Method == view.Update:
			v.probeWrite(ctx, name, w.Method, filtered, absentColumn, false)
			probed = v.probeWrite(ctx, name, w.Method, filtered, "{}", true) || probed
		case probed: // a DELETE rests on its filter alone, so it is the last resort
		case filtered != path && v.matchesNothing(ctx, path, filtered):
			v.probeWrite(ctx, name, w.Method, filtered, "", true)
		default:
			v.report.add(Unchecked, name+": a DELETE", "no read showed a filter that is sure to match no row")
		}
	}
}

// matchesNothing reports whether a read shows that the filter reaches the backend.
func (v *verifier) matchesNothing(ctx context.Context, path, filtered string) bool {
	r := read{header: v.withToken(v.Token)}
	all, none := v.fetchPage(ctx, r, path+"?"+v.syntax.paging[0].query), v.fetchPage(ctx, r, filtered)
	return all != nil && len(all.rows) > 0 && none != nil && len(none.rows) == 0
}

// probeWrite sends a write if the policy answers it as toPass says, and reports whether it did.
func (v *verifier) probeWrite(ctx context.Context, name, method, target, body string, toPass bool) bool {
	want := v.decideAs(v.caller, policy.Request{Method: method, Target: target, Body: body})
	if want.Allowed() != toPass {
		if toPass {
			v.report.add(Unchecked, name+": a "+method, "this token's is "+string(want.Reason))
		}
		return false
	}
	header := v.withToken(v.Token)
	header.Set("Content-Type", "application/json")
	got := v.send(ctx, method, target, header, body)
	v.writesProbed = true

	subject := name + ": a " + method + " that changes no row"
	switch {
	case got.reason == policy.BodyMalformed && want.Reason != got.reason:
		v.report.add(Failed, name+": the body of a "+method, "it does not reach the gate; turn on with_request_body in Envoy")
	case got.reason == policy.ViewUnenforceable:
		v.report.add(Failed, subject, "the gate cannot pass on a checked write here; call it over gRPC, and without SQUIDGATE_REWRITE=redirect")
	case !toPass:
		v.expectDenial(method+" "+target+" with a column that may not be written", want.Reason, got)
	case got.reason == "" && got.Status == http.StatusNotAcceptable:
		v.report.add(Failed, subject, "406: Envoy lacks the guard that passes on a checked write, or has an older one")
	case got.succeeded():
		v.report.add(Passed, subject, fmt.Sprint(got.Status, " from the backend, so the guard passes it on"))
	default:
		outcome, detail := judgeStatus(got)
		v.report.add(outcome, subject, detail)
	}
	return true
}
