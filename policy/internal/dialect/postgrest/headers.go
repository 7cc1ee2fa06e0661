package postgrest

import (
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
	// decisivePreference matches the preferences that the rules must know of.
	decisivePreference = regexp.MustCompile(`^(count=(exact|planned|estimated)|return=(representation|headers-only|minimal)|resolution=(merge|ignore)-duplicates)$`)
	harmlessPreference = regexp.MustCompile(`^(tx=(commit|rollback)|handling=(strict|lenient)|missing=(default|null)|max-affected=\d+|timezone=[\w/+:-]+)$`)

	errPlan = query.ParameterError("the request asks for a query plan",
		"A query plan shows figures for hidden rows, so it is not served.", "Ask for application/json.")
)

func readHeaders(t *query.Tree) (err error) {
	if strings.Contains(strings.ToLower(t.Input.Accept), "application/vnd.pgrst.plan") {
		return errPlan
	}
	known := func(mediaType string) bool { return slices.Contains(mediaTypes, mediaType) }
	keep := func(parameter string) bool { return parameter == "nulls=stripped" }
	if t.Accept, err = query.NarrowAccept(t.Input.Accept, known, keep, "application/json or text/csv"); err != nil {
		return err
	}
	if t.Input.Prefer != "" {
		readPreferences(t)
	}
	return nil
}

// readPreferences reads the Prefer header, and keeps the preferences that it knows.
// A server may ignore any preference, so the others are dropped rather than refused.
func readPreferences(t *query.Tree) {
	var kept, decisive []string
	for preference := range strings.SplitSeq(t.Input.Prefer, ",") {
		switch preference = strings.TrimSpace(preference); {
		case decisivePreference.MatchString(preference):
			if !slices.Contains(decisive, preference) {
				kept, decisive = append(kept, preference), append(decisive, preference)
			}
		case harmlessPreference.MatchString(preference):
			kept = append(kept, preference)
		}
	}
	has := func(preference string) bool { return slices.Contains(decisive, preference) }
	t.Prefer, t.Preferences = strings.Join(kept, ","), strings.Join(decisive, ",")
	t.Estimates = has("count=planned") || has("count=estimated")
	t.Returns = t.Input.Writes() && (has("return=representation") || has("return=headers-only"))
	t.Upserts = t.Input.Method == "POST" && has("resolution=merge-duplicates") //nolint:usestdlibvars // a dialect does not import net/http
}
