package editor

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/squidgate/squidgate/internal/model/limits"
	"github.com/squidgate/squidgate/internal/policyfile"
	"github.com/squidgate/squidgate/internal/policyfile/splice"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/store"
)

// Plan is a change that has been worked out and checked.
type Plan struct {
	// Before is the policy on disk, at Revision, and After what it becomes.
	Before, After *policy.Policy
	Revision      string
	// From and To are the custom entry in each. Either may be nil.
	From, To *policy.Entry
	// File is the file that changes, as [Editor.Relative] names it.
	File string

	files  []store.File // of Before
	target store.File   // no Data removes it
	isNew  bool
}

// Action is create, update, rename or delete.
func (p *Plan) Action() string {
	switch {
	case p.From == nil:
		return "create"
	case p.To == nil:
		return "delete"
	case p.Renames():
		return "rename"
	}
	return "update"
}

// Renames reports whether the entry gets another name.
func (p *Plan) Renames() bool { return p.From != nil && p.To != nil && p.From.Name != p.To.Name }

// Unchanged reports whether the entry already says what was asked for.
func (p *Plan) Unchanged() bool { return !p.Renames() && policyfile.Same(p.From, p.To) }

func (e *Editor) plan(c Change) (*Plan, error) {
	p, err := e.planFromDisk()
	if err != nil {
		return nil, err
	}
	p.From, p.To, p.After = policyfile.Custom(p.Before, c.Name), c.Entry, p.Before
	if err := e.Writable(p.From); err != nil {
		return nil, err
	}
	switch err := c.Expect(p.From); {
	case err != nil:
		return nil, err
	case c.Revision != "" && c.Revision != p.Revision:
		return nil, errMoved
	case p.Unchanged():
		return p, nil
	case p.To != nil && p.To.Name != c.Name && policyfile.Custom(p.Before, p.To.Name) != nil:
		return nil, policy.Problems{{Message: "a custom configuration named " + p.To.Name + " exists; choose another name"}}
	case len(policyfile.JSON(p.To)) >= limits.EntryBytes:
		return nil, policy.Problems{{Message: "the configuration takes more than 1 MiB as JSON, which other instances would not read"}}
	}
	if err := checkResult(p); err != nil {
		return nil, err
	}
	if err := e.editText(p); err != nil {
		return nil, refuse(Unsafe, "%s cannot be changed safely in %s: %v. Nothing was saved. Edit the file itself.", c.Name, p.File, err)
	}
	return p, nil
}

// planFromDisk starts a plan from the files on disk, which may be newer than the
// policy in effect. They go through the store, so that a save cannot carry in
// what the store has refused.
func (e *Editor) planFromDisk() (*Plan, error) {
	for range 3 {
		files, errRead := store.ReadFiles(e.path)
		err := cmp.Or(e.policies.Reload(), errRead)
		snapshot := e.policies.Snapshot()
		switch {
		case errRead == nil && !e.onDisk(files):
			continue
		case err == nil:
			return &Plan{Before: snapshot.Policy(), Revision: snapshot.Revision(), files: files}, nil
		}
		if err := e.checkNotTruncated(); err != nil {
			return nil, err
		}
		refusal := refuse(Broken, "The policy files on disk do not load, so the gate is still on the last good policy. Nothing can be saved until they are mended.")
		if !errors.As(err, &refusal.Problems) {
			refusal.Problems = policy.Problems{{Message: err.Error()}}
		}
		return nil, refusal
	}
	return nil, errMoved
}

func (e *Editor) onDisk(files []store.File) bool {
	now, err := store.ReadFiles(e.path)
	return err == nil && slices.EqualFunc(files, now, func(a, b store.File) bool { return a.Name == b.Name && bytes.Equal(a.Data, b.Data) })
}

// checkResult validates the policy with the change made, before any text is
// touched. So it finds the faults that are the author's to mend: a key of
// another dialect, a relation that leads nowhere, a name that clashes.
func checkResult(p *Plan) error {
	name := cmp.Or(p.From, p.To).Name
	def := p.Before.Definition()
	def.Entries = slices.DeleteFunc(slices.Clone(def.Entries), func(e policy.Entry) bool { return e.Name == name && !e.Predefined })
	if p.To != nil {
		def.Entries = append(def.Entries, *p.To)
	}

	_, err := policy.New(def)
	if problems, invalid := errors.AsType[policy.Problems](err); invalid && p.To == nil {
		refusal := refuse(InUse, "%s cannot be deleted, because other configurations depend on it. Change those first.", name)
		refusal.Problems = problems
		return refusal
	}
	return err
}

// editText works out the new text, and proves it by parsing the whole policy.
func (e *Editor) editText(p *Plan) (err error) {
	files, at := slices.Clone(p.files), 0
	switch {
	case p.From != nil:
		at = slices.IndexFunc(files, func(f store.File) bool { return f.Name == p.From.At.Name.File })
		if at < 0 {
			return errors.New("the file has moved")
		}
	case e.isDirectory():
		at, p.isNew = len(files), true
		files = append(files, store.File{Name: e.unusedFile(p.To.Name), Data: []byte(emptyFile)})
	}
	p.target.Name, p.File = files[at].Name, e.Relative(files[at].Name)
	if p.target.Data, err = splice.Apply(files[at].Data, p.From, p.To); err != nil {
		return err
	}
	files[at] = p.target
	if p.To == nil && len(files) > 1 && e.removable(p.target) {
		files, p.target.Data = slices.Delete(files, at, at+1), nil
	}
	if p.After, err = store.Parse(files); err != nil {
		first, _ := errors.AsType[policy.Problems](err)
		return fmt.Errorf("the policy would no longer load (%s)", first[0].Message)
	}
	return checkOnlyChange(p)
}
