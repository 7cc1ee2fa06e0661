package decisionlog

import (
	"net/http"
	"net/url"
	"strings"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/policy"
)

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
