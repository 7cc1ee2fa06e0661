package console

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/squidgate/squidgate/internal/console/editor"
	"github.com/squidgate/squidgate/internal/model/limits"
	"github.com/squidgate/squidgate/internal/policyfile"
	"github.com/squidgate/squidgate/internal/policyfile/object"
	"github.com/squidgate/squidgate/internal/text"
	"github.com/squidgate/squidgate/policy"
)

// editLockTimeout is how long a change waits for other changes to finish.
const editLockTimeout = 30 * time.Second

// getCustom answers followers, which poll it. It reads no file and takes no lock.
func (c *console) getCustom(v *visit) error {
	if c.Follower {
		return errFollower
	}
	e := c.entryForFollowers(v.snapshot, v.PathValue("name"))
	if e == nil {
		return v.notFound(errNoCustom)
	}
	return serveEntry(v, e)
}

func (c *console) getPredefined(v *visit) error {
	e := v.policy.Predefined(v.PathValue("name"))
	if e == nil {
		return v.notFound(errNoEntry)
	}
	return serveEntry(v, e)
}

func serveEntry(v *visit, e *policy.Entry) error {
	status := http.StatusOK
	if v.has(policyfile.ETag(e)) {
		status = http.StatusNotModified
	}
	writeEntry(v.w, status, e)
	return nil
}

func writeEntry(w http.ResponseWriter, status int, e *policy.Entry) {
	w.Header().Set("ETag", policyfile.ETag(e))
	fields := policyfile.Object(e)
	if e.Predefined {
		// No follower can then read it as the custom entry, which may be narrower.
		fields = labelled(e, predefined)
	}
	writeJSON(w, status, []byte(fields.Inline(object.JSON)))
}

func (c *console) putCustom(v *visit) error {
	body, err := io.ReadAll(http.MaxBytesReader(v.w, v.Body, limits.EntryBytes))
	if err != nil {
		return unreadable(err)
	}
	name := v.PathValue("name")
	e, err := policyfile.ParseEntryIn(v.policy.Dialect(), name, body)
	if err != nil {
		return err
	}
	plan, err := v.runChange(c.editor.Save, editor.Change{Name: name, Entry: e, Expect: v.checkConditions})
	if err != nil {
		return err
	}
	status := http.StatusOK
	if plan.From == nil {
		status = http.StatusCreated
		v.w.Header().Set("Location", c.root+"/v1/custom/"+name)
	}
	writeEntry(v.w, status, e)
	return nil
}

func (c *console) deleteCustom(v *visit) error {
	_, err := v.runChange(c.editor.Save, editor.Change{Name: v.PathValue("name"), Expect: func(current *policy.Entry) error {
		if current == nil {
			return v.notFound(errNoCustom)
		}
		return v.checkConditions(current)
	}})
	if err == nil {
		v.w.WriteHeader(http.StatusNoContent)
	}
	return err
}

// runChange previews or saves a change in the caller's name.
func (v *visit) runChange(do func(context.Context, editor.Change) (*editor.Plan, error), change editor.Change) (*editor.Plan, error) {
	ctx, cancel := context.WithTimeout(v.Context(), editLockTimeout)
	defer cancel()
	change.By = editor.Author{Subject: v.caller.Subject, Issuer: v.caller.Issuer, Name: v.verifiedName(), Accounts: v.identityIn(v.policy).Accounts}
	return do(ctx, change)
}

// checkConditions applies If-Match and If-None-Match to a write.
func (v *visit) checkConditions(current *policy.Entry) error {
	match := v.etags("If-Match")
	switch {
	case current == nil && len(match) == 0:
		return nil
	case current == nil, v.has(policyfile.ETag(current)):
		return errStale
	case len(match) == 0:
		return errNoETag
	case slices.Contains(match, policyfile.ETag(current)), slices.Contains(match, "*"):
		return nil
	}
	return errStale
}

// has reports whether If-None-Match names etag.
func (v *visit) has(etag string) bool {
	tags := v.etags("If-None-Match")
	return slices.Contains(tags, etag) || slices.Contains(tags, "*")
}

// etags drops the W/ that a compressing proxy adds. The tag still names the
// entry's exact content.
func (v *visit) etags(header string) []string {
	tags := text.List(v.Header.Values(header)...)
	for i, tag := range tags {
		tags[i] = strings.TrimPrefix(tag, "W/")
	}
	return tags
}

func writeJSON(w http.ResponseWriter, status int, body []byte) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_, _ = fmt.Fprintf(w, "%s\n", body) // a 304 drops it, as does a client that has left
}

type listing struct {
	Revision string `json:"revision"`
	// Partial is set on a follower, whose service cannot be asked for a list.
	Partial        bool              `json:"partial,omitempty"`
	Total          int               `json:"total"`
	Configurations []json.RawMessage `json:"configurations"`
	// Next is the "after" of the next page, if there is one.
	Next string `json:"next,omitempty"`
}

// listConfigurations gives everything unless it is asked for a page, so that a
// script which knows nothing of pages misses nothing.
func (c *console) listConfigurations(v *visit) error {
	query := v.URL.Query()
	found, err := c.catalogOf(v).search(query.Get("q"), kind(query.Get("kind")))
	if err != nil {
		return err
	}
	body := listing{Revision: v.snapshot.Revision(), Partial: c.Follower, Total: len(found), Configurations: []json.RawMessage{}}
	after := query.Get("after")
	if at := slices.IndexFunc(found, func(r *row) bool { return r.Name > after }); at >= 0 {
		found = found[at:]
	} else {
		found = nil
	}
	if query.Has("limit") {
		limit, err := strconv.Atoi(query.Get("limit"))
		if err != nil || limit < 1 {
			return badRequest("limit must be a whole number from 1.")
		}
		if limit < len(found) {
			found, body.Next = found[:limit], found[limit-1].Name
		}
	}
	for _, r := range found {
		body.Configurations = append(body.Configurations, json.RawMessage(labelled(r.Entry, r.Kind).Inline(object.JSON)))
	}

	encoded, err := json.Marshal(body)
	if err == nil {
		writeJSON(v.w, http.StatusOK, encoded)
	}
	return err
}

func labelled(e *policy.Entry, k kind) object.Mapping {
	return append(object.Mapping{{Key: "name", Value: object.Text(e.Name)}, {Key: "kind", Value: object.Text(k)}}, policyfile.Object(e)...)
}
