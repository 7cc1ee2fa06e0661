package postgrest

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/policy/internal/query"
)

// mediaTypes are those that PostgREST itself writes from the selected columns.
// Any other may run a function of the database.
var mediaTypes = []string{
	"*/*", "application/json", "text/csv", "application/geo+json",
	"application/vnd.pgrst.object+json", "application/vnd.pgrst.object", "application/vnd.pgrst.array+json", "application/vnd.pgrst.array",
}

var (
	// decisivePreferences are those that the rules must know of.
	decisivePreferences = []string{
		"count=exact", "count=planned", "count=estimated", "return=representation", "return=headers-only", "return=minimal",
		"resolution=merge-duplicates", "resolution=ignore-duplicates",
	}
	otherPreference = regexp.MustCompile(`^(tx=(commit|rollback)|handling=(strict|lenient)|missing=(default|null)|max-affected=-?\d+|timezone=[\w/+:-]+)$`)

	errPlan = query.ParameterError("the request asks for a query plan",
		"A query plan shows figures for hidden rows, so it is not served.", "Ask for application/json.")
)

func readHeaders(t *query.Tree) (err error) {
	if strings.Contains(strings.ToLower(t.Input.Accept), "application/vnd.pgrst.plan") {
		return errPlan
	}
	if t.Input.Prefer != "" {
		if err := readPreferences(t); err != nil {
			return err
		}
	}
	// PostgREST heads the CSV of a write or a call with the columns that it fetched, in an order
	// of its own, and not with those that were selected. A hidden key may be among them.
	noCSV := (t.Returns || t.Path.Function) && t.Input.Table.Exists() && len(t.Input.Table.Columns()) > 0
	instead := "application/json or text/csv"
	if noCSV {
		instead = "application/json, since the CSV of a write or a function would have the wrong headings"
	}
	known := func(mediaType string) bool {
		return slices.Contains(mediaTypes, mediaType) && (!noCSV || mediaType != "text/csv")
	}
	keep := func(parameter string) bool { return parameter == "nulls=stripped" }
	t.Accept, err = query.NarrowAccept(t.Input.Accept, known, keep, instead)
	return err
}

// readPreferences keeps the preferences that it knows: as PostgREST does, the first
// of each name. A server may ignore any preference, so the others are dropped, unless
// the caller has asked to be told of them.
func readPreferences(t *query.Tree) error {
	var room [12]string
	kept, dropped := room[:0], ""
	for preference := range strings.SplitSeq(t.Input.Prefer, ",") {
		preference = strings.TrimSpace(preference)
		name := preference[:strings.IndexByte(preference, '=')+1]
		switch {
		case !slices.Contains(decisivePreferences, preference) && !otherPreference.MatchString(preference):
			dropped = cmp.Or(dropped, preference)
		case !slices.ContainsFunc(kept, func(other string) bool { return strings.HasPrefix(other, name) }):
			kept = append(kept, preference)
		}
	}
	has := func(preference string) bool { return slices.Contains(kept, preference) }
	if dropped != "" && has("handling=strict") {
		name, _, _ := strings.Cut(dropped, "=")
		return query.ParameterError("a preference is unknown, and handling is strict",
			"The preference "+query.Quote(name)+" or its value is not known, and the request asks for handling=strict.", "Correct it, or leave it out.")
	}
	if t.ChangesTable() {
		t.Write.ReturnsKey, t.Write.Defaults = has("return=headers-only") && t.Input.Method == methodPost, has("missing=default")
		t.Returns = has("return=representation") || has("return=headers-only")
		t.Upserts = t.Input.Method == methodPost && has("resolution=merge-duplicates")
		t.Write.MeetsRows = t.Upserts || t.Input.Method == methodPost && has("resolution=ignore-duplicates")
	}
	t.Prefer = strings.Join(kept, ",")
	t.Preferences = strings.Join(slices.DeleteFunc(kept, func(p string) bool { return !slices.Contains(decisivePreferences, p) }), ",")
	return nil
}

// An estimate comes from statistics over all rows, so under a view the count is exact.
var exactCount = strings.NewReplacer("count=planned", "count=exact", "count=estimated", "count=exact")

// narrowPreferences sees to it that no preference reaches past the conditions of the views.
func narrowPreferences(t *query.Tree, rowsHidden bool) error {
	if rowsHidden && (strings.Contains(t.Prefer, "count=planned") || strings.Contains(t.Prefer, "count=estimated")) {
		t.Prefer = exactCount.Replace(t.Prefer)
	}
	if !strings.Contains(t.Prefer, "timezone=") {
		return nil
	}
	for _, n := range t.Nodes() {
		if err := checkTimeZone(n, n.View.Conditions); err != nil {
			return err
		}
	}
	return checkTimeZone(t.Root, t.Write.Proved)
}
