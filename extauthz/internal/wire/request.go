// Package wire reads the few fields of a CheckRequest that a decision needs,
// and writes a CheckResponse. It does each in two ways: on the generated
// types, and straight on the bytes, which costs a fraction. Its fuzz tests
// hold the two ways to the same result.
package wire

import (
	"slices"
	"strings"

	corev3 "github.com/envoyproxy/go-control-plane/envoy/config/core/v3"
	authv3 "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"
	"google.golang.org/protobuf/types/known/structpb"
)

const (
	configurationExtension = "configuration"
	jwtAuthnNamespace      = "envoy.filters.http.jwt_authn"
)

// Request is a check, whichever way it came. Repeated headers are joined with
// commas, as Envoy joins them.
type Request struct {
	// HTTP is false for a network-level check and for an unreadable one.
	HTTP           bool
	ID             string
	Method, Target string
	// Configuration is the route's context extension.
	Configuration string

	Credential, ContentType string
	Origin, PreflightMethod string
	TraceParent, TraceState string

	// Claims is what jwt_authn left under [Reader.MetadataKey], or nil.
	Claims *structpb.Value
}

// Reader knows where the caller's identity is.
type Reader struct {
	// CredentialHeader is in lower case.
	CredentialHeader string
	// MetadataKey is empty unless the claims are in jwt_authn's metadata.
	MetadataKey string
}

// Header is a name and a value.
type Header struct{ Name, Value string }

// field returns the place in r for a header, or nil if it is not needed.
func (rd Reader) field(r *Request, name string) *string {
	switch {
	case is(name, rd.CredentialHeader):
		return &r.Credential
	case is(name, "x-request-id"):
		return &r.ID
	case is(name, "content-type"):
		return &r.ContentType
	case is(name, "origin"):
		return &r.Origin
	case is(name, "access-control-request-method"):
		return &r.PreflightMethod
	case is(name, "traceparent"):
		return &r.TraceParent
	case is(name, "tracestate"):
		return &r.TraceState
	}
	return nil
}

// is ignores case: Envoy sends lower case, but other clients of the API may not.
func is(name, wanted string) bool {
	return len(name) == len(wanted) && (name == wanted || strings.EqualFold(name, wanted))
}

// SetHeaders fills r from headers, which may be in any letter case.
func (rd Reader) SetHeaders(r *Request, headers []Header) {
	var filled [7]*string // one for each place that field can give
	for i, header := range headers {
		field := rd.field(r, header.Name)
		if field == nil || slices.Contains(filled[:], field) {
			continue
		}
		filled[slices.Index(filled[:], nil)], *field = field, header.Value
		var repeats []string // joined once, so that many repeats are not quadratic
		for _, later := range headers[i+1:] {
			if is(later.Name, header.Name) {
				repeats = append(repeats, later.Value)
			}
		}
		if repeats != nil {
			*field += "," + strings.Join(repeats, ",")
		}
	}
}

// parts is what both readers gather before it becomes a Request.
type parts struct {
	Request
	streamID, query, fragment string
	metadata                  *corev3.Metadata
}

// finish takes the needed entries of the headers map, in any order, and those
// of the raw list.
func (rd Reader) finish(p *parts, mapped, listed []Header) Request {
	slices.SortFunc(mapped, func(a, b Header) int { return strings.Compare(a.Name, b.Name) })
	rd.SetHeaders(&p.Request, append(mapped, listed...))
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
	return p.Request
}

// appendListed counts a header with both kinds of value twice.
func appendListed(listed []Header, name, value, raw string) []Header {
	if value != "" && raw != "" {
		return append(listed, Header{name, value}, Header{name, raw})
	}
	return append(listed, Header{name, value + raw})
}

// FromProto reads a request from the generated type.
func (rd Reader) FromProto(check *authv3.CheckRequest) Request {
	attributes := check.GetAttributes()
	http := attributes.GetRequest().GetHttp()
	p := parts{
		Request: Request{
			HTTP:          http != nil,
			Method:        http.GetMethod(),
			Target:        http.GetPath(),
			Configuration: attributes.GetContextExtensions()[configurationExtension],
		},
		streamID: http.GetId(),
		query:    http.GetQuery(),
		fragment: http.GetFragment(),
		metadata: attributes.GetMetadataContext(),
	}
	var mapped, listed []Header
	for name, value := range http.GetHeaders() {
		if rd.field(&p.Request, name) != nil {
			mapped = append(mapped, Header{name, value})
		}
	}
	for _, header := range http.GetHeaderMap().GetHeaders() {
		if rd.field(&p.Request, header.GetKey()) != nil {
			listed = appendListed(listed, header.GetKey(), header.GetValue(), string(header.GetRawValue()))
		}
	}
	return rd.finish(&p, mapped, listed)
}
