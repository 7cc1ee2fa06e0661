package verify

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/fetch"
	"github.com/squidgate/squidgate/internal/server/httpheader"
	"github.com/squidgate/squidgate/policy"
)

// answer is what came back for one GET. Without a response, err says why.
type answer struct {
	fetch.Response
	err error
	// reason is the gate's, or empty if something else answered.
	reason policy.Reason
}

// String holds nothing that the other side chose but the status.
func (a *answer) String() string {
	switch {
	case a.err != nil:
		return "no answer (" + a.err.Error() + ")"
	case a.reason == "":
		return fmt.Sprintf("%d, not from the gate", a.Status)
	}
	return fmt.Sprint(a.Status, " ", a.reason)
}

// isBackendRefusal reports whether the backend got the request and would not carry it out.
func (a *answer) isBackendRefusal() bool {
	return a.reason == "" && (a.Status == http.StatusBadRequest || a.Status == http.StatusNotImplemented)
}

// withToken gives the headers of a request that carries token.
func (v *verifier) withToken(token string) http.Header {
	header := http.Header{}
	header.Set(v.TokenHeader, "Bearer "+token)
	return header
}

// get is the only way out, so every request is a GET to the URL's own origin.
// It follows the gate's redirect to a narrowed target once, and no other.
func (v *verifier) get(ctx context.Context, target string, header http.Header) *answer {
	got := v.getOnce(ctx, target, header)
	if location := got.Header.Get("Location"); got.reason == policy.Redirected && strings.HasPrefix(location, "/") {
		return v.getOnce(ctx, location, header)
	}
	return got
}

func (v *verifier) getOnce(ctx context.Context, target string, header http.Header) *answer {
	response, err := v.client.Get(ctx, v.origin+target, header)
	if err != nil {
		return &answer{err: err}
	}
	got := &answer{Response: *response}
	if reason := policy.Reason(got.Header.Get(httpheader.Reason)); got.Status != http.StatusOK && slices.Contains(policy.Reasons(), reason) {
		got.reason = reason
		v.gateAnswers++
	}
	return got
}
