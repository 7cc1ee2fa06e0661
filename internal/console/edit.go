package console

import (
	"cmp"
	"encoding/base64"
	"errors"
	"net/http"
	"strings"

	"github.com/squidgate/squidgate/internal/console/editor"
	"github.com/squidgate/squidgate/internal/console/form"
	"github.com/squidgate/squidgate/internal/policyfile"
	"github.com/squidgate/squidgate/policy"
)

// draft says which configuration a form is about.
type draft struct {
	// Name is the one that it is to have.
	Name string
	// ETag is that of the entry being edited, and empty for a new one.
	ETag string
	// From names the configuration being edited, or the one that a new one is a copy of.
	From string
	// Seen is the entry being edited, as its author saw it. The page carries it, so that
	// any replica can say what someone else has changed since.
	Seen string
}

func draftOf(e *policy.Entry) draft {
	return draft{Name: e.Name, ETag: policyfile.ETag(e), From: e.Name, Seen: base64.RawURLEncoding.EncodeToString([]byte(policyfile.JSON(e)))}
}

// StoredName is the name under which the entry being edited stands in the files.
// For a new entry it is Name.
func (d draft) StoredName() string {
	if d.ETag == "" {
		return d.Name
	}
	return cmp.Or(d.From, d.Name)
}

// seen gives the entry that has the draft's ETag, or nil if the page did not carry it.
func (d draft) seen() *policy.Entry {
	text, _ := base64.RawURLEncoding.DecodeString(d.Seen)
	if e, _ := policyfile.ReadEntry(d.StoredName(), text); policyfile.ETag(e) == d.ETag {
		return e
	}
	return nil
}

type formPage struct {
	frame
	Draft               draft
	Form                *form.Form
	Rest, DefaultAccess string
	Failure             *failure
	// Theirs is what someone else has changed in the meantime.
	Theirs []diffLine
}

func (c *console) showForm(v *visit, page formPage) error {
	title, status := "New configuration", http.StatusOK
	if page.Draft.ETag != "" {
		title = "Edit " + page.Draft.StoredName()
	}
	if page.Failure != nil {
		status = page.Failure.Status
	}
	page.frame = c.frame(v, title, "list")
	page.Rest, page.DefaultAccess = v.policy.RoleName(policy.Rest), v.policy.RoleName(policy.DefaultAccess)
	v.keepInHistory()
	return c.pages.form.write(v.w, status, page)
}

// keepInHistory lets the browser's Back return to the answer to a POST, which it cannot
// ask for again, with what was typed there. Signing out empties its cache. Any other
// page stays no-store, or the browser would keep it alive even past that.
func (v *visit) keepInHistory() {
	if v.Method == http.MethodPost {
		v.w.Header().Set("Cache-Control", "private, no-cache")
	}
}

// showNew starts from nothing, or from the configuration that "from" names.
func (c *console) showNew(v *visit) error {
	from := &policy.Entry{}
	if name := v.URL.Query().Get("from"); name != "" {
		if from = v.policy.Entry(name); from == nil {
			return errNoEntry
		}
	}
	if err := c.editor.Writable(nil); err != nil {
		return err
	}
	return c.showForm(v, formPage{Draft: draft{Name: from.Name, From: from.Name}, Form: form.New(from, v.policy.Dialect())})
}

func (c *console) showEdit(v *visit) error {
	e, err := v.customEntry()
	if err == nil {
		err = c.editor.Writable(e)
	}
	if err != nil {
		return err
	}
	return c.showForm(v, formPage{Draft: draftOf(e), Form: form.New(e, v.policy.Dialect())})
}

func (v *visit) customEntry() (*policy.Entry, error) {
	switch e := v.policy.Entry(v.PathValue("name")); {
	case e == nil:
		return nil, v.notFound(errNoEntry)
	case e.Predefined:
		return nil, errPredefined
	default:
		return e, nil
	}
}

// submitEdit takes a form to its review, and from there back or on to the files.
func (c *console) submitEdit(v *visit) error {
	if err := v.readForm(); err != nil {
		return err
	}
	sent := v.PostForm
	d := draft{Name: strings.TrimSpace(sent.Get("name")), ETag: sent.Get("etag"), From: sent.Get("from"), Seen: sent.Get("seen")}
	seen := d.seen()
	base := cmp.Or(seen, v.policy.Entry(cmp.Or(d.From, d.Name)), &policy.Entry{})
	page := formPage{Draft: d, Form: form.New(base, v.policy.Dialect())}
	page.Form.Read(sent)
	if sent.Has("back") || sent.Has("arrange") {
		page.Form.Arrange(sent.Get("arrange"))
		return c.showForm(v, page)
	}

	var onDisk *policy.Entry
	change := editor.Change{Name: d.StoredName(), Entry: page.Form.Entry(d.Name), Origins: page.Form.Origins(), Expect: func(current *policy.Entry) error {
		// What the form left out was taken from base, so that must be current too.
		if onDisk = current; policyfile.ETag(current) != d.ETag || current != nil && !policyfile.Same(current, base) {
			return errStale
		}
		return nil
	}}
	var err error
	if len(page.Form.Faults) > 0 {
		_, err = editor.Result(v.policy, change) // for the faults that only the whole policy shows
	} else if err = c.reviewOrSave(v, d, change); err == nil {
		return nil
	}

	problems, invalid := errors.AsType[policy.Problems](err)
	if invalid || err == nil {
		err, onDisk = problems, policyfile.Custom(v.policy, d.StoredName())
	}
	page.Failure = new(c.failureOf(v, err))
	switch stale := errors.Is(err, errStale); {
	case d.ETag == "" && onDisk != nil:
		page.Failure.Detail = "Nothing was saved."
		page.Form.RefuseName("a custom configuration of this name exists. Choose another name, or edit that one")
	case stale:
		page.explainConflict(seen, onDisk)
	}
	if page.Form.Place(problems); len(problems) > 0 {
		page.Failure.Problems = nil
	}
	return c.showForm(v, page)
}

// explainConflict says what someone else did, and readies the form to replace that.
func (page *formPage) explainConflict(seen, theirs *policy.Entry) {
	if seen == nil || theirs == nil || !policyfile.Same(&policy.Entry{ByRole: seen.ByRole}, &policy.Entry{ByRole: theirs.ByRole}) {
		page.Form.ForgetOrigins()
	}
	if theirs == nil {
		page.Failure.Detail = "Someone has deleted or renamed this configuration since you opened it. If you go on, you create it again."
		page.Draft.ETag = ""
		return
	}
	name := page.Draft.Name
	page.Draft, page.Theirs = draftOf(theirs), changedLines(seen, theirs)
	page.Draft.Name = name
	page.Failure.Detail = "Someone has changed this configuration since you opened it. Nothing was saved. Your form lacks their change, so make it there too if it is to stay."
}

func (c *console) showDelete(v *visit) error {
	e, err := v.customEntry()
	if err != nil {
		return err
	}
	return c.reviewDelete(v, reviewPage{Draft: draft{Name: e.Name}})
}

// reviewDelete shows the entry as it is on disk, whatever was seen before.
func (c *console) reviewDelete(v *visit, page reviewPage) error {
	return c.review(v, page, editor.Change{Name: page.Draft.Name, Expect: func(*policy.Entry) error { return nil }})
}

func (c *console) submitDelete(v *visit) error {
	if err := v.readForm(); err != nil {
		return err
	}
	d := draft{Name: v.PathValue("name"), ETag: v.PostForm.Get("etag"), Seen: v.PostForm.Get("seen")}
	if d.ETag == "" {
		return errNoETag
	}
	var onDisk *policy.Entry
	err := c.reviewOrSave(v, d, editor.Change{Name: d.Name, Expect: func(current *policy.Entry) error {
		if onDisk = current; policyfile.ETag(current) != d.ETag {
			return errStale
		}
		return nil
	}})
	if errors.Is(err, errStale) {
		return c.reviewDelete(v, reviewPage{Draft: d, status: errStale.Status, Theirs: changedLines(d.seen(), onDisk)})
	}
	return err
}
