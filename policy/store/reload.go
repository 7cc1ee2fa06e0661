package store

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/squidgate/squidgate/internal/policyfile/policydir"
	"github.com/squidgate/squidgate/internal/policyfile/yamldoc"
	"github.com/squidgate/squidgate/policy"
)

const (
	// maxLoggedWarnings keeps a large policy from flooding the log.
	maxLoggedWarnings = 20
	// maxReadAttempts bounds the wait for files that keep changing.
	maxReadAttempts = 5
)

var errKeepsChanging = errors.New("the policy files keep changing while they are read")

// Reload puts the files' present contents into effect. On an error the last
// good policy stays, except that a file that looks truncated still narrows it:
// see [Snapshot.Truncation].
func (s *Store) Reload() error {
	s.reloading.Lock()
	defer s.reloading.Unlock()
	s.failure = "" // whoever asks hears the outcome again
	return s.reload(0)
}

// ReloadError says why the files did not load when they were last read, or is nil if they did.
func (s *Store) ReloadError() error {
	if err := s.refused.Load(); err != nil {
		return *err
	}
	return nil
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
	revision, skipped, err := policydir.Revision(s.options.Path)
	if err == nil && s.failure == revision {
		return
	}
	if err != nil || s.failure != "" || revision != s.Snapshot().revision || !slices.Equal(skipped, s.contents.Skipped) {
		_ = s.reload(min(s.options.ReloadInterval/10, 100*time.Millisecond)) // logged and counted there
	}
}

func (s *Store) reload(settle time.Duration) error {
	contents, err := readConsistent(s.options.Path, settle)
	if err != nil {
		return s.refuse(err.Error(), err)
	}

	revision := contents.Revision()
	sameName := func(a, b File) bool { return a.Name == b.Name }
	changed := revision != s.Snapshot().revision || !slices.EqualFunc(contents.Files, s.contents.Files, sameName)
	if changed {
		defer giveBackMemory(contents.Files)
		p, warnings, err := s.parse(contents)
		if err != nil {
			return s.refuse(revision, err)
		}
		s.install(p, warnings, contents)
	} else if !slices.Equal(contents.Skipped, s.contents.Skipped) {
		s.contents.Skipped = contents.Skipped
		s.logWarnings(policydir.Overlooked(contents.Skipped))
	}

	s.refused.Store(nil)
	if err := s.Snapshot().Truncation(); err != nil {
		return s.fail(revision, "policy in doubt; a request passes only if the old and the new policy both allow it", err)
	}
	if s.failure != "" && !changed {
		s.options.Logger.Info("policy files are valid again, and unchanged", "revision", revision)
	}
	s.failure = ""
	s.metrics.lastReloadOK.Set(1)
	if changed {
		s.metrics.reloaded.Inc()
	}
	return nil
}

func (s *Store) parse(contents policydir.Contents) (*policy.Policy, policy.Problems, error) {
	p, warnings, err := contents.Parse()
	if err == nil {
		err = s.requireBackend(p)
	}
	return p, warnings, err
}

func giveBackMemory(read []File) {
	size := 0
	for _, file := range read {
		size += len(file.Data)
	}
	yamldoc.GiveBackMemory(size)
}

// readConsistent reads until two readings agree, so that it returns neither a
// file in mid-write nor files from both sides of a directory swap.
func readConsistent(path string, settle time.Duration) (policydir.Contents, error) {
	for range maxReadAttempts {
		contents, err := policydir.Read(path)
		time.Sleep(settle)
		again, _, errAgain := policydir.Revision(path)
		switch {
		case err != nil && errAgain != nil:
			return contents, err
		case err == nil && again == contents.Revision():
			return contents, nil
		}
	}
	return policydir.Contents{}, errKeepsChanging
}

func (s *Store) refuse(what string, err error) error {
	s.refused.Store(&err)
	return s.fail(what, "policy reload failed; keeping the last good policy", err)
}

// fail logs and counts a reload that did not take full effect, once for each
// revision or error.
func (s *Store) fail(what, message string, err error) error {
	if s.failure != what {
		s.failure = what
		s.metrics.refused.Inc()
		s.metrics.lastReloadOK.Set(0)
		s.options.Logger.Error(message, "revision", s.Snapshot().revision, "error", err.Error())
	}
	return err
}

func (s *Store) install(p *policy.Policy, warnings policy.Problems, contents policydir.Contents) {
	snapshot := s.newSnapshot(p)
	snapshot.revision, snapshot.warnings = contents.Revision(), &warnings

	trusted, truncated := restoreTruncated(s.trusted, contents.Files)
	if len(truncated) > 0 {
		// Edits to the other files take effect, unless they clash with what was lost.
		former, err := Parse(trusted)
		if err != nil || s.requireBackend(former) != nil {
			policies := s.Snapshot().Policies()
			former = policies[len(policies)-1]
		}
		snapshot.truncation = &truncation{former: s.newSnapshot(former), problems: truncated}
	}
	s.current.Store(snapshot)
	s.contents, s.trusted = contents, trusted

	configurations := 0
	for _, e := range p.Definition().Entries {
		if p.Entry(e.Name).Predefined == e.Predefined {
			configurations++
		}
	}
	s.metrics.configurations.Set(float64(configurations))
	s.options.Logger.Info("policy loaded", "revision", snapshot.revision, "files", len(contents.Files), "configurations", configurations, "warnings", len(warnings))
	s.logWarnings(warnings)
}

func (s *Store) newSnapshot(p *policy.Policy) *Snapshot {
	snapshot := &Snapshot{policy: p, cache: newLRU[compiled](s.options.CacheSize), service: s.service, metrics: s.metrics}
	if len(p.Definition().Lookups) > 0 {
		snapshot.backend = s.backend
	}
	return snapshot
}

func (s *Store) logWarnings(warnings policy.Problems) {
	for _, warning := range warnings[:min(len(warnings), maxLoggedWarnings)] {
		s.options.Logger.Warn("policy warning", "warning", warning.String())
	}
}
