package verify

import (
	"context"
	"encoding/base64"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/server/httpheader"
	"github.com/squidgate/squidgate/policy"
)

// probeEntrance sends the requests that show whether a gate is there at all, and
// whether it believes only what has been verified.
func (v *verifier) probeEntrance(ctx context.Context) error {
	path := v.entrance()
	got := v.get(ctx, path, nil)
	if got.err != nil {
		return fmt.Errorf("%s does not answer: %w", v.origin, got.err)
	}
	v.expectUnauthorized("GET "+path+" with no token", got)
	v.gateAsksForTokens = got.reason != ""

	// A proxy that verifies tokens for the gate must do so, and must drop a
	// client's own copy of the header in which it passes their claims on.
	v.expectUnauthorized("GET "+path+" with a wrong signature", v.get(ctx, path, v.withWrongSignature()))
	if parts := strings.Split(v.Token, "."); len(parts) == 3 {
		v.expectUnauthorized("GET "+path+" with claims in x-jwt-payload", v.get(ctx, path, http.Header{"X-Jwt-Payload": {parts[1]}}))
	}

	for _, t := range v.templates {
		v.probeDenial(ctx, t.Fill(v.absent(), "x"))
	}
	if len(v.templates) == 0 {
		v.probeHeaders(ctx, path)
	}
	return nil
}

// entrance gives a path that needs a token, and that the proxy should have a route for.
func (v *verifier) entrance() string {
	if len(v.templates) > 0 {
		return v.templates[0].Fill(v.absent(), "x")
	}
	for _, route := range v.routes {
		if path := route.Fill(func(string) string { return absentName }); v.decideAs(caller{}, policy.Request{Target: path}).Reason == policy.TokenMissing {
			return path
		}
	}
	return "/" + absentName
}

// absent is the name of no configuration.
func (v *verifier) absent() string {
	name := absentName
	for v.Policy.Entry(name) != nil {
		name += "x"
	}
	return name
}

// withWrongSignature gives the token with another signature, or an API key with another end.
func (v *verifier) withWrongSignature() http.Header {
	at := strings.LastIndexByte(v.Token, '.') + 1
	signature, err := base64.RawURLEncoding.DecodeString(v.Token[at:])
	if at == 0 || err != nil {
		return v.withToken(v.Token + "x")
	}
	slices.Reverse(signature)
	return v.withToken(v.Token[:at] + base64.RawURLEncoding.EncodeToString(signature))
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
		v.expectDenial("GET "+target+v.caller.suffix(), want.Reason, v.get(ctx, target, v.withToken(v.caller.token)))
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
		if probe.headers.AcceptProfile != "" && !v.traits.Profiles {
			continue
		}
		if want := v.decideAs(v.caller, policy.Request{Target: path, Headers: probe.headers}); !want.Allowed() {
			header := v.withToken(v.Token)
			header.Set(probe.name, probe.headers.Override+probe.headers.AcceptProfile)
			v.expectDenial("GET "+path+" with "+probe.name, want.Reason, v.get(ctx, path, header))
			v.headersProbed = v.headersProbed || want.Reason == policy.ParameterNotAllowed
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
	if got.succeeded() {
		return "; the gate has another policy or other SQUIDGATE_JWT_ settings than are given here, or a route leaves it out"
	}
	if got.reason == "" || got.Status == http.StatusUnauthorized || got.Status >= http.StatusInternalServerError {
		return ""
	}
	return "; the gate has another policy, or reads the token's roles with other SQUIDGATE_JWT_ settings than are set here"
}

// probePlace sends every request for one path. Each has its own request with no
// token, since a route of the proxy may leave the gate out.
func (v *verifier) probePlace(ctx context.Context, e *policy.Entry, name string, at place) {
	if v.Policy.IsPublic(at.path) {
		v.report.add(Unchecked, name, "its path is public")
		return
	}
	first := len(v.report.Findings)
	defer func() {
		for i := first; i < len(v.report.Findings); i++ {
			f := &v.report.Findings[i]
			f.Subject = strings.Replace(f.Subject, " "+at.path, " "+at.shown, 1)
		}
	}()
	defer v.expectGateSince(v.gateAnswers, name)

	if v.decideAs(caller{}, policy.Request{Target: at.path}).Reason == policy.TokenMissing {
		v.expectUnauthorized("GET "+at.path+" with no token", v.get(ctx, at.path, nil))
	} else {
		v.expectUnauthorized("GET "+at.path+" with a wrong signature", v.get(ctx, at.path, v.withWrongSignature()))
		bearer := v.caller
		v.caller = caller{}
		v.probeViews(ctx, e, name+v.caller.suffix(), at)
		v.caller = bearer
	}
	if at.foreign != "" {
		v.probeDenial(ctx, at.foreign)
	}
	v.probeViews(ctx, e, name, at)
	v.probeWrites(ctx, e, name, at.path)
}

func (v *verifier) probeViews(ctx context.Context, e *policy.Entry, name string, at place) {
	path := at.path
	if v.probeDenial(ctx, path) {
		if reason := v.decide(path).Reason; reason == policy.ClaimMissing || reason == policy.ViewUnenforceable {
			v.report.add(Unchecked, name+": the view", "this token's plain read is "+string(reason))
		}
		return
	}

	if !v.headersProbed && v.caller.token != "" {
		v.probeHeaders(ctx, path)
	}
	view := v.viewOf(e.Name)
	if view.Columns != nil {
		v.probeDenial(ctx, path+"?"+v.syntax.column(hiddenColumn(e, view), model.ResourceType(view)))
	}
	if v.syntax.relation != nil {
		v.probeDenial(ctx, path+"?"+v.syntax.relation(absentName))
	}
	v.probeRead(ctx, read{subject: name, path: path, guessed: at.guessed, root: view})

	for _, link := range view.Relations {
		if query := v.syntax.relation(link.Name); !v.probeDenial(ctx, path+"?"+query) {
			v.probeRead(ctx, read{subject: name + " with " + link.Name, path: path, query: query, root: view, relation: link, related: v.viewOf(link.Configuration)})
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
	for test := range model.Rows(e.Rows).Tests() {
		known = append(known, test.Column)
	}
	return slices.DeleteFunc(known, func(column string) bool { return view.Columns == nil || slices.Contains(view.Columns, column) })
}
