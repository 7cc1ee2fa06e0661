package console

import (
	"bytes"
	"cmp"
	"embed"
	"errors"
	"html/template"
	"io/fs"
	"net/http"
	"net/url"
	"strings"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/limits"
	"github.com/squidgate/squidgate/policy"
)

//go:embed templates static
var assets embed.FS

const problemsShown = 5

// page is a template and the type of what it shows.
type page[T any] struct{ *template.Template }

type pages struct {
	list          page[listPage]
	configuration page[configurationPage]
	matrix        page[matrixPage]
	decision      page[decisionPage]
	accounts      page[accountsPage]
	form          page[formPage]
	review        page[reviewPage]
	signIn        page[signInPage]
	failure       page[failurePage]
}

// textBox is one small input of the form. ID may be empty.
type textBox struct{ Name, Text, Label, ID string }

func parsePages(root string, relative func(file string) string) (p pages) {
	layout := template.Must(template.New("layout.html").Funcs(template.FuncMap{
		"root":          func() string { return root },
		"rootOf":        rootOf,
		"join":          strings.Join,
		"first":         func(most int, names []string) capped[string] { return firstOf(names, most) },
		"firstProblems": func(all policy.Problems) capped[policy.Problem] { return firstOf(all, problemsShown) },
		"multiline":     func(text string) bool { return strings.ContainsAny(text, "\r\n") },
		"words":         func(name string) []string { return strings.SplitAfter(name, "_") },
		"sentence":      sentence,
		"ended":         hasEnded,
		"test":          describeTest,
		"literal":       describeValue,
		"fixes":         model.Fixes,
		"rows":          model.Rows,
		"split":         strings.Split,
		"decoded":       percentDecoded,
		"previous":      func(n int) int { return n - 1 },
		"odd":           func(n int) bool { return n%2 == 1 },
		"box":           func(name, text, label, id string) textBox { return textBox{name, text, label, id} },
		"place": func(at policy.Position) policy.Position {
			at.File = relative(at.File)
			return at
		},
	}).ParseFS(assets, "templates/layout.html", "templates/parts.html", "templates/fields.html"))
	for name, into := range map[string]**template.Template{
		"list": &p.list.Template, "configuration": &p.configuration.Template, "matrix": &p.matrix.Template,
		"decision": &p.decision.Template, "accounts": &p.accounts.Template,
		"form": &p.form.Template, "review": &p.review.Template, "signin": &p.signIn.Template, "failure": &p.failure.Template,
	} {
		*into = template.Must(template.Must(layout.Clone()).ParseFS(assets, "templates/"+name+".html"))
	}
	return p
}

// sentence makes one of an error's text, which starts with a word of ours.
func sentence(text string) string {
	if !strings.HasSuffix(text, "?") {
		text += "."
	}
	return strings.ToUpper(text[:1]) + text[1:]
}

// percentDecoded is a target as a person would write it.
func percentDecoded(target string) string {
	decoded, _ := url.PathUnescape(target)
	return cmp.Or(decoded, target)
}

// write sends the whole page or nothing.
func (p page[T]) write(w http.ResponseWriter, status int, data T) error {
	var body bytes.Buffer
	if err := p.Execute(&body, data); err != nil {
		return err
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(status)
	_, _ = body.WriteTo(w) // the client has left
	return nil
}

// frame is what stands around every page.
type frame struct {
	Title, Section string

	// Who is empty until a token has passed, and Role until it gives access.
	Who, Subject, Role string
	// OwnAccounts are the accounts that the token matches.
	OwnAccounts       []string
	Admin, CanSignOut bool

	// API is the one that the page is about, and APIs all that the caller may read, if any has a name.
	API  string
	APIs []string

	// The rest is set only for those who may read the policy.
	Revision                      string
	Follower, Shadow, HasAccounts bool
	// HasColumns is set in a dialect whose views the gate applies itself, and HasRelations in
	// any that knows relations.
	HasColumns, HasRelations bool
	// NoCheckedWrites is set if the dialect has them, and this gate passes none.
	NoCheckedWrites bool
	// Truncated lists the files that look truncated.
	Truncated policy.Problems
	// Unloaded says why the files on disk are not the policy in effect.
	Unloaded policy.Problems
}

func (c *console) frame(v *visit, title, section string) frame {
	f := frame{Title: title, Section: section, Admin: v.may(policy.Admin)}
	if v.caller != nil {
		_, forwarded := bearerToken(v.Request)
		f.APIs = c.gate.readableBy(v, tokenOf(v))
		f.Who, f.Subject, f.CanSignOut = v.displayName(), v.caller.Subject, !forwarded
	}
	switch {
	case f.Admin:
		f.Role = string(policy.Admin)
	case v.may(policy.Read):
		f.Role = string(policy.Read)
	default:
		return f
	}
	f.API, f.OwnAccounts = c.Name, v.identityIn(v.policy).Accounts
	if err := c.Policies.ReloadError(); err != nil && !errors.As(err, &f.Unloaded) {
		f.Unloaded = policy.Problems{{Message: err.Error()}}
	}
	f.Revision, f.Follower, f.Shadow = v.snapshot.Revision(), c.Follower, c.Shadow
	f.Truncated, _ = errors.AsType[policy.Problems](v.snapshot.Truncation())
	traits := model.TraitsOf(v.policy.Dialect())
	f.HasAccounts, f.HasColumns, f.HasRelations = len(v.policy.Definition().Accounts) > 0, traits.Rewrites, traits.Rewrites || traits.PassesViews
	f.NoCheckedWrites = c.Redirect && traits.CheckedWrites
	return f
}

// readOnly says why an admin cannot save an entry, or for nil a new one. It is
// empty for a reader, who is offered nothing anyway.
func (c *console) readOnly(v *visit, e *policy.Entry) string {
	if v.may(policy.Admin) {
		if err := c.editor.Writable(e); err != nil {
			return err.Error()
		}
	}
	return ""
}

func serveStatic(v *visit) error {
	name := "static/" + v.PathValue("file")
	if info, err := fs.Stat(assets, name); err != nil || info.IsDir() {
		return errNoRoute
	}
	http.ServeFileFS(v.w, v.Request, assets, name)
	return nil
}

// readForm allows for a configuration of which every byte is percent-encoded, beside
// the one that its author saw.
func (v *visit) readForm() error {
	v.Body = http.MaxBytesReader(v.w, v.Body, 6*limits.EntryBytes)
	if err := v.ParseForm(); err != nil {
		return unreadable(err)
	}
	return nil
}

// redirect leads to a page of the visit's API.
func (v *visit) redirect(path string) error { return v.leaveFor(v.root + path) }

func (v *visit) leaveFor(path string) error {
	http.Redirect(v.w, v.Request, path, http.StatusSeeOther)
	return nil
}
