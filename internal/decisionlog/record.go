// Package decisionlog holds the decision log's one record, with its writer and
// its reader. The log is a stored format: a field may be added, and none may
// change its meaning.
package decisionlog

import (
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/text"
	"github.com/squidgate/squidgate/policy"
)

// Record is one line of the log. It holds names, and no value from a query or
// from a claim that rows use.
type Record struct {
	// Time is written and not read back, since collectors overwrite it with their own.
	Time      time.Time `json:"-"`
	RequestID string    `json:"request_id"`
	// API is the name of the API, where the gate serves several.
	API string `json:"api"`
	// Client is the address that the proxy reports for the caller.
	Client string `json:"client"`

	// Subject, Issuer and each of Roles are a [Digest] where they would show the
	// value of a claim that rows use. Roles are the token's own.
	Subject string   `json:"subject"`
	Issuer  string   `json:"issuer"`
	Roles   []string `json:"roles"`
	// SubjectNotSub is set if Subject came from another claim than sub.
	SubjectNotSub bool `json:"subject_not_sub"`
	// TokenID is the token's jti.
	TokenID string `json:"token_id"`
	// Anonymous is set if the request had no credential at all.
	Anonymous bool `json:"anonymous"`
	// APIKey is set if the caller sent the key of the one account in Accounts.
	APIKey bool `json:"api_key"`
	// Peer names the client certificate of a caller with no token.
	Peer     string   `json:"peer"`
	Accounts []string `json:"accounts"`
	// Claims and MissingClaims name the claims that rows use, by whether the caller has them.
	Claims        []string `json:"claims"`
	MissingClaims []string `json:"missing_claims"`

	Method string `json:"method"`
	Path   string `json:"path"`
	// PathMasked is set if Path has placeholders for keys or other values.
	PathMasked bool `json:"path_masked"`
	// Routing is the [Paths.Routing] of a masked path that led to a configuration.
	Routing string `json:"routing"`
	// Route is the configuration that the proxy's route named.
	Route string `json:"route_configuration"`
	// Relations are R or X.R in the squid dialect, and dotted paths in the others.
	Relations []string `json:"relations"`

	// Dialect is empty for squid, which has no Columns, Prefer or Profile.
	Dialect policy.Dialect `json:"dialect"`
	// Outline is the query with a placeholder for each value. In the squid dialect
	// it has only what matters beside Relations.
	Outline string   `json:"outline"`
	Columns []string `json:"columns"`
	Prefer  string   `json:"prefer"`
	Profile string   `json:"profile"`

	// These say what the request had, whether or not the decision got so far.
	QueryMalformed    bool `json:"query_malformed"`
	FormBody          bool `json:"form_body"`
	UnlistedParameter bool `json:"unlisted_parameter"`
	// Incomplete is set if the request had something that a policy could refuse,
	// and that no field shows. Truncated is set if a field was cut short.
	Incomplete bool `json:"incomplete"`
	Truncated  bool `json:"truncated"`

	Configuration string        `json:"configuration"`
	Allowed       bool          `json:"allowed"`
	Reason        policy.Reason `json:"reason"`
	// Detail tells the operator why a token or a target was refused.
	Detail string `json:"detail"`
	// View is the [Digests.View] of a request that passed the four checks.
	View string `json:"view"`
	// Rows sums up only the conditions on rows, however the request was decided. RepeatsRows
	// is set if its query had them, as a link to a next page does.
	Rows        string `json:"rows"`
	RepeatsRows bool   `json:"repeats_rows"`
	// Related are the other configurations that a request which passed could read.
	Related []string `json:"related"`
	// Rewritten is set if the backend gets another target, or would outside shadow mode.
	Rewritten bool   `json:"rewritten"`
	Mode      string `json:"mode"`
	Revision  string `json:"revision"`
}

// HasCaller reports whether the gate knew who was calling, by a token or an account.
func (r *Record) HasCaller() bool {
	switch r.Reason {
	case policy.NotHTTP, policy.PublicPath, policy.CORSPreflight, policy.TokenMissing, policy.TokenExpired, policy.TokenInvalid, policy.TokenRevoked, policy.APIUnknown:
		return false
	}
	return r.Roles != nil
}

// Passed reports whether the policy let the request through, at once or by way
// of a redirect.
func (r *Record) Passed() bool { return r.Allowed || r.Reason == policy.Redirected }

// appendLine writes the record with no reflection, since every authorization
// request may do so. The fields after revision are left out when empty.
func (r *Record) appendLine(b []byte) []byte {
	b = append(b, `{"time":"`...)
	b = append(r.Time.UTC().AppendFormat(b, time.RFC3339Nano), '"')
	b = appendText(b, "request_id", r.RequestID)
	b = appendText(b, "subject", r.Subject)
	b = appendText(b, "issuer", r.Issuer)
	b = appendList(b, "roles", r.Roles)
	b = appendText(b, "method", r.Method)
	b = appendText(b, "path", r.Path)
	b = appendText(b, "configuration", r.Configuration)
	b = appendList(b, "relations", r.Relations)
	b = strconv.AppendBool(appendKey(b, "allowed"), r.Allowed)
	b = strconv.AppendInt(appendKey(b, "status"), int64(r.Reason.Status()), 10)
	b = appendText(b, "reason", string(r.Reason))
	b = appendText(b, "mode", r.Mode)
	b = appendText(b, "revision", r.Revision)

	b = appendTextIfSet(b, "api", r.API)
	b = appendTextIfSet(b, "client", r.Client)
	b = appendTextIfSet(b, "token_id", r.TokenID)
	b = appendTextIfSet(b, "detail", r.Detail)
	b = appendTextIfSet(b, "route_configuration", r.Route)
	b = appendTextIfSet(b, "peer", r.Peer)
	b = appendListIfSet(b, "accounts", r.Accounts)
	b = appendListIfSet(b, "claims", r.Claims)
	b = appendListIfSet(b, "missing_claims", r.MissingClaims)
	b = appendTextIfSet(b, "dialect", string(r.Dialect))
	b = appendTextIfSet(b, "outline", r.Outline)
	b = appendListIfSet(b, "columns", r.Columns)
	b = appendTextIfSet(b, "prefer", r.Prefer)
	b = appendTextIfSet(b, "profile", r.Profile)
	b = appendTextIfSet(b, "view", r.View)
	b = appendTextIfSet(b, "rows", r.Rows)
	b = appendTextIfSet(b, "routing", r.Routing)
	b = appendListIfSet(b, "related", r.Related)
	b = appendFlag(b, "anonymous", r.Anonymous)
	b = appendFlag(b, "api_key", r.APIKey)
	b = appendFlag(b, "repeats_rows", r.RepeatsRows)
	b = appendFlag(b, "rewritten", r.Rewritten)
	b = appendFlag(b, "subject_not_sub", r.SubjectNotSub)
	b = appendFlag(b, "path_masked", r.PathMasked)
	b = appendFlag(b, "query_malformed", r.QueryMalformed)
	b = appendFlag(b, "form_body", r.FormBody)
	b = appendFlag(b, "unlisted_parameter", r.UnlistedParameter)
	b = appendFlag(b, "incomplete", r.Incomplete)
	b = appendFlag(b, "truncated", r.Truncated)
	return append(b, "}\n"...)
}

func appendKey(b []byte, key string) []byte {
	return append(append(append(b, `,"`...), key...), `":`...)
}

func appendText(b []byte, key, value string) []byte {
	return text.AppendJSON(appendKey(b, key), value)
}

func appendList(b []byte, key string, values []string) []byte {
	b = append(appendKey(b, key), '[')
	for i, value := range values {
		if i > 0 {
			b = append(b, ',')
		}
		b = text.AppendJSON(b, value)
	}
	return append(b, ']')
}

func appendTextIfSet(b []byte, key, value string) []byte {
	if value == "" {
		return b
	}
	return appendText(b, key, value)
}

func appendListIfSet(b []byte, key string, values []string) []byte {
	if len(values) == 0 {
		return b
	}
	return appendList(b, key, values)
}

func appendFlag(b []byte, key string, set bool) []byte {
	if !set {
		return b
	}
	return append(appendKey(b, key), "true"...)
}

// Request gives a request that is decided as the logged one would be, as far as
// the record shows. Roles and Claims are left for the caller to fill in.
func (r *Record) Request() policy.Request {
	request := policy.Request{
		Peer:          r.Peer,
		Method:        r.Method,
		Target:        r.Path + "?" + r.query(),
		Headers:       policy.Headers{Prefer: r.Prefer, AcceptProfile: r.Profile},
		Configuration: r.route(),
		Anonymous:     r.Anonymous,
		CanRewrite:    true,
		// No body is logged. This one leaves the answer to the rest of the request, where it can.
		Body:     "{}",
		CanWrite: true,
	}
	if r.Path == "" && request.Configuration != "" {
		request.Target = "/" + request.Configuration + request.Target
	}
	if r.FormBody || r.Reason == policy.FormBodyRefused {
		request.ContentType = "application/x-www-form-urlencoded"
		if !request.HasFormBody() || request.Method == "" {
			request.Method = "POST"
		}
	}
	return request
}

// route is the configuration that the route named. A log need not say, but a
// name that is not in the path can have come from nowhere else.
func (r *Record) route() string {
	if r.Route != "" || r.Dialect != "" {
		return r.Route
	}
	for segment := range strings.SplitSeq(r.Path, "/") {
		if name, _ := url.PathUnescape(segment); name == r.Configuration {
			return ""
		}
	}
	return r.Configuration
}

func (r *Record) query() string {
	switch {
	case r.QueryMalformed || r.Reason == policy.QueryMalformed:
		return "#" // malformed in every dialect
	case r.Dialect != "":
		return r.Outline
	}

	var pairs []string
	for _, relation := range r.Relations {
		dot := strings.LastIndexByte(relation, '.')
		pairs = append(pairs, url.QueryEscape(relation[:dot+1])+"relations="+url.QueryEscape(relation[dot+1:]))
	}
	if r.Outline != "" {
		pairs = append(pairs, r.Outline)
	}
	return strings.Join(pairs, "&")
}

// IsIn reports whether the request was read in that dialect.
func (r *Record) IsIn(dialect policy.Dialect) bool { return model.OrDefault(r.Dialect) == dialect }

// Methods lists the request's method and, for an insert that may merge, PATCH.
func (r *Record) Methods() []string {
	if r.Method == http.MethodPost && strings.Contains(r.Prefer, "resolution=merge-duplicates") {
		return []string{r.Method, http.MethodPatch}
	}
	return []string{r.Method}
}

// StandInLookups give each lookup one value, since a log has none of the real ones.
type StandInLookups struct{ policy.Configurations }

// LookupValues gives the lookup's name in braces.
func (StandInLookups) LookupValues(q policy.LookupQuery) ([]policy.Value, error) {
	return []policy.Value{{Type: policy.StringValue, Text: "{" + q.Name + "}"}}, nil
}
