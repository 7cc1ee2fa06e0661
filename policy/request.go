package policy

import (
	"strings"
	"time"

	"github.com/squidgate/squidgate/internal/model/trace"
	"github.com/squidgate/squidgate/policy/internal/dialect/squid"
	"github.com/squidgate/squidgate/policy/internal/query"
)

// Request is what a decision depends on.
type Request struct {
	// Roles are the caller's verified roles. Nil is a caller with no token.
	Roles *Roles
	// Claims are those of the caller's verified token, or nil.
	Claims *Claims
	// Peer is the name in a verified client certificate. It counts only if Roles
	// is nil, and must come from the proxy, never from a header.
	Peer string
	// Key is "sha256:" and the hex digest of the API key that the caller sent. If it is
	// set, the account that holds it stands in for Roles, Claims and Peer.
	Key string
	// Anonymous says that the request has no Authorization header and no token of any
	// other kind. Only then can an anonymous account match.
	Anonymous bool
	// Now is the time of the request. If it is zero, an account that expires matches nobody.
	Now time.Time
	// Target is the path and query as sent, still percent-encoded.
	Target string
	// Method is GET if empty. With ContentType it tells whether a body could carry
	// form fields. Repeated content types are joined with commas.
	Method, ContentType string
	Headers             Headers
	// Configuration, when set, names the configuration in place of the path
	// templates. It must come from the operator, never from the client.
	Configuration string
	// CanRewrite promises that the backend gets [Forward.Target] in place of
	// Target. Without it, a request passes only if the two are the same, and is
	// else [Redirected].
	CanRewrite bool
	// Body is the request's body, as far as it is known. BodyCut is set if there was more.
	Body    string
	BodyCut bool
	// CanWrite promises that a [Forward] which is Checked is applied whole. Without it,
	// no such request passes.
	CanWrite bool
	// Trace is for squidgate's own log and tools. If it is set, Decide says there what it did.
	Trace *trace.Trace
}

// Headers are those that can change what a target means. Repeats are joined
// with commas.
type Headers struct {
	Accept, Prefer                string
	AcceptProfile, ContentProfile string
	ContentEncoding               string
	// Override is the value of any header that asks for another method or target,
	// such as X-HTTP-Method-Override or X-Original-URL.
	Override string
}

func (r *Request) method() string {
	if r.Method == "" {
		return "GET"
	}
	return r.Method
}

// HasFormBody reports whether a backend might merge the request's body into
// its query, where the gate could not see the relations asked for.
func (r Request) HasFormBody() bool {
	if r.ContentType == "" || r.Method == "GET" || r.Method == "HEAD" { //nolint:usestdlibvars // this package does not import net/http
		return false
	}
	for contentType := range strings.SplitSeq(strings.ToLower(r.ContentType), ",") {
		contentType = strings.TrimSpace(contentType)
		if strings.HasPrefix(contentType, "application/x-www-form-urlencoded") || strings.HasPrefix(contentType, "multipart/") {
			return true
		}
	}
	return false
}

// Relation is one relation that a query asks for: Name, and in Under the X of
// X.relations or X.R.filter. Outside the squid dialect, Under is the dotted path
// of the relations before it. Both are the caller's text and need not be valid names.
type Relation = query.Relation

// AppendRelations appends every relation that any backend might read in the
// query of a target in the squid dialect. On an error the query is malformed.
func AppendRelations(relations []Relation, target string) ([]Relation, error) {
	t := query.NewTree()
	defer t.Release()
	t.Input.Query = queryOf(target)
	if err := (squid.Dialect{}).Parse(t); err != nil {
		return relations, err
	}
	return append(relations, t.NamedRelations...), nil
}

func queryOf(target string) string {
	_, text, _ := strings.Cut(target, "?")
	return text
}
