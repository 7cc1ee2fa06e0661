package revocation

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/squidgate/squidgate/internal/model/claims"
	"github.com/squidgate/squidgate/internal/policyfile/yamldoc"
)

var errChanging = errors.New("the file changed while it was read")

// Options say where a [List] comes from. Only Path is required.
type Options struct {
	Path string
	// ReloadInterval is the time within which a change takes effect. With zero,
	// only [List.Reload] looks for one.
	ReloadInterval time.Duration
	// Logger and Metrics may be nil.
	Logger  *slog.Logger
	Metrics prometheus.Registerer
}

// List holds the revocations in effect. It is safe for concurrent use.
type List struct {
	options Options
	current atomic.Pointer[revision]
	loaded  atomic.Bool // whether the file on disk is the one in effect

	reloading sync.Mutex // never taken by a check
	good      []byte     // the text of current
	refused   []byte     // the text last refused, so that it is parsed once
	failure   error      // why the file is not in effect

	stop    context.CancelFunc
	watcher sync.WaitGroup
}

type revision struct {
	*File
	number uint64
}

// revisions numbers those of all lists, so that no [Clearance] fits two.
var revisions atomic.Uint64

// Clearance remembers the revision that last let one token pass, so that a
// cached token costs one comparison however long the list is.
type Clearance struct{ revision atomic.Uint64 }

// Open reads the file and starts watching it.
func Open(o Options) (*List, error) {
	o.Logger = cmp.Or(o.Logger, slog.New(slog.DiscardHandler))
	l := &List{options: o}
	if err := l.load(0); err != nil {
		return nil, err
	}
	l.loaded.Store(true)
	if err := l.register(); err != nil {
		return nil, err
	}

	ctx, stop := context.WithCancel(context.Background())
	l.stop = stop
	if o.ReloadInterval > 0 {
		l.watcher.Go(func() { l.watch(ctx) })
	}
	return l, nil
}

func (l *List) register() error {
	if l.options.Metrics == nil {
		return nil
	}
	gauge := func(name, help string, value func() float64) error {
		return l.options.Metrics.Register(prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, value))
	}
	return errors.Join(
		gauge("squidgate_revocations", "Revocations in effect.", func() float64 { return float64(l.current.Load().Items) }),
		gauge("squidgate_revocations_last_reload_successful", "1 while the revocations on disk are the ones in effect.", func() float64 {
			if l.loaded.Load() {
				return 1
			}
			return 0
		}),
	)
}

// Revokes reports whether l holds a token, whose claims are read only if need be. A
// nil list holds none.
func Revokes(l *List, issuer string, read func() claims.Set, known *Clearance) bool {
	if l == nil {
		return false
	}
	current := l.current.Load()
	if current.Items == 0 || known.revision.Load() == current.number {
		return false
	}
	if current.revokes(issuer, read()) {
		return true
	}
	known.revision.Store(current.number)
	return false
}

// Reload puts the file's present contents into effect. On an error the last good
// list stays.
func (l *List) Reload() error { return l.reload(0) }

// Close stops watching.
func (l *List) Close() {
	l.stop()
	l.watcher.Wait()
}

// watch looks four times an interval, which leaves most of it for parsing a long list.
func (l *List) watch(ctx context.Context) {
	ticker := time.NewTicker(max(l.options.ReloadInterval/4, time.Millisecond))
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			_ = l.reload(min(l.options.ReloadInterval/10, 100*time.Millisecond)) // logged and counted there
		}
	}
}

func (l *List) reload(settle time.Duration) error {
	l.reloading.Lock()
	defer l.reloading.Unlock()
	err := l.load(settle)
	if errors.Is(err, errChanging) {
		return err
	}
	if err != nil && (l.failure == nil || err.Error() != l.failure.Error()) {
		l.options.Logger.Error("revocations not reloaded; keeping the last good list", "error", err.Error())
	}
	l.failure = err
	l.loaded.Store(err == nil)
	return err
}

// load compares contents, since a ConfigMap swap can keep sizes and times.
func (l *List) load(settle time.Duration) error {
	path := l.options.Path
	refused := l.refused
	if l.refused = nil; l.good != nil && holds(path, l.good) {
		return nil
	}
	if refused != nil && holds(path, refused) {
		l.refused = refused
		return l.failure
	}

	data, err := ReadText(path)
	if err != nil {
		return err
	}
	// A file that is being written over loads as a shorter list. One that only
	// grows lifts nothing, and may be growing all the time.
	if !bytes.HasPrefix(data, l.good) {
		if time.Sleep(settle); !holds(path, data) {
			return errChanging
		}
	}

	defer yamldoc.GiveBackMemory(len(data))
	file, err := Parse(path, data)
	if err == nil && l.good != nil && l.current.Load().Items > 0 && looksCut(l.good, data, file) {
		err = fmt.Errorf(`%s looks cut short, and would lift revocations. If that is meant, end it with a line "..."`, path)
	}
	if err != nil {
		l.refused = data
		return err
	}

	l.good = data
	l.current.Store(&revision{file, revisions.Add(1)})
	l.options.Logger.Info("revocations loaded", "items", file.Items)
	if len(file.Warnings) > 0 {
		l.options.Logger.Warn("revocations warning", "first", file.Warnings[0].String(), "warnings", len(file.Warnings))
	}
	return nil
}

// holds reports whether a file's contents are data, in constant memory.
func holds(path string, data []byte) bool {
	rest := remainder(data)
	return readInto(&rest, path) == nil && len(rest) == 0
}

// remainder is a writer that accepts only the bytes that it has left.
type remainder []byte

func (r *remainder) Write(part []byte) (int, error) {
	rest, same := bytes.CutPrefix(*r, part)
	if !same {
		return 0, errChanging
	}
	*r = rest
	return len(part), nil
}
