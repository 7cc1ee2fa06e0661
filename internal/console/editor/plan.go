package editor

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/squidgate/squidgate/internal/model/limits"
	"github.com/squidgate/squidgate/internal/policyfile"
	"github.com/squidgate/squidgate/internal/policyfile/object"
	"github.com/squidgate/squidgate/internal/policyfile/splice"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/store"
)

// Plan is a change that has been worked out.
type Plan struct {
	// Before is the policy on disk, at Revision, and After what it becomes.
	Before, After *policy.Policy
	Revision      string
	// From and To are the custom entry in each. Either may be nil.
	From, To *policy.Entry
	// File is the entry's file, as [Editor.Relative] names it.
	File string
	// Carried are the places that a rename leads to the new name.
	Carried []Mention

	files, edited []store.File // of Before and of After
	// steps are written in turn. One with no Data removes its file.
	steps []store.File
	isNew bool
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
	if c.renames() {
		p.To = retargeted(c.Entry, c.Name, c.Entry.Name)
	}
	if err := e.Writable(p.From); err != nil {
		return nil, err
	}
	if now := policyfile.Custom(p.Before, cmp.Or(p.To, &policy.Entry{Name: c.Name}).Name); c.Repeatable && policyfile.Same(now, p.To) && (p.From == nil || !c.renames()) {
		p.From = now
		return p, nil
	}
	switch err := c.Expect(p.From); {
	case err != nil:
		return nil, err
	case c.Revision != "" && c.Revision != p.Revision:
		return nil, errMoved
	case p.Unchanged():
		return p, nil
	case len(policyfile.JSON(p.To)) >= limits.EntryBytes:
		return nil, policy.Problems{{Message: "the configuration takes more than 1 MiB as JSON, which other instances would not read"}}
	}

	p.After, err = Result(p.Before, c)
	if problems, invalid := errors.AsType[policy.Problems](err); invalid && p.To == nil {
		refusal := refuse(InUse, "%s cannot be deleted, because relations or routes lead to it. Change those first.", c.Name)
		refusal.Problems = problems
		return nil, refusal
	} else if err != nil {
		return nil, err
	}
	if err := e.findMentions(p); err != nil {
		return nil, err
	}
	if err := e.editText(p, c.Origins); err != nil {
		return nil, p.unsafe(err)
	}
	return p, nil
}

func (p *Plan) unsafe(why error) error {
	return refuse(Unsafe, "%s cannot be changed safely in %s: %v. Nothing was saved. Edit the file itself.", cmp.Or(p.From, p.To).Name, p.File, why)
}

func (c Change) renames() bool { return c.Entry != nil && c.Entry.Name != c.Name }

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

// Result gives the policy with a change made, before any text is touched. So it finds
// the faults that are the author's to mend: a key of another dialect, a relation that
// leads nowhere, a name that clashes. The error is [policy.Problems].
func Result(before *policy.Policy, c Change) (*policy.Policy, error) {
	def, taken := before.Definition(), policy.Problems{}
	def.Entries = slices.DeleteFunc(slices.Clone(def.Entries), func(e policy.Entry) bool { return e.Name == c.Name && !e.Predefined })
	if c.Entry != nil {
		entry := *c.Entry
		if c.renames() && policyfile.Custom(before, entry.Name) != nil {
			taken = policy.Problems{{Position: entry.At.Name, Message: "a custom configuration named " + entry.Name + " exists; choose another name"}}
		}
		if len(taken) > 0 || c.renames() && !policy.ValidName(entry.Name) {
			taken = append(taken, policy.CheckEntry(&policy.Entry{Name: entry.Name, At: entry.At}, def.Dialect)...)
			entry.Name = c.Name // so that all that leads here is not blamed too
		}
		def.Entries = append(def.Entries, entry)
		retarget(&def, c.Name, entry.Name, before.Predefined(c.Name) == nil)
	}

	after, err := policy.New(def)
	if problems, _ := errors.AsType[policy.Problems](err); len(taken) > 0 {
		return nil, append(taken, problems...)
	}
	return after, err
}

// editText works out the new text.
func (e *Editor) editText(p *Plan, origins []int) (err error) {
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
	p.File = e.Relative(files[at].Name)
	from := p.From
	if p.Renames() {
		if err := p.carryAlong(files, at); err != nil {
			return err
		}
		from = retargeted(from, from.Name, p.To.Name)
	}
	if files[at].Data, err = splice.Apply(files[at].Data, from, p.To, origins...); err != nil {
		return err
	}
	last := files[at]
	if p.To == nil && len(files) > 1 && e.removable(last) {
		files, last.Data = slices.Delete(files, at, at+1), nil
	}
	p.steps, p.edited = append(p.steps, last), files
	return nil
}

// sharesText reports whether the files may have an anchor or a merge key, by which an edit
// can reach further than it was meant to.
func (p *Plan) sharesText() bool {
	return p.edited != nil && slices.ContainsFunc(p.files, func(f store.File) bool {
		return bytes.ContainsRune(f.Data, '&') || bytes.Contains(f.Data, []byte("<<"))
	})
}

// prove parses the whole of the new text, and holds it to After. That costs as much as
// a load, so a review goes without it unless the plan [Plan.sharesText].
func (p *Plan) prove() error {
	got, err := parse(p.edited)
	if err == nil {
		err = checkReadsAs(got, p.After, cmp.Or(p.To, p.From).Name)
	}
	if err != nil {
		return p.unsafe(err)
	}
	return nil
}

func parse(files []store.File) (*policy.Policy, error) {
	p, err := store.Parse(files)
	if problems, invalid := errors.AsType[policy.Problems](err); invalid {
		return nil, fmt.Errorf("the policy would no longer load (%s)", problems[0].Message)
	}
	return p, err
}

// checkReadsAs holds the edited text to the policy that was wanted.
func checkReadsAs(got, wanted *policy.Policy, edited string) error {
	const why = "as happens when an anchor shares the text"
	if !policyfile.Same(policyfile.Custom(got, edited), policyfile.Custom(wanted, edited)) {
		return errors.New("it would not read back as asked, which a merge key or rare YAML syntax can cause")
	}
	if topLevel(got) != topLevel(wanted) {
		return errors.New("the policy's roles, scope or paths, or another top-level key, would change too, " + why)
	}
	if other := cmp.Or(firstChanged(got, wanted), firstChanged(wanted, got)); other != "" {
		return fmt.Errorf("%s would change too, %s", other, why)
	}
	return nil
}

// topLevel writes all that a policy says beside its entries.
func topLevel(p *policy.Policy) string {
	def := p.Definition()
	def.Entries = nil
	return policyfile.Document(&def).Inline(object.JSON)
}

// firstChanged names an entry of a that b lacks or has otherwise.
func firstChanged(a, b *policy.Policy) string {
	for _, e := range a.Definition().Entries {
		switch {
		case e.Predefined && !policyfile.Same(&e, b.Predefined(e.Name)):
			return "the predefined " + e.Name
		case !e.Predefined && !policyfile.Same(&e, policyfile.Custom(b, e.Name)):
			return e.Name
		}
	}
	return ""
}
