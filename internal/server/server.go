// Package server runs the gate as a process: listeners, readiness, signals
// and an orderly stop.
package server

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"os/signal"
	"slices"
	"syscall"
	"time"

	"github.com/squidgate/squidgate/internal/settings"
)

const shadowWarning = "SHADOW MODE: NOT ENFORCING. Every request is allowed, whatever the policy says"

// Run serves until a signal ends it. An error from the start holds every
// fault found, one a line.
func Run(environment map[string]string, version string) error {
	// With SIGPIPE ignored, a log reader that goes away fails a write and
	// leaves the process alive.
	signal.Ignore(syscall.SIGPIPE)
	stops, reloads := make(chan os.Signal, 2), make(chan os.Signal, 1)
	signal.Notify(stops, syscall.SIGTERM, syscall.SIGINT)
	signal.Notify(reloads, syscall.SIGHUP)

	s, errSettings := settings.Load(environment)
	g := &gate{settings: s, logger: s.Logger()}
	for _, unknown := range settings.FindUnknown(environment) {
		if !unknown.NearMiss {
			g.logger.Warn("unknown setting is ignored", "name", unknown.Name, "did_you_mean", unknown.Nearest)
		}
	}
	ready := newReadiness(g)
	listeners := newListeners(g, ready)
	defer func() {
		ctx, cancel := context.WithTimeout(context.Background(), s.ShutdownTimeout)
		defer cancel()
		// An answer that hangs must leave some time for flushing.
		finishing, cancelFinishing := context.WithTimeout(ctx, s.ShutdownTimeout*3/4)
		defer cancelFinishing()
		listeners.stop(finishing)
		g.close(ctx)
	}()
	if err := g.open(version, errSettings); err != nil {
		return err
	}
	if environment["GOGC"] == "" && environment["GOMEMLIMIT"] == "" { // an operator's own tuning is left alone
		go tuneCollector(len(g.apis))
	}
	if err := listeners.start(); err != nil {
		return err
	}
	g.logger.Info("serving", "version", version, "mode", s.Mode, "identity", s.IdentityMode)

	background, cancel := context.WithCancel(context.Background())
	defer cancel()
	go g.runMaintenance(background, reloads)

	select {
	case err := <-listeners.failed:
		return err
	case received := <-stops:
		ready.draining.Store(true)
		g.logger.Info("stopping", "signal", received.String())
		if received == syscall.SIGTERM {
			select {
			case <-time.After(s.DrainDelay):
			case <-stops: // a second signal skips the delay
			}
		}
		return nil
	}
}

// runMaintenance reloads on SIGHUP, looks for new certificates and repeats the
// shadow warning. It has a goroutine of its own, so that a slow reload cannot
// delay a signal to stop.
func (g *gate) runMaintenance(ctx context.Context, reloads <-chan os.Signal) {
	var reminders, certificateChecks <-chan time.Time
	inShadow := slices.DeleteFunc(slices.Clone(g.apis), func(a *api) bool { return !a.Shadow() })
	for _, a := range inShadow {
		a.logger.Error(shadowWarning) // at a level that no setting hides
	}
	if len(inShadow) > 0 {
		reminders = time.Tick(time.Minute)
	}
	for _, a := range g.apis {
		go a.awaitPolicy(ctx)
	}
	if g.certificates != nil {
		certificateChecks = time.Tick(g.settings.ReloadInterval / 2)
	}
	for {
		select {
		case <-ctx.Done():
			return
		case <-reminders:
			for _, a := range inShadow {
				a.logger.Warn(shadowWarning)
			}
		case <-certificateChecks:
			g.certificates.refresh()
		case <-reloads:
			for _, a := range g.apis {
				go a.reload() // so that a slow one holds up no other
			}
			if g.revocations != nil {
				_ = g.revocations.Reload() // it logs the outcome
			}
			if g.certificates != nil {
				g.certificates.refresh()
			}
		}
	}
}

// endsInTime waits for stop, but leaves it running once ctx has ended.
func endsInTime(ctx context.Context, stop func()) bool {
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		stop()
	}()
	select {
	case <-stopped:
		return true
	case <-ctx.Done():
		return false
	}
}

// DryRun returns the faults that would stop [Run] before it listens, or keep an API
// from serving. It reads the files that the settings name, but opens no port and
// contacts no server.
func DryRun(environment map[string]string) error {
	s, errSettings := settings.Load(environment)
	g := &gate{settings: s, logger: slog.New(slog.DiscardHandler)}
	err := g.open("", errSettings)
	if err == nil {
		for _, a := range g.apis {
			err = errors.Join(err, a.failure)
		}
	}

	ctx, cancel := context.WithTimeout(context.Background(), s.ShutdownTimeout)
	defer cancel()
	g.close(ctx)

	return err
}
