package extauthz

import (
	"slices"

	"github.com/squidgate/squidgate/extauthz/internal/wire"
	"github.com/squidgate/squidgate/internal/identity"
	"github.com/squidgate/squidgate/internal/server/httpheader"
)

// maxForwardedClaimBytes is the most that many servers take in one header. A
// longer claim is left out, since a part of it could mean something else.
const maxForwardedClaimBytes = 8 << 10

// guardedHeaders are those that the backend gets from the gate and from nobody
// else. Each is set or removed on every allow, and its spellings with
// underscores are removed whether or not the gate saw them, because Envoy may be
// set to show it only some of the client's headers.
type guardedHeaders struct {
	names []string
	// ofCaller gives the subject, the issuer and the forwarded claims, encoded.
	ofCaller *identity.Memo[[]wire.Header]
	// always is removed from every allowed request. withOverrides is that and the
	// override headers, for where the gate's answer depends on the method or the view.
	always, withOverrides *wire.Removals
}

func newGuardedHeaders(o Options) *guardedHeaders {
	g := &guardedHeaders{
		names:    []string{httpheader.Subject, httpheader.Issuer, httpheader.Configuration, httpheader.View, httpheader.ViewFilter},
		ofCaller: identity.NewMemo(func(caller *Caller) []wire.Header { return callerHeaders(caller, o.ForwardClaims) }),
	}
	for _, forwarded := range o.ForwardClaims {
		g.names = append(g.names, forwarded.Header)
	}

	var always []string
	for _, name := range g.names {
		always = append(always, httpheader.Spellings(name)[1:]...)
	}
	if o.RemoveToken && !o.Shadow {
		always = append(always, o.Identity.reader.CredentialHeader)
		if raw := o.Identity.reader.RawTokenHeader; raw != "" {
			always = append(always, raw)
		}
	}

	overrides := slices.Concat(httpheader.Spellings(httpheader.AcceptProfile)[1:], httpheader.Spellings(httpheader.ContentProfile)[1:])
	for _, name := range httpheader.Overrides {
		overrides = append(overrides, httpheader.Spellings(name)...)
	}
	g.always, g.withOverrides = wire.NewRemovals(always), wire.NewRemovals(slices.Concat(always, overrides))
	return g
}

func callerHeaders(caller *Caller, claims []ClaimHeader) []wire.Header {
	headers := append(make([]wire.Header, 0, 2+len(claims)),
		wire.Header{Name: httpheader.Subject, Value: httpheader.Encode(caller.Subject)},
		wire.Header{Name: httpheader.Issuer, Value: httpheader.Encode(caller.Issuer)},
	)
	for _, forwarded := range claims {
		headers = append(headers, wire.Header{Name: forwarded.Header, Value: claimValue(caller, forwarded.Claim)})
	}
	return headers
}

// claimValue is empty for a claim that is absent, not plain or too long.
func claimValue(caller *Caller, claim string) string {
	value := ""
	if items, isList := identity.ClaimValues(caller, claim); isList {
		value = httpheader.EncodeList(items)
	} else if len(items) == 1 {
		value = httpheader.Encode(items[0])
	}

	if len(value) > maxForwardedClaimBytes {
		return ""
	}
	return value
}
