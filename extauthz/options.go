package extauthz

import (
	"fmt"
	"io"
	"log/slog"
	"slices"
	"strings"

	"github.com/prometheus/client_golang/prometheus"
	"go.opentelemetry.io/otel/trace"

	"github.com/squidgate/squidgate/internal/server/envelope"
	"github.com/squidgate/squidgate/internal/server/httpheader"
)

// Options configure a [Service]. Only Identity is required.
type Options struct {
	Identity Identity
	// Shadow allows every request, and records what would have been said.
	Shadow bool
	// AllowPreflight lets CORS preflights through with no token.
	AllowPreflight bool

	// MaxCalls is the number of calls in flight, 4096 if zero, past which more are
	// answered "unavailable" at once. Each 32 KiB of a call counts as another.
	MaxCalls int

	// Redirect sends the client to the narrowed target with a 307, where Envoy
	// would be told to replace the target. [Service.ServeHTTP] always does.
	Redirect bool
	// RemoveToken takes the caller's token off an allowed request.
	RemoveToken bool
	// ForwardClaims hands claims to the backend in headers.
	ForwardClaims []ClaimHeader

	// ErrorFormat is the shape of a denial: "servicenow", "problem", "postgrest",
	// "odata" or "jsonapi". Empty or "auto" is that of the policy's dialect.
	ErrorFormat string
	// ProblemDetails is short for the ErrorFormat "problem", which is RFC 9457.
	ProblemDetails bool
	// CORSOrigins are the origins, or "*", whose pages may read denials.
	CORSOrigins []string

	// DecisionLog gets a JSON line for each denial, in shadow mode also for each
	// request that would have been narrowed, and with LogAllowed for each
	// decision. A slow writer loses lines and delays no answer.
	DecisionLog io.Writer
	LogAllowed  bool
	// Logger, Metrics and Tracing may be nil.
	Logger  *slog.Logger
	Metrics prometheus.Registerer
	Tracing trace.TracerProvider
}

// ClaimHeader hands one claim to the backend. A client's own copy of the header
// is removed from every allowed request.
type ClaimHeader struct {
	// Claim is a claim's name, a dotted path or a JSON Pointer.
	Claim  string
	Header string
}

// normalized checks the options, and returns a copy with each in one spelling.
func (o Options) normalized() (Options, error) {
	switch {
	case o.ProblemDetails:
		o.ErrorFormat = string(envelope.Problem)
	case o.ErrorFormat == "", o.ErrorFormat == "auto":
		o.ErrorFormat = ""
	case !slices.Contains(envelope.Formats(), envelope.Format(o.ErrorFormat)):
		return o, fmt.Errorf("the error format %q is not one of %v", o.ErrorFormat, envelope.Formats())
	}

	o.CORSOrigins = slices.Clone(o.CORSOrigins)
	for i, origin := range o.CORSOrigins {
		var err error
		if o.CORSOrigins[i], err = httpheader.ParseOrigin(origin); err != nil {
			return o, err
		}
	}

	o.ForwardClaims = slices.Clone(o.ForwardClaims)
	var headers []string
	for i, forwarded := range o.ForwardClaims {
		o.ForwardClaims[i].Header = strings.ToLower(forwarded.Header)
		headers = append(headers, forwarded.Header)
	}
	return o, httpheader.CheckClaimHeaders(headers, o.Identity.reader.CredentialHeader)
}

// forwardsLike reports whether the two give a backend the same headers of the gate's.
func (o Options) forwardsLike(other Options) bool {
	return o.Shadow == other.Shadow && o.RemoveToken == other.RemoveToken && slices.Equal(o.ForwardClaims, other.ForwardClaims)
}
