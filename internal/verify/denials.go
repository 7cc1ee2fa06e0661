package verify

import (
	"context"
	"encoding/base64"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/policyfile/policynames"
	"github.com/squidgate/squidgate/internal/server/httpheader"
	"github.com/squidgate/squidgate/policy"
)

// probeEntrance sends the requests that show whether a gate is there at all, and
// whether it believes only what has been verified.
func (v *verifier) probeEntrance(ctx context.Context) error {
	absent := absentName
	for v.Policy.Entry(absent) != nil {
		absent += "x"
	}
	path := v.routes[0].path(absent)
	got := v.get(ctx, path, nil)
	if got.err != nil {
		return fmt.Errorf("%s does not answer: %w", v.origin, got.err)
	}
	v.expectUnauthorized("GET "+path+" with no token", got)
	v.gateAsksForTokens = got.reason != ""

	// A proxy that verifies tokens for the gate must do so, and must drop a
	// client's own copy of the header in which it passes their claims on.
	if parts := strings.Split(v.Token, "."); len(parts) == 3 {
		signature, _ := base64.RawURLEncoding.DecodeString(parts[2])
		slices.Reverse(signature)
		altered := parts[0] + "." + parts[1] + "." + base64.RawURLEncoding.EncodeToString(signature)
		v.expectUnauthorized("GET "+path+" with a wrong signature", v.get(ctx, path, v.withToken(altered)))
		v.expectUnauthorized("GET "+path+" with claims in x-jwt-payload", v.get(ctx, path, http.Header{"X-Jwt-Payload": {parts[1]}}))
	}

	for _, r := range v.routes {
		v.probeDenial(ctx, r.path(absent))
	}
	return nil
}

// expectUnauthorized takes a 401 from anyone, since Envoy may verify tokens itself.
func (v *verifier) expectUnauthorized(subject string, got *answer) {
	if got.Status == http.StatusUnauthorized {
		v.report.add(Passed, subject, got.String())
	} else {
		v.report.add(Failed, subject, "want 401, got "+got.String())
	}
}

// probeDenial sends target if the policy refuses it, and reports whether it does.
func (v *verifier) probeDenial(ctx context.Context, target string) bool {
	want := v.decide(target)
	if !want.Allowed() {
		v.expectDenial("GET "+target, want.Reason, v.get(ctx, target, v.withToken(v.Token)))
	}
	return !want.Allowed()
}

// probeHeaders shows that Envoy lets the gate see the headers that change what an
// allowed path means. Even if they are obeyed, the requests are reads.
func (v *verifier) probeHeaders(ctx context.Context, path string) {
	for _, probe := range []struct {
		name    string
		headers policy.Headers
	}{
		{httpheader.Overrides[0], policy.Headers{Override: http.MethodGet}},
		{httpheader.AcceptProfile, policy.Headers{AcceptProfile: absentName}},
	} {
		if want := v.decideWith(path, probe.headers); !want.Allowed() {
			header := v.withToken(v.Token)
			header.Set(probe.name, probe.headers.Override+probe.headers.AcceptProfile)
			v.expectDenial("GET "+path+" with "+probe.name, want.Reason, v.get(ctx, path, header))
			v.headersProbed = true
		}
	}
}

func (v *verifier) expectDenial(subject string, want policy.Reason, got *answer) {
	if got.reason == want && got.Status == want.Status() {
		v.denied[want] = true
		v.report.add(Passed, subject, got.String())
		return
	}
	v.tokenRefused = v.tokenRefused || got.Status == http.StatusUnauthorized
	v.report.add(Failed, subject, fmt.Sprintf("want %d %s, got %s%s", want.Status(), want, got, disagreement(got)))
}

// disagreement gives the likely cause of an answer that the gate should not have given.
func disagreement(got *answer) string {
	if got.Status/100 == 2 {
		return "; the gate has another policy or other SQUIDGATE_JWT_ settings than are given here, or a route leaves it out"
	}
	if got.reason == "" || got.Status == http.StatusUnauthorized || got.Status >= http.StatusInternalServerError {
		return ""
	}
	return "; the gate has another policy, or reads the token's roles with other SQUIDGATE_JWT_ settings than are set here"
}

// probeConfiguration sends every request for one configuration. Each has its own
// request with no token, since a route of the proxy may leave the gate out.
func (v *verifier) probeConfiguration(ctx context.Context, e *policy.Entry) {
	path := v.routes[0].path(e.Name)
	if v.Policy.IsPublic(path) {
		v.report.add(Unchecked, e.Name, "its path is public")
		return
	}
	defer v.expectGateSince(v.gateAnswers, e.Name)
	v.expectUnauthorized("GET "+path+" with no token", v.get(ctx, path, nil))

	if v.probeDenial(ctx, path) {
		if reason := v.decide(path).Reason; reason == policy.ClaimMissing || reason == policy.ViewUnenforceable {
			v.report.add(Unchecked, e.Name+": the view", "this token's plain read is "+string(reason))
		}
		return
	}

	if !v.headersProbed {
		v.probeHeaders(ctx, path)
	}
	view := v.viewOf(e.Name)
	if view.Columns != nil {
		v.probeDenial(ctx, path+"?"+v.syntax.column(hiddenColumn(e, view), policynames.ResourceType(view)))
	}
	v.probeDenial(ctx, path+"?"+v.syntax.relation(absentName))
	v.probeRead(ctx, read{subject: e.Name, path: path, root: view})

	for _, link := range view.Relations {
		if query := v.syntax.relation(link.Name); !v.probeDenial(ctx, path+"?"+query) {
			v.probeRead(ctx, read{subject: e.Name + " with " + link.Name, path: path, query: query, root: view, relation: link, related: v.viewOf(link.Configuration)})
		}
	}
}

// expectGateSince finds a route without the gate whose backend asks for a token
// by itself. before is the count of the gate's answers before the route was tried.
func (v *verifier) expectGateSince(before int, configuration string) {
	switch subject := configuration + ": the gate"; {
	case v.gateAnswers > before:
	case v.gateAsksForTokens:
		v.report.add(Failed, subject, "no answer on this path came from it, so a route of the proxy leaves it out")
	default:
		v.report.add(Unchecked, subject, "the proxy verifies tokens, and this one is refused nothing here; use one that is")
	}
}

// hiddenColumn picks a column that the policy knows and the view lacks, or else
// one that does not exist. The gate answers both alike.
func hiddenColumn(e, view *policy.Entry) string {
	hidden := append(hiddenColumns(e, view), absentName)
	return hidden[slices.IndexFunc(hidden, policy.ValidName)]
}

// hiddenColumns lists the columns that e mentions and the view lacks.
func hiddenColumns(e, view *policy.Entry) []string {
	known := slices.Clone(e.Columns)
	for _, override := range e.ByRole {
		known = append(known, e.With(&override).Columns...)
	}
	for _, condition := range e.Rows {
		known = append(known, condition.Column)
	}
	return slices.DeleteFunc(known, func(column string) bool { return view.Columns == nil || slices.Contains(view.Columns, column) })
}
