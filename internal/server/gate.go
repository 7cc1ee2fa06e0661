package server

import (
	"context"
	"errors"
	"log/slog"
	"slices"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"

	"github.com/squidgate/squidgate/extauthz"
	"github.com/squidgate/squidgate/internal/settings"
)

// gate is everything that stands behind the listeners.
type gate struct {
	settings *settings.Settings
	logger   *slog.Logger
	registry *prometheus.Registry // for what belongs to no one API

	apis         []*api
	audiences    audiences
	verifier     *extauthz.Verifier       // nil if no signature is checked here
	fetchKeys    func()                   // starts the verifier; nil without one
	revocations  *extauthz.Revocations    // nil without any
	certificates *certificates            // nil without TLS
	tracing      *sdktrace.TracerProvider // nil when off
	service      *extauthz.Service
}

// open builds the parts. It tries them all, so that one start reports every
// fault. Whatever it returns, call close.
func (g *gate) open(version string, errSettings error) error {
	s := g.settings
	g.registry = prometheus.NewRegistry()
	build := prometheus.NewGauge(prometheus.GaugeOpts{
		Name: "squidgate_build_info", Help: "The version that is running.", ConstLabels: prometheus.Labels{"version": version},
	})
	build.Set(1)
	g.registry.MustRegister(build, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))

	var errTLS, errTracing, errRevocations error
	if s.TLSCert != "" && s.TLSKey != "" {
		g.certificates, errTLS = loadCertificates(s, g.logger)
	}
	g.tracing, errTracing = newTracing(version, g.logger)
	g.revocations, errRevocations = s.OpenRevocations(g.logger, g.registry)
	errVerifier, errAPIs := g.openVerifier(), g.openAPIs()
	if slices.ContainsFunc(g.apis, func(a *api) bool { return a.store.Load() != nil }) {
		errAPIs = s.CheckURLs() // one API that loads is enough to serve
	}
	if err := errors.Join(errSettings, errRevocations, errVerifier, errTLS, errTracing, errAPIs); err != nil {
		return err
	}

	apis := make([]extauthz.API, len(g.apis))
	for i, a := range g.apis {
		apis[i] = extauthz.API{Name: a.Name, Policies: a.store.Load, Accepts: a.accepts, Options: g.serviceOptions(a.Settings, a.logger, a.labelled(a.metrics))}
	}
	options := g.serviceOptions(s, g.logger, g.registry)
	options.Identity = g.identity()
	var err error
	g.service, err = extauthz.NewForAPIs(options, apis...)
	return err
}

func (g *gate) serviceOptions(s *settings.Settings, logger *slog.Logger, metrics prometheus.Registerer) extauthz.Options {
	options := s.ServiceOptions()
	options.Logger, options.Metrics = logger, metrics
	if g.tracing != nil {
		options.Tracing = g.tracing
	}
	return options
}

func (g *gate) openAPIs() error {
	g.audiences = newAudiences(g.settings)
	var errs []error
	for _, s := range g.settings.APIs {
		a := newAPI(s, g.logger)
		a.accepts = g.audiences.checkFor(s.Audiences)
		g.apis, errs = append(g.apis, a), append(errs, a.open())
	}
	return errors.Join(errs...)
}

// begin starts what contacts other servers, which a start that fails must not do.
func (g *gate) begin() {
	if g.fetchKeys != nil {
		g.fetchKeys()
	}
	for _, a := range g.apis {
		if policies := a.store.Load(); policies != nil {
			policies.Ready() // this starts asking the configuration service
		} else {
			a.logFailure()
		}
	}
	g.audiences.warn(g.logger, g.apis)
}

func (g *gate) openVerifier() error {
	if !g.settings.Verifies() || len(g.settings.Issuers) == 0 {
		return nil
	}
	var err error
	g.verifier, g.fetchKeys, err = g.settings.PrepareVerifier(g.logger, g.registry)
	return err
}

func (g *gate) identity() extauthz.Identity {
	switch s := g.settings; s.IdentityMode {
	case settings.IdentityHeader:
		return s.Trust().Header(s.IdentityHeader)
	case settings.IdentityMetadata:
		return s.Trust().Metadata(s.IdentityMetadataKey, s.IdentityHeader)
	default:
		return extauthz.BearerToken(g.verifier, s.IdentityHeader)
	}
}

// close flushes what it can before ctx ends.
func (g *gate) close(ctx context.Context) {
	if g.service != nil {
		if err := g.service.Close(ctx); err != nil {
			g.logger.Warn("the decision log was not flushed", "error", err.Error())
		}
	}
	if g.tracing != nil {
		if err := g.tracing.Shutdown(ctx); err != nil {
			g.logger.Warn("traces were not flushed", "error", err.Error())
		}
	}
	// A reload under way is not worth the deadline.
	endsInTime(ctx, func() {
		if g.verifier != nil {
			g.verifier.Close()
		}
		if g.revocations != nil {
			g.revocations.Close()
		}
		for _, a := range g.apis {
			a.close()
		}
	})
}
