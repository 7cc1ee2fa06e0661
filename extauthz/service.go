// Package extauthz answers Envoy's authorization requests: it finds out who is
// calling, asks the policy, and builds the reply.
//
// A [Service] is an ordinary authv3.AuthorizationServer, so it can be
// registered on any gRPC server. [Service.NewServer] gives a server that makes
// the same decisions at a lower cost, and [Service.ServeHTTP] serves Envoy's
// http_service.
package extauthz

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync/atomic"

	"go.opentelemetry.io/otel/trace"

	"github.com/squidgate/squidgate/extauthz/internal/wire"
	"github.com/squidgate/squidgate/internal/decisionlog"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/store"
)

// Service answers authorization requests. It is safe for concurrent use.
type Service struct {
	reader wire.Reader
	load   *load

	apis  []*api
	named map[string]*api
	// fallback takes the requests that name no API, and unknown those that name
	// none of these. They are the same if such requests are refused too.
	fallback, unknown *api
}

// API is one of several APIs that a [Service] guards.
type API struct {
	// Name is what Envoy sends in the context extension "api". The API with no
	// name gets the requests that have no such extension.
	Name string
	// Policies returns nil for as long as the API has no policy. It is called for
	// each request.
	Policies func() *store.Store
	// Accepts, if set, may refuse a token that is valid but meant for another API.
	Accepts func(*Caller) *TokenError
	// Options are the API's own, but for Identity and MaxCalls. APIs may share a
	// DecisionLog only if it is safe for concurrent use, as a file is.
	Options Options
}

// api is an [API] at work.
type api struct {
	name     string
	policies func() *store.Store
	accepts  func(*Caller) *TokenError
	anyKey   func(digest string) bool
	options  Options
	// withoutPolicy decides while policies returns nil.
	withoutPolicy func(*wire.Request) policy.Decision

	guarded *guardedHeaders
	calls   *atomic.Int64 // in flight
	metrics *decisionMetrics
	log     *decisionlog.Log // nil when off
	tracer  trace.Tracer     // nil when off
}

// New returns a service that decides on the policy in effect in policies.
func New(policies *store.Store, o Options) (*Service, error) {
	if policies == nil {
		return nil, errors.New("a service needs a policy store")
	}
	return NewForAPIs(o, API{Policies: func() *store.Store { return policies }, Options: o})
}

// NewForAPIs returns a service that hands each request to the API that it is for.
// All APIs share the Identity and MaxCalls of o. The rest of o is for the requests
// of no known API, unless an API with no name has options for them.
func NewForAPIs(o Options, apis ...API) (*Service, error) {
	if o.Identity.identify == nil || len(apis) == 0 || o.MaxCalls < 0 {
		return nil, errors.New("a service needs an identity, an API, and no negative limit")
	}
	s := &Service{reader: o.Identity.reader, load: newLoad(o, len(apis)), named: map[string]*api{}}
	if err := s.addAll(o, apis); err != nil {
		return nil, errors.Join(err, s.Close(context.Background()))
	}
	return s, nil
}

func (s *Service) addAll(o Options, apis []API) error {
	noPolicy := func() *store.Store { return nil }
	hasDefault := slices.ContainsFunc(apis, func(a API) bool { return a.Name == "" })
	// A request of no known API may be meant for any, so it passes only if all would let it.
	allInShadow := !slices.ContainsFunc(apis, func(a API) bool { return !a.Options.Shadow })
	if !hasDefault {
		o.Shadow = allInShadow
		apis = append(slices.Clip(apis), API{Policies: noPolicy, Options: o})
	}

	for _, from := range apis {
		if _, taken := s.named[from.Name]; taken || from.Policies == nil || from.Name != "" && !policy.ValidName(from.Name) {
			return fmt.Errorf("the API %q needs a policy store, and a valid name of its own", from.Name)
		}
		from.Options.Identity = o.Identity
		if err := s.add(from); err != nil {
			return err
		}
	}

	s.fallback = s.named[""]
	delete(s.named, "")
	unknown := *s.fallback
	unknown.policies, unknown.withoutPolicy, unknown.options.Shadow = noPolicy, refuseUnknownAPI, allInShadow
	s.unknown = &unknown
	if !hasDefault {
		s.fallback = s.unknown
	}
	return nil
}

func (s *Service) add(from API) error {
	o, err := from.Options.normalized()
	if err != nil {
		return err
	}
	o.Logger = cmp.Or(o.Logger, slog.New(slog.DiscardHandler))
	a := &api{name: from.Name, policies: from.Policies, accepts: from.Accepts, anyKey: s.hasKey, options: o, withoutPolicy: refuseUnloadedAPI, calls: new(atomic.Int64)}

	// APIs that forward alike share their headers, which each cached token keeps.
	if twin := slices.IndexFunc(s.apis, func(other *api) bool { return other.options.forwardsLike(o) }); twin >= 0 {
		a.guarded = s.apis[twin].guarded
	} else {
		a.guarded = newGuardedHeaders(o)
		s.reader.Guarded = slices.Compact(slices.Sorted(slices.Values(slices.Concat(s.reader.Guarded, a.guarded.names))))
	}
	if o.Tracing != nil {
		a.tracer = o.Tracing.Tracer("github.com/squidgate/squidgate/extauthz")
	}
	if o.DecisionLog != nil {
		a.log = decisionlog.New(o.DecisionLog)
	}

	s.apis, s.named[a.name] = append(s.apis, a), a
	a.metrics, err = newDecisionMetrics(a)
	return err
}

// hasKey reports whether any API has the key with that digest.
func (s *Service) hasKey(digest string) bool {
	return slices.ContainsFunc(s.apis, func(a *api) bool {
		policies := a.policies()
		return policies != nil && policies.Snapshot().Policy().KeyAccount(digest) != nil
	})
}

// Only returns the service for an address that belongs to one API. There a request
// needs to name no API, and may name no other. If the API does not exist, that
// service answers every request with "api_unknown".
func (s *Service) Only(name string) *Service {
	only := *s
	only.fallback = cmp.Or(s.named[name], s.unknown)
	only.named = map[string]*api{name: only.fallback}
	return &only
}

// route finds the API that a request is for. The client has no say in that.
func (s *Service) route(r *wire.Request) *api {
	switch {
	case len(s.named) == 0:
		return s.fallback
	case r.NamesAPI:
		return cmp.Or(s.named[r.API], s.unknown)
	case !r.HTTP && s.fallback.name == "":
		return s.unknown // a message that cannot be read may have named any API
	default:
		return s.fallback
	}
}

var errNoPolicy = errors.New("the policy of this API has not loaded")

func refuseUnloadedAPI(*wire.Request) policy.Decision {
	return policy.Decision{Reason: policy.Unavailable, Err: errNoPolicy}
}

func refuseUnknownAPI(r *wire.Request) policy.Decision {
	err := errors.New("the route has no context extension api, and the gate has no policy for such requests")
	if r.NamesAPI {
		err = fmt.Errorf("the route names the API %.128q, which is not served at this address", r.API)
	}
	return policy.Decision{Reason: policy.APIUnknown, Err: err}
}

// Close writes out the decision log, unless ctx ends first.
func (s *Service) Close(ctx context.Context) (err error) {
	for _, a := range s.apis {
		if a.log != nil {
			err = cmp.Or(err, a.log.Close(ctx))
		}
	}
	return err
}
