package console

import (
	"context"
	"errors"
	"net/http"

	"github.com/squidgate/squidgate/internal/console/editor"
	"github.com/squidgate/squidgate/internal/identity"
	"github.com/squidgate/squidgate/internal/server/envelope"
	"github.com/squidgate/squidgate/policy"
)

// failure is a request that was turned down, as the API and the pages tell it.
type failure struct {
	Status   int
	Reason   string
	Detail   string
	Problems policy.Problems
}

func (f *failure) Error() string { return f.Detail }

// A follower takes a 404 to mean "no custom entry", and falls back to its files,
// which may be wider. So only a valid name that is not defined gets one.
var (
	errNoRoute        = &failure{http.StatusBadRequest, "route_unknown", "There is nothing at this address. A follower's SQUIDGATE_CONFIG_URL ends in /v1/custom/{name}.", nil}
	errNoPage         = &failure{http.StatusBadRequest, "route_unknown", "There is nothing at this address.", nil}
	errNoAPI          = &failure{http.StatusBadRequest, "api_unknown", "The address names no API of this gate. The addresses of a named API start with /apis/NAME/.", nil}
	errNotLoaded      = &failure{http.StatusServiceUnavailable, string(policy.Unavailable), "The policy of this API does not load. The gate's log says why.", nil}
	errNoRoleAnywhere = &failure{http.StatusForbidden, roleMissing, "This needs a token with the role read or admin in one of the gate's APIs.", nil}
	errKey            = &failure{http.StatusUnauthorized, string(policy.TokenInvalid), "An API key does not count in the console. Use a token.", nil}
	errFollower       = &failure{http.StatusConflict, "follower", "This instance follows a configuration service (SQUIDGATE_CONFIG_URL), so its files do not say which custom configurations exist. Ask that service.", nil}
	errNoEntry        = &failure{http.StatusNotFound, string(policy.ConfigurationUnknown), "There is no such configuration.", nil}
	errNoCustom       = &failure{http.StatusNotFound, string(policy.ConfigurationUnknown), "There is no custom configuration of this name.", nil}
	errCrossSite      = &failure{http.StatusForbidden, "cross_site", "The request came from another site, so nothing was done.", nil}
	errNoETag         = &failure{http.StatusPreconditionRequired, "etag_missing", "The configuration exists. To change or delete it, send its ETag in If-Match.", nil}
	errStale          = &failure{http.StatusPreconditionFailed, "etag_stale", "Someone has created, changed or deleted the configuration since you read it. Nothing was saved.", nil}
	errNoLogin        = &failure{http.StatusBadRequest, "route_unknown", "Signing in at the identity provider is off: SQUIDGATE_CONSOLE_CLIENT_ID is not set.", nil}
	errAnonymous      = &failure{http.StatusForbidden, "subject_missing", "The access token has neither a subject nor a name, so the log could not say who made a change. Have the identity provider add the sub claim.", nil}
	errPredefined     = &failure{http.StatusConflict, "predefined", "A predefined configuration cannot be edited or deleted. Make a custom copy, which replaces it.", nil}
	errTooLarge       = &failure{http.StatusRequestEntityTooLarge, "body_too_large", "The request is too large: a configuration may take 1 MiB.", nil}
)

// roleMissing is the reason for a caller who lacks the console's role.
const roleMissing = "console_role_missing"

func badRequest(detail string) *failure {
	return &failure{http.StatusBadRequest, "request_malformed", detail, nil}
}

// notFound is err, unless the name in the path could be no configuration's, as
// when a URL template has a suffix too many.
func (v *visit) notFound(err *failure) *failure {
	if !policy.ValidName(v.PathValue("name")) {
		return errNoRoute
	}
	return err
}

// unreadable words an error from reading a body, and quotes none of the body.
func unreadable(err error) *failure {
	if _, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return errTooLarge
	}
	return badRequest("The request could not be read: it is cut off, badly encoded, or a form of more than 10,000 fields.")
}

func allowOnly(methods string) func(*visit) error {
	return func(v *visit) error {
		v.w.Header().Set("Allow", methods)
		return &failure{http.StatusMethodNotAllowed, "method_not_allowed", "This address takes only " + methods + ". Only custom configurations can be changed.", nil}
	}
}

// failureOf is the one place where errors become statuses. It sets the header
// that goes with a 401, and logs what is no fault of the caller.
func (c *console) failureOf(v *visit, err error) failure {
	f := failure{http.StatusInternalServerError, string(policy.InternalError), "The console failed. Its log says why.", nil}
	if known, ok := errors.AsType[*failure](err); ok {
		f = *known
	} else if token, ok := errors.AsType[*identity.TokenError](err); ok {
		f = failure{token.Reason.Status(), string(token.Reason), token.Detail, nil}
	} else if problems, ok := errors.AsType[policy.Problems](err); ok {
		f = failure{http.StatusUnprocessableEntity, "configuration_invalid", "The configuration is not valid. Nothing was saved.", problems}
	} else if refusal, ok := errors.AsType[*editor.Refusal](err); ok {
		f = failure{statusOf(refusal.Reason), string(refusal.Reason), refusal.Detail, refusal.Problems}
	} else if errors.Is(err, context.Canceled) {
		f = failure{http.StatusServiceUnavailable, string(policy.Unavailable), "The request ended before its answer was ready.", nil}
	}
	switch f.Status {
	case http.StatusUnauthorized:
		v.w.Header().Set("WWW-Authenticate", "Bearer")
	case http.StatusInternalServerError:
		c.Logger.Error("console request failed", "route", v.Pattern, "error", err.Error())
	}
	return f
}

func statusOf(reason editor.Reason) int {
	switch reason {
	case editor.ReadOnly, editor.Broken, editor.Moved, editor.Unsafe, editor.InUse:
		return http.StatusConflict
	case editor.Busy:
		return http.StatusServiceUnavailable
	}
	return http.StatusInternalServerError
}

type failurePage struct {
	frame
	failure
}

// report answers a request that failed: in JSON for the API, and else with a page.
func (c *console) report(v *visit, err error) {
	f := c.failureOf(v, err)
	switch {
	case v.isAPI():
		// One shape whatever the gate's denials have, so that a script works on any instance.
		body := envelope.ServiceNow.Encode(envelope.Error{Status: f.Status, Reason: f.Reason, Title: http.StatusText(f.Status), Detail: f.Detail, Problems: f.Problems})
		writeJSON(v.w, f.Status, body)
		return
	case f.Status == http.StatusUnauthorized:
		err = c.askToSignIn(v, f)
	case errors.Is(err, errNoRoute), errors.Is(err, errNoAPI):
		err = c.pages.failure.write(v.w, f.Status, failurePage{c.frame(v, "No such page", ""), *errNoPage})
	default:
		err = c.pages.failure.write(v.w, f.Status, failurePage{c.frame(v, http.StatusText(f.Status), ""), f})
	}
	if err != nil {
		f = c.failureOf(v, err)
		http.Error(v.w, f.Detail, f.Status)
	}
}
