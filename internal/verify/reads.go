package verify

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"reflect"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/fetch"
	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/policy"
)

// read is a request that the policy allows.
type read struct {
	subject     string
	path, query string
	// root is the token's view of the configuration. related is that of where
	// relation leads, or nil if the request follows none.
	root, related *policy.Entry
	relation      policy.Link
	// guessed is set if a segment of the path is made up.
	guessed bool
	// header is what the read was sent with.
	header http.Header
}

// probeRead sends an allowed read, and holds what comes back to the views.
func (v *verifier) probeRead(ctx context.Context, r read) {
	target, got := v.sendRead(ctx, &r)
	if got.Status == http.StatusUnauthorized && got.reason == "" {
		v.unauthorizedReads = append(v.unauthorizedReads, r.subject)
		return
	}
	// The backend need not know a made-up segment, as long as the gate lets it through.
	reached := r.guessed && !v.traits.Rewrites && got.reason == "" && got.Status/100 == 4
	if outcome, detail := judgeStatus(got); outcome != Passed && !reached {
		v.report.add(outcome, r.subject+": a read", detail)
		if got.isBackendRefusal() && r.related != nil && len(r.related.Rows) > 0 {
			v.tested[filtersToOne] = v.tested[filtersToOne] || !r.relation.Many // a server that refuses the filter shows no hidden row
		}
		return
	}
	v.readSeen = true

	decision := v.decide(target)
	if control := strings.ToLower(strings.Join(got.Header.Values("Cache-Control"), ",")); decision.Private && !strings.Contains(control, "no-store") && !strings.Contains(control, "private") {
		v.report.add(Failed, r.subject+": caching", "the answer lacks the gate's Cache-Control, so a cache could hand it to another caller")
	}
	if decision.Forward == nil {
		v.report.add(Passed, r.subject+": a read", fmt.Sprint(got.Status, " from the backend"))
		if r.root.View+r.root.ViewFilter != "" {
			v.report.add(Unchecked, r.subject+": the view", "in the squid dialect the backend applies view and viewFilter, and only it knows what they mean")
		}
		return
	}

	first, ok := v.syntax.decode(got, r)
	if !ok {
		v.report.add(Unchecked, r.subject+": the view", "the answer is not a collection in the JSON of this dialect")
		return
	}
	v.checkPage(r, first)
	v.checkFilters(ctx, r, first)
	v.checkCount(ctx, r, first)
	if narrowed := decision.Forward.Target; usesLookup(r.root) || usesLookup(r.related) {
		v.checkEcho(r, first, target, narrowed)
	} else if narrowed != target {
		v.checkRewrite(ctx, r, first, target, narrowed)
	}
}

// sendRead asks for one small page, in the first way that the policy allows and
// the backend takes, and notes that way in r. Some backends, such as Django, want
// a slash at the end of the path.
func (v *verifier) sendRead(ctx context.Context, r *read) (target string, got *answer) {
	target, got = v.sendPaged(ctx, r)
	if got.reason != "" || !v.traits.Rewrites || got.Status/100 != 3 && got.Status != http.StatusNotFound || !v.decide(r.path+"/?"+r.query).Allowed() {
		return target, got
	}
	slashed := *r
	slashed.path += "/"
	if otherTarget, other := v.sendPaged(ctx, &slashed); other.succeeded() || got.Status/100 == 3 {
		*r, target, got = slashed, otherTarget, other
	}
	return target, got
}

func (v *verifier) sendPaged(ctx context.Context, r *read) (target string, got *answer) {
	for _, paged := range v.syntax.paging {
		candidate := strings.TrimSuffix(r.path+"?"+strings.Trim(r.query+"&"+paged.query, "&"), "?")
		if paged.query != "" && !v.decide(candidate).Allowed() {
			continue
		}
		target, r.header = candidate, v.withToken(v.caller.token)
		maps.Copy(r.header, paged.header)
		if got = v.get(ctx, target, r.header); got.succeeded() || got.reason != "" {
			break
		}
	}
	return target, got
}

// fetchPage gives nil unless the answer is a collection.
func (v *verifier) fetchPage(ctx context.Context, r read, target string) (p *page) {
	if got := v.get(ctx, target, r.header); got.succeeded() {
		p, _ = v.syntax.decode(got, r)
	}
	return p
}

// judgeStatus says whether an allowed read got through.
func judgeStatus(got *answer) (Outcome, string) {
	if _, tooLarge := errors.AsType[*fetch.TooLargeError](got.err); tooLarge {
		return Unchecked, got.err.Error()
	}
	switch {
	case got.err != nil, got.reason != "":
		return Failed, "the policy allows it, but got " + got.String() + disagreement(got)
	case got.succeeded():
		return Passed, ""
	case got.Status >= http.StatusBadGateway:
		return Failed, got.String() + ": Envoy did not apply the gate's rewrite and its guard stopped the request, or the backend is down"
	}
	return Unchecked, fmt.Sprintf("the backend answers %d; it may lack a name that the policy has", got.Status)
}

// noteUnauthorizedReads blames the wiring only if the backend answered no read.
// PostgREST also answers 401 for one table that its database role may not read.
func (v *verifier) noteUnauthorizedReads() {
	outcome, detail := Failed, "the backend answers 401; if it cannot verify the token, set SQUIDGATE_FORWARD_TOKEN=false on the gate"
	if v.readSeen {
		outcome, detail = Unchecked, "the backend answers 401 here, though it answers other reads; its own account may lack a privilege"
	}
	for _, subject := range v.unauthorizedReads {
		v.report.add(outcome, subject+": a read", detail)
	}
}

const rewriteDropped = "the answer changes when the view is written into the request: Envoy drops the gate's rewrite, or the gate has another policy"

// checkRewrite compares the answer to a target with the answer to the narrowed
// one, which carries the view itself. If Envoy applies the rewrite, the backend
// gets the same request twice. This covers conditions on hidden columns too.
func (v *verifier) checkRewrite(ctx context.Context, r read, plain *page, target, narrowed string) {
	subject, spelledOut := r.subject+": the rewrite", v.fetchPage(ctx, r, narrowed)
	echoes := strings.Contains(plain.echo, "?")
	// Two equal answers may mean only that the view hid nothing on this page. They prove the
	// rewrite if the backend echoes the request, or if rows came back under a view that hides a column.
	shown := echoes || len(plain.rows) > 0 && len(hiddenColumns(v.Policy.Entry(r.root.Name), r.root)) > 0

	switch {
	case spelledOut == nil:
		v.report.add(Failed, subject, "the request fails when the view is written into it, so the backend did not get it that way, or the gate has another policy")
	case echoes && plain.echo != spelledOut.echo:
		v.report.add(Failed, subject, rewriteDropped)
	case !echoes && !reflect.DeepEqual(plain, spelledOut):
		if differsAgain(plain, spelledOut, v.fetchPage(ctx, r, target), v.fetchPage(ctx, r, narrowed)) {
			v.report.add(Failed, subject, rewriteDropped)
		} else {
			v.rewriteInDoubt = v.rewriteInDoubt || !shown
			v.report.add(Unchecked, subject, "the data changed between two requests")
		}
	case !echoes && len(plain.rows) == 0:
		v.report.add(Unchecked, subject, "no row came back")
	case !shown && plain.total == "" && plain.hasMore() && len(r.root.Rows) > 0:
		v.rewriteInDoubt = true
		v.report.add(Unchecked, subject, "the first page is the same, but the backend gives no total, so rows outside the view could follow")
	default:
		v.rewriteShown = v.rewriteShown || shown
		v.viewSeen = v.viewSeen || hides(r.root) || r.related != nil && hides(r.related)
		v.report.add(Passed, subject, "the same answer as with the view written into the request")
	}
}

func usesLookup(e *policy.Entry) bool {
	return e != nil && slices.ContainsFunc(slices.Collect(model.Rows(e.Rows).Tests()), func(test *rows.Condition) bool { return test.Lookup != "" })
}

// checkEcho is for a view with a lookup, whose values only the gate has. The backend
// repeats the request that it got, which must have each key that the gate adds.
func (v *verifier) checkEcho(r read, got *page, target, narrowed string) {
	keysOf := func(target string) (keys []string) {
		_, query, _ := strings.Cut(target, "?")
		for pair := range strings.SplitSeq(query, "&") {
			key, _, _ := strings.Cut(pair, "=")
			key, _ = url.QueryUnescape(key)
			keys = append(keys, strings.ReplaceAll(key, `"`, ""))
		}
		return slices.Sorted(slices.Values(keys))
	}
	switch subject := r.subject + ": the rewrite"; {
	case slices.Equal(keysOf(got.echo), keysOf(narrowed)):
		v.rewriteShown, v.viewSeen = true, true
		v.report.add(Passed, subject, "the backend says that it got the view's conditions")
	case slices.Equal(keysOf(got.echo), keysOf(target)):
		v.report.add(Failed, subject, "the backend says that it got the request without the view's conditions: Envoy drops the gate's rewrite")
	default:
		v.rewriteInDoubt = true
		v.report.add(Unchecked, subject, "the view depends on a lookup, and the backend does not say what it got")
	}
}

// differsAgain reports whether a difference between two answers is still there
// when both are asked for again: in the whole or, if values change, in the total.
func differsAgain(a, b, nextA, nextB *page) bool {
	if nextA == nil || nextB == nil {
		return false
	}
	return reflect.DeepEqual(a, nextA) && reflect.DeepEqual(b, nextB) || a.total != b.total && a.total == nextA.total && b.total == nextB.total
}
