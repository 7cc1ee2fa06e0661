package policy

import (
	"cmp"
	"net/url"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/limits"
	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/internal/model/view"
	"github.com/squidgate/squidgate/policy/internal/query"
)

// maxOutlineBytes bounds what one request can put into a log.
const maxOutlineBytes = 8 << 10

// Outline is a request with every value taken out. It holds the names of
// columns, relations and claims, and enough to decide the request again.
type Outline struct {
	// Query has the form of the request's own, without its "?". In the squid
	// dialect it has only what matters beside Asked.
	Query string
	// Asked and Malformed are for the squid dialect alone: the relations that
	// [AppendRelations] gives, and whether it fails. A name there is the caller's own
	// text, which may be a value unless it is a [ValidName].
	Asked     []Relation
	Malformed bool
	// Prefer and Profile are those headers, as far as they matter to a decision.
	Prefer, Profile string
	// Relations are dotted paths from the root, and Columns are names after such a
	// path. Both are sorted, and empty in the squid dialect.
	Relations, Columns []string
	// Claims are those that the policy's rows use and the caller has, and
	// MissingClaims those that the caller lacks.
	Claims, MissingClaims []string
	// Unlisted is set if the query has keys that are left out here because they
	// are not among the policy's parameters.
	Unlisted bool
	// Complete is false if the request could not be read, or is too large.
	Complete bool
}

// Outline describes a request for a log, however it is decided. It sees the
// policy's own entries, not those of a configuration service.
func (p *Policy) Outline(r Request) Outline {
	if len(r.Target) > limits.TargetBytes {
		return Outline{}
	}
	x := evaluation{policy: p, from: p, request: r, tree: query.NewTree()}
	defer x.tree.Release()
	if !p.traits.Rewrites {
		return x.outlineLoose()
	}
	var o Outline
	x.outlineClaims(rows.And(p.claimConditions...), &o)
	name, denial := x.nameInPath()
	if denial.Reason != "" || x.parse() != nil {
		return o
	}
	x.outlineViews(cmp.Or(r.Configuration, name), &o)
	whole := x.outlineNames(&o)

	x.tree.Redact()
	x.tree.Path.Segments, x.tree.Path.TrailingSlash = x.tree.Path.Segments[:0], false
	printed, err := x.tree.Print(p.dialect)
	if !whole || err != nil || len(printed) > maxOutlineBytes || x.checkParameters(&compiledView{Methods: []string{methodGet}}) != nil {
		return o
	}
	o.Query, o.Complete = strings.TrimPrefix(printed, "?"), true
	o.Prefer, o.Profile = x.tree.Preferences, cmp.Or(r.Headers.AcceptProfile, r.Headers.ContentProfile)
	return o
}

func (x *evaluation) outlineLoose() Outline {
	if x.parse() != nil {
		return Outline{Malformed: true}
	}
	o := Outline{Asked: slices.Clone(x.tree.Loose)}
	var pairs []string
	for _, parameter := range x.tree.Parameters {
		pairs = append(pairs, url.QueryEscape(parameter.Key)+"=")
	}
	for _, escape := range x.tree.Escapes {
		var key strings.Builder
		for qualifier := range escape.Qualifiers() {
			if lower := query.Fold(qualifier); x.policy.Entry(lower) != nil || x.policy.mixedCase[lower] != "" {
				key.WriteString(lower + ".")
			}
		}
		pairs = append(pairs, key.String()+"encodedQuery=%5ENQ")
	}
	if x.tree.Overrides || x.request.Headers.Override != "" {
		pairs = append(pairs, "_method=")
	}
	if text := strings.Join(model.NewNameSet(pairs), "&"); len(text) <= maxOutlineBytes {
		o.Query, o.Unlisted, o.Complete = text, x.tree.Unlisted, true
	}
	return o
}

// outlineViews goes as far along each path as the policy defines it. It notes the
// claims, and drops the conditions that the gate itself once wrote.
func (x *evaluation) outlineViews(root string, o *Outline) {
	roles := x.policy.Identify(x.request).Roles
	entries := make([]*Entry, len(x.tree.Nodes()))
	for i, n := range x.tree.Nodes() {
		name := root
		if n.Parent != nil {
			if name = ""; entries[n.Parent.Index] != nil {
				name = linkTarget(entries[n.Parent.Index], n.Relation)
			}
		}
		if entries[i] = x.policy.Entry(name); entries[i] == nil {
			continue
		}
		e := x.policy.Effective(entries[i], roles)
		v := view.Compile(e, x.policy.def.Dialect)[len(e.ByRole)]
		x.outlineClaims(v.Rows, o)
		if x.bindClaims(n, v) == nil { // a missing claim has been noted
			x.dropOwnConditions(n)
		}
		n.View.Conditions = n.View.Conditions[:0]
	}
}

// outlineClaims adds the claims that conditions use. One that serves any of them
// counts as present.
func (x *evaluation) outlineClaims(conditions rows.Condition, o *Outline) {
	for row := range conditions.Tests() {
		switch {
		case row.Claim == "":
		case x.claims().valuesFor(row) != nil:
			o.Claims = append(o.Claims, row.Claim)
		default:
			o.MissingClaims = append(o.MissingClaims, row.Claim)
		}
	}
	o.Claims = model.NewNameSet(o.Claims)
	o.MissingClaims = slices.DeleteFunc(model.NewNameSet(o.MissingClaims), model.NameSet(o.Claims).Has)
}

// claimConditions gives one condition for each way in which the entries use a
// claim, up to a number that no real policy reaches.
func claimConditions(entries []Entry) []rows.Condition {
	const most = 64
	var found []rows.Condition
	add := func(written []Condition) {
		for row := range model.Rows(written).Tests() {
			same := func(c rows.Condition) bool {
				return c.Claim == row.Claim && c.Issuer == row.Issuer && c.Type == row.Type
			}
			if row.Claim != "" && len(found) < most && !slices.ContainsFunc(found, same) {
				found = append(found, *row)
			}
		}
	}
	for i := range entries {
		add(entries[i].Rows)
		for _, o := range entries[i].ByRole {
			if o.Rows != nil {
				add(*o.Rows)
			}
		}
	}
	return found
}

// outlineNames lists the relations and columns, and reports whether all had room.
func (x *evaluation) outlineNames(o *Outline) (whole bool) {
	room := maxOutlineBytes
	add := func(names *[]string, path []byte) bool {
		if room -= len(path) + 1; room >= 0 {
			*names = append(*names, string(path))
		}
		return room >= 0
	}
	whole = !slices.ContainsFunc(x.tree.Nodes(), func(n *query.Node) bool {
		if n.Parent != nil && !add(&o.Relations, n.AppendPath(nil, x.tree.Root)) {
			return true
		}
		// What a dialect only may take for a column is an alias: the caller's own text.
		n.Reads = slices.DeleteFunc(n.Reads, func(read query.Read) bool { return read.Instead != "" })
		if set := x.tree.FieldSet(n.View.Type); set != nil && n.Use == query.Embed {
			for _, name := range set.Names {
				n.Reads = append(n.Reads, query.Read{Name: name})
			}
		}
		return !n.EachColumn(func(of *query.Node, column query.Read) bool {
			names, path := &o.Columns, of.AppendPath(nil, x.tree.Root)
			if e := x.policy.Entry(of.View.Configuration); x.policy.traits.RelationsAsColumns && e != nil && linkTarget(e, column.Name) != "" {
				names = &o.Relations
			}
			if len(path) > 0 {
				path = append(path, '.')
			}
			return add(names, append(path, column.Name...))
		})
	})
	o.Relations, o.Columns = model.NewNameSet(o.Relations), model.NewNameSet(o.Columns)
	return whole
}
