package console

import (
	"cmp"
	"errors"
	"maps"
	"net/http"
	"net/url"
	"slices"

	"github.com/squidgate/squidgate/internal/console/editor"
	"github.com/squidgate/squidgate/internal/policyfile"
	"github.com/squidgate/squidgate/internal/policyfile/object"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis"
	"github.com/squidgate/squidgate/policy/store"
)

const changesShown = 200

type reviewPage struct {
	frame
	Draft draft
	// Sent is the form as it was sent, for the page to send again.
	Sent url.Values
	Plan *editor.Plan
	// Again is set if the policy has changed since an earlier review.
	Again bool
	// Theirs is what someone else has changed in the entry since an earlier review.
	Theirs []diffLine
	status int
	// Replaces is set if a predefined configuration goes out of effect, and
	// Restores if one comes back.
	Replaces, Restores bool

	Gains, Loses capped[accessChange]
	Edits        []analysis.Edit
	Warnings     []string
	Lines        []diffLine
}

// accessChange is one thing that someone gains or loses.
type accessChange struct {
	analysis.Change
	// Elsewhere is its configuration, if that is not the one being edited.
	Elsewhere string
}

// diffLine is one line of the entry. Change is added, removed or kept.
type diffLine struct{ Change, Text string }

// reviewOrSave saves only against the revision that a review has shown, since
// a change elsewhere in the policy can alter who gains and who loses.
func (c *console) reviewOrSave(v *visit, d draft, change editor.Change) error {
	change.Repeatable = true // a double click sends the form twice
	reviewed := change
	if reviewed.Revision = v.PostForm.Get("revision"); reviewed.Revision == "" {
		return c.review(v, reviewPage{Draft: d}, change)
	}
	plan, err := v.runChange(c.editor.Save, reviewed)
	if refusal, refused := errors.AsType[*editor.Refusal](err); refused && refusal.Reason == editor.Moved {
		return c.review(v, reviewPage{Draft: d, Again: true, status: http.StatusConflict}, change)
	} else if err != nil {
		return err
	}

	c.setCookie(v, doneCookie, url.Values{"api": {c.root}, "name": {d.Name}, "etag": {policyfile.ETag(plan.To)}}.Encode(), doneSeconds)
	if plan.After.Entry(d.Name) == nil {
		return v.redirect("/")
	}
	return v.redirect("/configurations/" + d.Name)
}

// doneCookie tells the page after a save what was saved. An address could not: it is
// bookmarked, reloaded and passed on.
const (
	doneCookie  = "squidgate_done"
	doneSeconds = 60
)

// takeDone says, once, that this browser has just changed the configuration of a page,
// or for the list that it has deleted one. It says so only while that is in effect.
func (c *console) takeDone(v *visit, page string) string {
	cookie, err := v.Cookie(doneCookie)
	if err != nil {
		return ""
	}
	done, _ := url.ParseQuery(cookie.Value)
	name, sentence := done.Get("name"), "Saved, and in effect."
	switch e := v.policy.Entry(name); {
	case done.Get("api") != c.root, !policy.ValidName(name), policyfile.ETag(policyfile.Custom(v.policy, name)) != done.Get("etag"):
		return ""
	case e == nil && page == "":
		sentence = name + " is deleted."
	case page != name:
		return ""
	case isPredefined(e):
		sentence = "The custom configuration is deleted. The predefined one is in effect again."
	}
	c.setCookie(v, doneCookie, "", deleteCookie)
	return sentence
}

func (c *console) review(v *visit, page reviewPage, change editor.Change) error {
	plan, err := v.runChange(c.editor.Preview, change)
	if err != nil {
		return err
	}
	return c.inTurn(func(v *visit) error { return c.showReview(v, page, change, plan) })(v)
}

func (c *console) showReview(v *visit, page reviewPage, change editor.Change, plan *editor.Plan) error {
	title, name := "Review the change to ", page.Draft.Name
	if plan.To == nil {
		title = "Delete "
		if plan.From != nil {
			page.Draft = draftOf(plan.From)
		}
	}
	page.frame, page.Plan, page.Sent = c.frame(v, title+change.Name, "list"), plan, maps.Clone(v.PostForm)
	delete(page.Sent, "revision")

	// Each change names its configuration, unless that goes without saying.
	edited, was := change.Name, plan.Before.Entry(change.Name)
	if plan.Renames() {
		edited = ""
	}
	if plan.Unchanged() {
		was = plan.After.Entry(name)
	}
	diff := analysis.Diff(plan.Before, plan.After)
	ended := func(c analysis.Change) bool {
		account := plan.Before.Account(c.Account)
		return account != nil && hasEnded(account)
	}
	diff.Widened, diff.Narrowed = slices.DeleteFunc(diff.Widened, ended), slices.DeleteFunc(diff.Narrowed, ended)
	page.Replaces = plan.To != nil && isPredefined(plan.Before.Entry(name))
	page.Restores = plan.From != nil && isPredefined(plan.After.Entry(change.Name))
	page.Gains, page.Loses, page.Edits = changesToShow(diff.Widened, edited), changesToShow(diff.Narrowed, edited), withoutCarried(diff.OtherEdits(), plan.Carried)
	page.Warnings = newWarnings(v.snapshot, plan)
	if path := publicPathsTo(plan.Before)[change.Name]; path != "" {
		page.Warnings = append(page.Warnings, "The public path "+path+" opens all of "+change.Name+" to everyone, whatever this change says.")
	}
	page.Lines = diffLines(was, plan.After.Entry(name))
	v.keepInHistory()
	return c.pages.review.write(v.w, cmp.Or(page.status, http.StatusOK), page)
}

func isPredefined(e *policy.Entry) bool { return e != nil && e.Predefined }

// withoutCarried drops the edits by which a rename keeps things leading to the same data.
func withoutCarried(edits []analysis.Edit, carried []editor.Mention) []analysis.Edit {
	return slices.DeleteFunc(edits, func(e analysis.Edit) bool {
		return slices.ContainsFunc(carried, func(m editor.Mention) bool {
			return m.Configuration == e.Configuration && (m.Route == "" || e.Field == "routes."+m.Route)
		})
	})
}

// changesToShow folds the end of a long list away. The first change of each kind then comes
// first, so that a thousand new roles cannot push a new column out of sight.
func changesToShow(changes []analysis.Change, edited string) capped[accessChange] {
	var firsts, others []accessChange
	seen := map[[2]string]bool{}
	for _, change := range changes {
		shown := accessChange{Change: change}
		if change.Configuration != edited {
			shown.Elsewhere = change.Configuration
		}
		if kind := [2]string{change.Kind, change.Column + change.Method}; len(changes) > changesShown && !seen[kind] {
			seen[kind], firsts = true, append(firsts, shown)
		} else {
			others = append(others, shown)
		}
	}
	return firstOf(append(firsts, others...), changesShown)
}

// newWarnings compares messages, since the edit moves positions.
func newWarnings(inEffect *store.Snapshot, plan *editor.Plan) []string {
	known, before := map[string]bool{}, inEffect.Warnings()
	if inEffect.Policy() != plan.Before {
		before = plan.Before.Warnings()
	}
	for _, warning := range before {
		known[warning.Message] = true
	}
	var fresh []string
	for _, warning := range plan.After.Warnings() {
		if !known[warning.Message] {
			fresh = append(fresh, warning.Message)
		}
	}
	return fresh
}

// diffLines compares two entries, either of which may be nil.
func diffLines(before, after *policy.Entry) (lines []diffLine) {
	for _, key := range policyfile.EntryKeys {
		lines = append(lines, compareLines(linesOf(before, key), linesOf(after, key))...)
	}
	return lines
}

// changedLines is diffLines without the keys that are the same in both.
func changedLines(before, after *policy.Entry) (lines []diffLine) {
	for _, key := range policyfile.EntryKeys {
		if was, is := linesOf(before, key), linesOf(after, key); !slices.Equal(was, is) {
			lines = append(lines, compareLines(was, is)...)
		}
	}
	return lines
}

// compareLines counts as kept the lines that both start and end with.
func compareLines(was, is []string) (lines []diffLine) {
	add := func(change string, texts []string) {
		for _, text := range texts {
			lines = append(lines, diffLine{change, text})
		}
	}
	start, end := 0, 0
	for start < min(len(was), len(is)) && was[start] == is[start] {
		start++
	}
	for start+end < min(len(was), len(is)) && was[len(was)-1-end] == is[len(is)-1-end] {
		end++
	}
	add("kept", is[:start])
	add("removed", was[start:len(was)-end])
	add("added", is[start:len(is)-end])
	add("kept", is[len(is)-end:])
	return lines
}

// linesOf writes one key of an entry as a file would have it.
func linesOf(e *policy.Entry, key policyfile.EntryKey) []string {
	if e == nil || key.Value(e) == nil {
		return nil
	}
	return object.Mapping{{Key: key.Name, Value: key.Value(e)}}.Lines(object.Block, "  ")
}
