// Package replay holds a decision log against a policy: which answers change, and
// which access goes unused.
package replay

import (
	"cmp"
	"io"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/decisionlog"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis/internal/base"
)

// maxGroups bounds the groups of a replay, and so its memory, however many subjects
// a log has. Changed answers and the others are counted apart, so that neither can
// crowd out the other.
const maxGroups = 10_000

// Replayed is how a policy would decide the requests of a log.
type Replayed struct {
	LogSummary
	// Decided counts the requests on which the policy gave an answer.
	Decided int `json:"-"`
	// Changed is NewlyAllowed and NewlyDenied together.
	Changed      int `json:"changed"`
	NewlyAllowed int `json:"newly_allowed"`
	NewlyDenied  int `json:"newly_denied"`
	// ViewChanged passed when they were logged, and would get other columns or
	// rows. One that also depends on something that is not logged is Undecided too.
	ViewChanged int `json:"view_changed,omitempty"`
	// Reworded are allowed or denied as before, but for another reason, or
	// lead to another configuration.
	Reworded int `json:"reworded"`
	// Undecided are the decisions whose lines lack what the policy would need.
	Undecided      int   `json:"undecided"`
	UndecidedLines []Gap `json:"undecided_lines"`
	// MayBeDenied are those of Undecided that passed when they were logged, less
	// those that only hang on their values and keep the view that they passed under.
	MayBeDenied int `json:"may_be_denied,omitempty"`
	// Groups hold the requests whose answer changes, by subject and
	// configuration. Ungrouped counts those for which there was no room.
	Groups    []Group `json:"groups"`
	Ungrouped int     `json:"ungrouped"`
}

// Group is the requests of one subject for one configuration whose answer
// changes in the same way.
type Group struct {
	// Subject is the peer's name for a caller with no token.
	Subject string `json:"subject"`
	Issuer  string `json:"issuer"`
	// Account names the accounts that it matched in the log, joined by commas.
	Account       string `json:"account,omitempty"`
	Configuration string `json:"configuration"`
	// Effect is newly_allowed, newly_denied, view_changed or reworded.
	Effect string `json:"effect"`
	// Old and New are the reasons. Under view_changed, New may be "undecided".
	Old policy.Reason `json:"old"`
	New policy.Reason `json:"new"`
	// Relation or Column is the one that the policy refuses, if that is why it denies.
	Relation  string `json:"relation,omitempty"`
	Column    string `json:"column,omitempty"`
	Requests  int    `json:"requests"`
	FirstLine int    `json:"first_line"`
}

// Replay decides each request of a decision log again, in constant memory. It
// fails if the log cannot be read to its end, or has lines and no decision.
// A redirect counts as an allow, since no policy chooses between the two.
func Replay(p *policy.Policy, log io.Reader) (Replayed, error) {
	m, result, undecided := newRedecider(p), Replayed{Groups: []Group{}}, gaps{}
	changed, others := map[Group]int{}, map[Group]int{} // places in result.Groups
	summary, err := readLog(log, func(r *decisionlog.Record, line int) {
		d := m.redecide(r)
		if d.undecided != "" {
			undecided.add(d.undecided, line)
			if d.mayBeDenied {
				result.MayBeDenied++
			}
		} else if d.Reason != policy.NotHTTP && d.Reason != policy.CORSPreflight {
			result.Decided++
		}

		group, places := groupOf(r, d.Decision), others
		switch {
		case d.viewChanged:
			group.Effect = "view_changed"
			result.ViewChanged++
			if d.undecided != "" && !d.Allowed() { // only what stands in for its values was refused
				group.New, group.Relation, group.Column = "undecided", "", ""
			}
		case d.undecided != "":
			return
		case d.Allowed() && !r.Passed():
			group.Effect, places = "newly_allowed", changed
			result.NewlyAllowed++
		case !d.Allowed() && r.Passed():
			group.Effect, places = "newly_denied", changed
			result.NewlyDenied++
		case isReworded(r, d.Decision):
			group.Effect = "reworded"
			result.Reworded++
		default:
			return
		}
		result.addToGroup(group, places, line)
	})
	if err != nil {
		return Replayed{}, err
	}

	result.LogSummary, result.Changed = summary, result.NewlyAllowed+result.NewlyDenied
	result.Undecided, result.UndecidedLines = undecided.lines(), undecided
	if unseen := m.unseenAccounts(); len(unseen) > 0 {
		result.Warnings = append(result.Warnings, "no logged request matched the account "+base.JoinInWords(unseen, "or")+
			"; a log holds no claims, so it cannot show whom a new account would match")
	}
	slices.SortStableFunc(result.Groups, func(a, b Group) int {
		return cmp.Or(cmp.Compare(a.Subject, b.Subject), cmp.Compare(a.Issuer, b.Issuer), cmp.Compare(a.Configuration, b.Configuration))
	})
	return result, nil
}

func groupOf(r *decisionlog.Record, d policy.Decision) Group {
	group := Group{
		Subject: cmp.Or(r.Subject, r.Peer), Issuer: r.Issuer, Account: strings.Join(r.Accounts, ","),
		Configuration: cmp.Or(r.Configuration, d.Configuration), Old: r.Reason, New: d.Reason, Relation: d.Relation.Name,
	}
	if refusal := d.Refusal(); refusal != nil {
		group.Column = refusal.Column
	}
	return group
}

func isReworded(r *decisionlog.Record, d policy.Decision) bool {
	if d.Reason == policy.Allowed && (r.Reason == policy.Allowed || r.Reason == policy.Redirected) {
		return r.Configuration != "" && r.Configuration != d.Configuration
	}
	return d.Reason != r.Reason
}

func (r *Replayed) addToGroup(group Group, places map[Group]int, line int) {
	switch at, known := places[group]; {
	case known:
		r.Groups[at].Requests++
	case len(places) == maxGroups:
		r.Ungrouped++
	default:
		places[group] = len(r.Groups)
		group.Requests, group.FirstLine = 1, line
		r.Groups = append(r.Groups, group)
	}
}
