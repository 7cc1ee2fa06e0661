package verify

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/squidgate/squidgate/internal/decisionlog"
	"github.com/squidgate/squidgate/internal/fetch"
	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/internal/server/httpheader"
	"github.com/squidgate/squidgate/policy"
)

// answer is what came back for one request. Without a response, err says why.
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

func (a *answer) succeeded() bool { return a.Status/100 == 2 }

// isBackendRefusal reports whether the backend got the request and would not carry it out.
func (a *answer) isBackendRefusal() bool {
	return a.reason == "" && (a.Status == http.StatusBadRequest || a.Status == http.StatusNotImplemented)
}

// withToken gives the headers of a request that carries token.
func (v *verifier) withToken(token string) http.Header {
	header := http.Header{}
	if token != "" {
		header.Set(v.TokenHeader, "Bearer "+token)
	}
	return header
}

// get follows the gate's redirect to a narrowed target once, and no other.
func (v *verifier) get(ctx context.Context, target string, header http.Header) *answer {
	got := v.send(ctx, http.MethodGet, target, header, "")
	if location := got.Header.Get("Location"); got.reason == policy.Redirected && strings.HasPrefix(location, "/") {
		return v.send(ctx, http.MethodGet, location, header, "")
	}
	return got
}

// send is the only way out, so every request goes to the URL's own origin.
func (v *verifier) send(ctx context.Context, method, target string, header http.Header, body string) *answer {
	request, err := http.NewRequestWithContext(ctx, method, v.origin+target, strings.NewReader(body))
	if err != nil {
		return &answer{err: fetch.Stable(err)}
	}
	maps.Copy(request.Header, header)
	response, err := v.client.HTTP().Do(request)
	if err != nil {
		return &answer{err: fetch.Stable(err)}
	}
	defer response.Body.Close()
	got := &answer{Response: fetch.Response{Status: response.StatusCode, Header: response.Header}}
	if got.Body, err = io.ReadAll(response.Body); err != nil {
		return &answer{err: fetch.Stable(err)}
	}
	if reason := policy.Reason(got.Header.Get(httpheader.Reason)); got.Status != http.StatusOK && slices.Contains(policy.Reasons(), reason) {
		got.reason = reason
		v.gateAnswers++
	}
	return got
}

// caller is whom a request is from. The zero caller sends no token.
type caller struct {
	token  string
	roles  *policy.Roles
	claims *policy.Claims
	key    string
}

func (c caller) suffix() string {
	if c.token == "" {
		return " with no token"
	}
	return ""
}

func (c caller) sending(r policy.Request) policy.Request {
	r.Roles, r.Claims, r.Key, r.Anonymous = c.roles, c.claims, c.key, c.token == ""
	r.Now, r.CanRewrite, r.CanWrite = time.Now(), true, true
	return r
}

// decide gives the policy's answer to the caller's GET of target.
func (v *verifier) decide(target string) policy.Decision {
	return v.decideAs(v.caller, policy.Request{Target: target})
}

// decideAs has a stand-in for each lookup, since only the gate may read the backend's tables.
func (v *verifier) decideAs(c caller, r policy.Request) policy.Decision {
	return v.Policy.Decide(c.sending(r), decisionlog.StandInLookups{Configurations: v.Policy})
}

// viewOf gives a configuration as it is for the caller, with its accounts' roles.
func (v *verifier) viewOf(name string) *policy.Entry {
	return v.Policy.Effective(v.Policy.Entry(name), v.Policy.Identify(v.caller.sending(policy.Request{})).Roles)
}

// withClaims fills in the caller's claims, and leaves the lookups.
func (v *verifier) withClaims(c rows.Condition) rows.Condition {
	claims := cmp.Or(v.Policy.Identify(v.caller.sending(policy.Request{})).Claims, v.caller.claims)
	return c.Map(func(test *rows.Condition) rows.Condition {
		if test.Claim == "" {
			return *test
		}
		return test.Bind(func(*rows.Condition) (values []rows.Value, usable bool) {
			for _, text := range claims.Texts(test.Claim) {
				values = append(values, rows.Guess(text))
			}
			return values, values != nil
		})
	})
}
