// Package editor saves custom configurations to the policy's files. A save is
// checked as a whole before anything is written, leaves a policy that loads at
// every moment, and is on disk and in effect when it returns.
package editor

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"time"

	"github.com/squidgate/squidgate/internal/policyfile"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/store"
)

// Editor writes to the files that a store reads.
type Editor struct {
	path     string
	policies *store.Store
	logger   *slog.Logger
	follower bool
	editLock chan struct{} // held by the one change that is being worked on
}

// New returns the editor of the policy at path. A follower takes its
// configurations from a configuration service, and so saves none.
func New(path string, policies *store.Store, follower bool, logger *slog.Logger) *Editor {
	return &Editor{path, policies, logger, follower, make(chan struct{}, 1)}
}

// Change is what someone wants done to one custom configuration.
type Change struct {
	Name string
	// Entry is what it is to become. Nil deletes it, and another name renames it.
	Entry *policy.Entry
	// Origins may give, for each item of Entry's byRole, the index of the stored item
	// that it was made from, or -1. The item then keeps that one's comments.
	Origins []int
	// Repeatable lets a change succeed, whatever Expect and Revision say, if the files
	// already say what it asks.
	Repeatable bool
	// Expect sees the entry as it is on disk, or nil, and refuses the change if
	// that is not what its author saw.
	Expect func(current *policy.Entry) error
	// Revision, if set, is the only revision of the policy that may be changed.
	Revision string
	By       Author
}

// Author is who makes a change, as a verified token says.
type Author struct {
	Subject, Issuer string
	// Name is the person's, if the token has it.
	Name string
	// Accounts are the policy's accounts that the token matches.
	Accounts []string
}

// Preview works out a change and writes nothing. The error is a [*Refusal],
// [policy.Problems] for a result that is not valid, or that of Expect.
func (e *Editor) Preview(ctx context.Context, c Change) (*Plan, error) {
	release, err := e.acquireEditLock(ctx)
	if err != nil {
		return nil, err
	}
	defer release()
	p, err := e.plan(c)
	if err == nil && p.sharesText() {
		err = p.prove()
	}
	if err != nil {
		return nil, err
	}
	return p, nil
}

// Save makes a change. Its errors are those of Preview.
func (e *Editor) Save(ctx context.Context, c Change) (*Plan, error) {
	release, err := e.acquireEditLock(ctx)
	if err != nil {
		return nil, err
	}
	defer release()
	unlock, err := lock(ctx, e.directory())
	if err != nil {
		return nil, err
	}
	defer unlock()

	p, err := e.plan(c)
	if err != nil || p.Unchanged() {
		return p, err
	}
	if err := p.prove(); err != nil {
		return nil, err
	}
	written, err := e.write(p)
	if !written {
		return nil, err
	}
	// The files have changed, so that is recorded whatever else goes wrong.
	errReload := e.policies.Reload()
	e.logChange(ctx, c, p)
	switch {
	case err != nil:
		return nil, err
	case errReload != nil:
		return nil, refuse(Incomplete, "%s was written, but is not in effect, because the policy no longer loads: %v.", p.File, errReload)
	}
	return p, nil
}

// acquireEditLock waits until no other change in this process is being worked on.
func (e *Editor) acquireEditLock(ctx context.Context) (release func(), err error) {
	select {
	case e.editLock <- struct{}{}:
		return func() { <-e.editLock }, nil
	case <-ctx.Done():
		return nil, errBusy
	}
}

// logChange says who changed what. It goes straight to the log's handler, so
// that no log level hides it.
func (e *Editor) logChange(ctx context.Context, c Change, p *Plan) {
	r := slog.NewRecord(time.Now(), slog.LevelInfo, "configuration changed", 0)
	r.AddAttrs(
		slog.String("action", p.Action()),
		slog.String("configuration", c.Name),
		slog.String("subject", c.By.Subject),
		slog.String("issuer", c.By.Issuer),
		slog.String("file", p.File),
		slog.Any("before", json.RawMessage(policyfile.JSON(p.From))),
		slog.Any("after", json.RawMessage(policyfile.JSON(p.To))),
		slog.String("revision", e.policies.Snapshot().Revision()),
	)
	if p.Renames() {
		r.AddAttrs(slog.String("renamed_to", p.To.Name))
	}
	if len(p.Carried) > 0 {
		r.AddAttrs(slog.Any("carried", p.Carried))
	}
	if c.By.Name != "" {
		r.AddAttrs(slog.String("name", c.By.Name))
	}
	if len(c.By.Accounts) > 0 {
		r.AddAttrs(slog.Any("accounts", c.By.Accounts))
	}
	_ = e.logger.Handler().Handle(ctx, r) // there is nowhere else to say that the log is gone
}

// Reason is the stable code of a refusal.
type Reason string

// The reasons. After any but Incomplete, the files are as they were.
const (
	ReadOnly    Reason = "read_only"
	Broken      Reason = "policy_broken"
	Moved       Reason = "policy_changed"
	Unsafe      Reason = "edit_unsafe"
	InUse       Reason = "configuration_in_use"
	Busy        Reason = "busy"
	WriteFailed Reason = "write_failed"
	Incomplete  Reason = "save_incomplete"
)

// Refusal says, in whole sentences, why a change was not made.
type Refusal struct {
	Reason   Reason
	Detail   string
	Problems policy.Problems
}

// Error returns the detail.
func (r *Refusal) Error() string { return r.Detail }

func refuse(reason Reason, format string, args ...any) *Refusal {
	return &Refusal{Reason: reason, Detail: fmt.Sprintf(format, args...)}
}

var (
	errBusy  = refuse(Busy, "Other changes are holding the policy. Nothing was saved. Try again.")
	errMoved = refuse(Moved, "The policy files changed in the meantime. Nothing was saved. Try again.")
)
