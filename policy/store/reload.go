package store

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/squidgate/squidgate/policy"
)

// maxLoggedWarnings keeps a large policy from flooding the log.
const maxLoggedWarnings = 20

var errUnsteady = errors.New("the policy files keep changing while they are read")

// Reload puts the files' present contents into effect. On an error the last
// good policy stays.
func (s *Store) Reload() error {
	s.reloading.Lock()
	defer s.reloading.Unlock()
	s.failure = "" // whoever asks hears the outcome again
	return s.reload(0)
}

// watch compares contents, since a ConfigMap swap can keep sizes and times.
// It looks twice an interval, which leaves half for settling and loading.
func (s *Store) watch(ctx context.Context) {
	ticker := time.NewTicker(max(s.options.ReloadInterval/2, time.Millisecond))
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			s.poll()
		}
	}
}

func (s *Store) poll() {
	s.reloading.Lock()
	defer s.reloading.Unlock()
	revision, err := revisionOnDisk(s.options.Path)
	if err == nil && s.failure == revision {
		return
	}
	if err != nil || s.failure != "" || revision != s.Snapshot().revision {
		_ = s.reload(min(s.options.ReloadInterval/10, 100*time.Millisecond)) // logged and counted there
	}
}

func (s *Store) reload(settle time.Duration) error {
	files, err := readSteady(s.options.Path, settle)
	if err != nil {
		return s.refuse(err.Error(), err)
	}
	revision := revisionOf(files)
	if revision == s.Snapshot().revision && slices.EqualFunc(files, s.files, func(a, b File) bool { return a.Name == b.Name }) {
		s.failure = ""
		s.metrics.lastReloadOK.Set(1)
		return nil
	}
	p, err := Parse(files)
	if err == nil {
		err = checkNotTruncated(s.files, files, p)
	}
	if err != nil {
		return s.refuse(revision, err)
	}
	s.install(p, files)
	s.metrics.reloaded.Inc()
	return nil
}

// readSteady reads until two readings agree, so that it returns neither a
// file in mid-write nor files from both sides of a directory swap.
func readSteady(path string, settle time.Duration) ([]File, error) {
	for range 5 {
		files, err := ReadFiles(path)
		time.Sleep(settle)
		again, errAgain := revisionOnDisk(path)
		switch {
		case err != nil && errAgain != nil:
			return nil, err
		case err == nil && again == revisionOf(files):
			return files, nil
		}
	}
	return nil, errUnsteady
}

func (s *Store) refuse(what string, err error) error {
	if s.failure != what {
		s.failure = what
		s.metrics.refused.Inc()
		s.metrics.lastReloadOK.Set(0)
		s.options.Logger.Error("policy reload failed; keeping the last good policy", "revision", s.Snapshot().revision, "error", err.Error())
	}
	return err
}

func (s *Store) install(p *policy.Policy, files []File) {
	snapshot := &Snapshot{
		policy:   p,
		revision: revisionOf(files),
		cache:    newLRU[compiled](s.options.CacheSize),
		service:  s.service,
		metrics:  s.metrics,
	}
	s.current.Store(snapshot)
	s.files, s.failure = files, ""

	configurations := 0
	for _, e := range p.Definition().Entries {
		if p.Entry(e.Name).Predefined == e.Predefined {
			configurations++
		}
	}
	s.metrics.loaded(configurations)
	warnings := p.Warnings()
	s.options.Logger.Info("policy loaded", "revision", snapshot.revision, "files", len(files), "configurations", configurations, "warnings", len(warnings))
	for _, warning := range warnings[:min(len(warnings), maxLoggedWarnings)] {
		s.options.Logger.Warn("policy warning", "warning", warning.String())
	}
}
