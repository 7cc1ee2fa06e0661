// Package wire reads the few fields of a CheckRequest that a decision needs,
// and writes a CheckResponse. It does each in two ways: on the generated
// types, and straight on the bytes, which costs a fraction. Its fuzz tests
// hold the two ways to the same result.
package wire

import (
	"cmp"
	"slices"
	"strings"

	corev3 "github.com/envoyproxy/go-control-plane/envoy/config/core/v3"
	authv3 "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"
	"google.golang.org/protobuf/types/known/structpb"
)

const (
	configurationExtension = "configuration"
	apiExtension           = "api"
	jwtAuthnNamespace      = "envoy.filters.http.jwt_authn"
)

// Request is an authorization request, whichever way it came. Repeated headers
// are joined with commas, as Envoy joins them.
type Request struct {
	// HTTP is false for a network-level request and for an unreadable one.
	HTTP           bool
	ID             string
	Method, Target string
	// Configuration and API are the route's context extensions. NamesAPI is set
	// if the second is there at all, even with no value.
	Configuration, API string
	NamesAPI           bool
	// Client is the address of Envoy's peer, and Peer the name in its certificate.
	Client, Peer string
	// Body is what Envoy has buffered. BodyCut is set if the client is known to
	// have sent more. Envoy does not always tell, so only the gate's own print of
	// a body may be trusted to reach the backend.
	Body    string
	BodyCut bool

	// Credential and RawToken are the values of the headers that the [Reader] names.
	Credential, RawToken string
	// SentToken is set if a header for a token is there at all, even an empty one.
	// SentAuthorization is set by an Authorization header that is not that header.
	SentToken, SentAuthorization bool
	// Claims is what jwt_authn left under [Reader.MetadataKey], or nil.
	Claims *structpb.Value

	ContentType, Accept, Prefer   string
	ContentEncoding               string
	AcceptProfile, ContentProfile string
	Origin, PreflightMethod       string
	TraceParent, TraceState       string
	// Override holds the values of all headers that override the method or path.
	Override string
	// Lookalikes names the headers that are another spelling of a guarded one.
	Lookalikes string
}

// Reader knows where the caller's identity is, and which headers are the gate's
// own. Header names are in lower case.
type Reader struct {
	CredentialHeader string
	// RawTokenHeader is where the token itself is, if CredentialHeader holds
	// only what Envoy made of it.
	RawTokenHeader string
	// MetadataKey is empty unless the claims are in jwt_authn's metadata.
	MetadataKey string
	Guarded     []string
}

// parts is what both readers gather before it becomes a Request.
type parts struct {
	Request
	streamID, query, fragment, rawBody string
	metadata                           *corev3.Metadata
}

// finish takes the needed entries of the headers map, in any order, and those
// of the raw list.
func (rd *Reader) finish(p *parts, mapped, listed []slotted) {
	slices.SortFunc(mapped, func(a, b slotted) int { return strings.Compare(a.Name, b.Name) })
	p.BodyCut = p.Body != "" && p.rawBody != "" // neither is known to be the whole
	p.Body = cmp.Or(p.rawBody, p.Body)
	p.fill(append(mapped, listed...))
	if p.ID == "" {
		p.ID = p.streamID
	}
	// Envoy leaves these two empty, but what another client puts there is judged.
	if p.query != "" && strings.Contains(p.Target, "?") {
		p.Target += "&" + p.query
	} else if p.query != "" {
		p.Target += "?" + p.query
	}
	if p.fragment != "" {
		p.Target += "#" + p.fragment
	}
	if rd.MetadataKey != "" {
		p.Claims = p.metadata.GetFilterMetadata()[jwtAuthnNamespace].GetFields()[rd.MetadataKey]
	}
}

// appendListed counts a header with both kinds of value twice.
func appendListed(listed []slotted, s slot, name, value, raw string) []slotted {
	if value != "" && raw != "" {
		return append(listed, slotted{Header{name, value}, s}, slotted{Header{name, raw}, s})
	}
	return append(listed, slotted{Header{name, value + raw}, s})
}

// FromProto reads a request from the generated type.
func (rd *Reader) FromProto(check *authv3.CheckRequest) Request {
	attributes := check.GetAttributes()
	http := attributes.GetRequest().GetHttp()
	api, namesAPI := attributes.GetContextExtensions()[apiExtension]
	p := parts{
		Request: Request{
			HTTP:          http != nil,
			Method:        http.GetMethod(),
			Target:        http.GetPath(),
			Configuration: attributes.GetContextExtensions()[configurationExtension],
			API:           api,
			NamesAPI:      namesAPI,
			Client:        attributes.GetSource().GetAddress().GetSocketAddress().GetAddress(),
			Peer:          attributes.GetSource().GetPrincipal(),
			Body:          http.GetBody(),
		},
		streamID: http.GetId(),
		query:    http.GetQuery(),
		fragment: http.GetFragment(),
		rawBody:  string(http.GetRawBody()),
		metadata: attributes.GetMetadataContext(),
	}

	var mapped, listed []slotted
	for name, value := range http.GetHeaders() {
		if s := rd.slotOf(name); s != unneeded {
			mapped = append(mapped, slotted{Header{name, value}, s})
		}
	}
	for _, header := range http.GetHeaderMap().GetHeaders() {
		if s := rd.slotOf(header.GetKey()); s != unneeded {
			listed = appendListed(listed, s, header.GetKey(), header.GetValue(), string(header.GetRawValue()))
		}
	}
	rd.finish(&p, mapped, listed)
	return p.Request
}
