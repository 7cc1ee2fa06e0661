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
)

// The keys of the dynamic metadata.
const (
	reasonKey        = "reason"
	configurationKey = "configuration"
)

// Reply is the answer to a check. All its text must be valid UTF-8, or Envoy
// would take the answer for a failure.
type Reply struct {
	// Status 200 allows. Any other, zero included, denies.
	Status int
	// Headers go to the backend on an allow, and to the client on a denial.
	// One with no value is left out, and on an allow is removed from the request.
	Headers [4]Header
	// Remove names further headers to take off an allowed request.
	Remove []string
	Body   []byte
	// Reason and Configuration become dynamic metadata.
	Reason, Configuration string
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
	return slices.Concat(names, r.Remove)
}

// Proto builds the generated type.
func (r *Reply) Proto() *authv3.CheckResponse {
	var headers []*corev3.HeaderValueOption
	for _, header := range r.Headers {
		if header.Value != "" {
			headers = append(headers, &corev3.HeaderValueOption{
				Header:       &corev3.HeaderValue{Key: header.Name, Value: header.Value},
				AppendAction: corev3.HeaderValueOption_OVERWRITE_IF_EXISTS_OR_ADD,
			})
		}
	}
	response := &authv3.CheckResponse{
		Status:          &status.Status{Code: int32(r.code())},
		DynamicMetadata: &structpb.Struct{Fields: map[string]*structpb.Value{reasonKey: structpb.NewStringValue(r.Reason)}},
	}
	if r.Configuration != "" {
		response.DynamicMetadata.Fields[configurationKey] = structpb.NewStringValue(r.Configuration)
	}
	if r.code() == codes.OK {
		response.HttpResponse = &authv3.CheckResponse_OkResponse{OkResponse: &authv3.OkHttpResponse{
			Headers:         headers,
			HeadersToRemove: r.Removals(),
		}}
	} else {
		response.HttpResponse = &authv3.CheckResponse_DeniedResponse{DeniedResponse: &authv3.DeniedHttpResponse{
			Status:  &typev3.HttpStatus{Code: typev3.StatusCode(r.Status)},
			Headers: headers,
			Body:    string(r.Body),
		}}
	}
	return response
}
