package wire

import (
	"net/http"
	"slices"

	corev3 "github.com/envoyproxy/go-control-plane/envoy/config/core/v3"
	authv3 "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"
	typev3 "github.com/envoyproxy/go-control-plane/envoy/type/v3"
	"google.golang.org/genproto/googleapis/rpc/status"
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/types/known/structpb"

	"github.com/squidgate/squidgate/internal/server/httpheader"
)

const pathHeader = ":path"

// Reply is the answer to an authorization request. All its text must be valid UTF-8, or Envoy
// would take the answer for a failure.
type Reply struct {
	// Status 200 allows. Any other, zero included, denies.
	Status int
	// Headers go to the backend on an allow, and to the client on a denial.
	// One with no value is left out, and on an allow is removed from the request.
	Headers []Header
	Body    []byte

	// These are for an allow, and may be empty. Remove names further headers to take
	// off the request, and Target replaces its path and query. Caching and
	// ContentLocation change the backend's response.
	Remove                  *Removals
	Target, ContentLocation string
	Caching                 Caching

	// These and Target become dynamic metadata, for Envoy's access log and its guard.
	Reason, Configuration, API string
	Shadow, HideErrors         bool
	// Write, if set, is what the guard must do for a checked write to go through.
	Write *Write
}

// Write is the part of a checked write that ext_authz cannot apply itself.
type Write struct {
	// Body replaces the request's, unless it is empty.
	Body string
	// Profile is the Content-Profile to put back. If it is empty, the header is removed.
	Profile string
}

// Caching says who may keep the backend's response.
type Caching uint8

// The choices, from the widest.
const (
	AsBackendSays Caching = iota
	OnlyInBrowser
	Nowhere
)

// headerChange is a header, and how its value is applied.
type headerChange struct {
	Header
	action corev3.HeaderValueOption_HeaderAppendAction
}

const (
	add       = corev3.HeaderValueOption_APPEND_IF_EXISTS_OR_ADD
	overwrite = corev3.HeaderValueOption_OVERWRITE_IF_EXISTS_OR_ADD
	replace   = corev3.HeaderValueOption_OVERWRITE_IF_EXISTS
)

// cachingChanges enforce each [Caching]. Where a browser may keep the response,
// "private" is added to what the backend says, since that may be stricter.
var cachingChanges = [...][]headerChange{
	OnlyInBrowser: withoutSharedCaches(headerChange{Header{"cache-control", "private"}, add}),
	Nowhere:       withoutSharedCaches(headerChange{Header{"cache-control", httpheader.NoCache}, overwrite}),
}

func withoutSharedCaches(cacheControl headerChange) []headerChange {
	changes := []headerChange{cacheControl, {Header{httpheader.AccelExpires, "0"}, replace}}
	for _, name := range httpheader.SharedCacheControls {
		changes = append(changes, headerChange{Header{name, "no-store"}, replace})
	}
	return changes
}

func (r *Reply) locationChange() headerChange {
	return headerChange{Header{"content-location", r.ContentLocation}, replace}
}

// Removals is a fixed list of headers to remove, encoded once for all replies.
type Removals struct {
	names   []string
	encoded []byte
}

// NewRemovals takes ownership of names.
func NewRemovals(names []string) *Removals {
	r := &Removals{names: names}
	for _, name := range names {
		r.encoded = appendText(r.encoded, okRemove, name)
	}
	return r
}

// metadata appends the dynamic metadata to items.
func (r *Reply) metadata(items []Header) []Header {
	for _, item := range [...]Header{{"reason", r.Reason}, {"configuration", r.Configuration}, {"api", r.API}, {"target", r.Target}} {
		if item.Value != "" {
			items = append(items, item)
		}
	}

	// Envoy merges the metadata of two gates, and the later one wins. So "enforced"
	// beside the mode "shadow" tells the guard that a shadow gate had the last word.
	if r.Shadow {
		items = append(items, Header{"mode", "shadow"})
	} else if r.Status == http.StatusOK {
		items = append(items, Header{"mode", "enforce"}, Header{"enforced", "true"})
	}

	if r.HideErrors {
		items = append(items, Header{"hide_errors", "true"})
	}
	if r.Write != nil {
		items = append(items, Header{"profile", r.Write.Profile})
		if r.Write.Body != "" {
			items = append(items, Header{"body", r.Write.Body})
		}
	}
	return items
}

// code is never OK for a denial: Envoy goes by it alone.
func (r *Reply) code() codes.Code {
	switch r.Status {
	case http.StatusOK:
		return codes.OK
	case http.StatusUnauthorized:
		return codes.Unauthenticated
	default:
		return codes.PermissionDenied
	}
}

// Removals lists every header to take off an allowed request.
func (r *Reply) Removals() []string {
	var names []string
	for _, header := range r.Headers {
		if header.Value == "" && header.Name != "" {
			names = append(names, header.Name)
		}
	}
	if r.Remove != nil {
		names = append(names, r.Remove.names...)
	}
	return names
}

// Proto builds the generated type.
func (r *Reply) Proto() *authv3.CheckResponse {
	response := &authv3.CheckResponse{
		Status:          &status.Status{Code: int32(r.code())},
		DynamicMetadata: &structpb.Struct{Fields: map[string]*structpb.Value{}},
	}
	for _, item := range r.metadata(nil) {
		response.DynamicMetadata.Fields[item.Name] = structpb.NewStringValue(item.Value)
	}

	if r.code() == codes.OK {
		response.HttpResponse = &authv3.CheckResponse_OkResponse{OkResponse: &authv3.OkHttpResponse{
			Headers:              slices.Concat(headerOptions(Header{pathHeader, r.Target}), headerOptions(r.Headers...)),
			HeadersToRemove:      r.Removals(),
			ResponseHeadersToAdd: changeOptions(slices.Concat(cachingChanges[r.Caching], []headerChange{r.locationChange()})...),
		}}
	} else {
		response.HttpResponse = &authv3.CheckResponse_DeniedResponse{DeniedResponse: &authv3.DeniedHttpResponse{
			Status:  &typev3.HttpStatus{Code: typev3.StatusCode(r.Status)},
			Headers: headerOptions(r.Headers...),
			Body:    string(r.Body),
		}}
	}
	return response
}

// headerOptions overwrites each header that has a value.
func headerOptions(headers ...Header) (options []*corev3.HeaderValueOption) {
	for _, header := range headers {
		options = append(options, changeOptions(headerChange{header, overwrite})...)
	}
	return options
}

func changeOptions(changes ...headerChange) (options []*corev3.HeaderValueOption) {
	for _, change := range changes {
		if change.Value != "" {
			options = append(options, &corev3.HeaderValueOption{
				Header:       &corev3.HeaderValue{Key: change.Name, Value: change.Value},
				AppendAction: change.action,
			})
		}
	}
	return options
}
