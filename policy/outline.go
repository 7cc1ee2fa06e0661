package policy

import (
	"cmp"
	"maps"
	"net/url"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/limits"
	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/internal/model/trace"
	"github.com/squidgate/squidgate/policy/internal/query"
)

// The most that one request, which needs no token, can put into a log.
const (
	maxOutlineBytes = 8 << 10
	// maxRelationBytes bounds a list in which each relation repeats its X. A query of
	// 6 KB could otherwise fill the log's whole queue.
	maxRelationBytes = 32 << 10
)

// outliner reads a request once more. Where the decision did not get to a view, it takes
// the policy's own: a denied request must not make the gate ask a service or a backend.
type outliner struct {
	evaluation
	trace.Outline
	// views are the caller's, as far as they have been needed.
	views []*compiledView
}

func (t *traced) Outline() trace.Outline {
	p, r := t.policy, t.request
	if len(r.Target) > limits.TargetBytes {
		return trace.Outline{}
	}
	o := outliner{views: make([]*compiledView, 0, len(r.Trace.Hops)+1)}
	o.evaluation = evaluation{policy: p, from: p, request: r, tree: query.NewTree(), lookups: slices.Clone(t.lookups)}
	defer o.tree.Release()
	o.request.Trace, o.request.Body = nil, ""
	if t.roles != nil {
		o.caller = p.expand(t.roles)
	}
	for _, hop := range r.Trace.Hops {
		o.views = append(o.views, hop.View)
	}
	if t.root != nil && !t.root.foreign {
		o.views = append(o.views, t.root.viewFor(o.caller))
	}

	o.noteClaims(p.claimConditions)
	name, denial := o.nameInPath()
	root := o.view(cmp.Or(r.Configuration, name))
	if root != nil {
		o.root, o.Hops = root, []trace.Hop{{View: root}}
		o.noteClaims(model.AllConditions(root.Entry).Items)
	}
	switch {
	case !p.traits.Rewrites:
		o.outlineUnchanged()
	case denial.Reason == "" && o.parse() == nil:
		o.outlineTree(root)
	}
	o.Claims = model.NewNameSet(o.Claims)
	o.MissingClaims = slices.DeleteFunc(model.NewNameSet(o.MissingClaims), model.NameSet(o.Claims).Has)
	return o.Outline
}

// view gives the caller's view of a configuration, or nil.
func (o *outliner) view(name string) *compiledView {
	if at := slices.IndexFunc(o.views, func(v *compiledView) bool { return v.Entry.Name == name }); at >= 0 {
		return o.views[at]
	}
	e := o.policy.Entry(name)
	if e == nil {
		return nil
	}
	o.views = append(o.views, o.policy.Compile(e).viewFor(o.caller))
	return o.views[len(o.views)-1]
}

// noteClaims adds the claims that conditions use. One that serves any of them counts as present.
func (o *outliner) noteClaims(conditions []rows.Condition) {
	for i := range conditions {
		switch test := &conditions[i]; {
		case test.Claim == "":
			o.noteClaims(test.Items)
		case o.claims().valuesFor(test) != nil:
			o.Claims = append(o.Claims, test.Claim)
		default:
			o.MissingClaims = append(o.MissingClaims, test.Claim)
		}
	}
}

// claimConditions gives one test for each way in which a policy uses a claim, up to a
// number that no real policy reaches.
func claimConditions(def *Definition) []rows.Condition {
	const most = 64
	var found []rows.Condition
	for test := range model.EveryCondition(def).Tests() {
		same := func(c rows.Condition) bool {
			return c.Claim == test.Claim && c.Issuer == test.Issuer && c.Type == test.Type
		}
		if test.Claim != "" && len(found) < most && !slices.ContainsFunc(found, same) {
			found = append(found, *test)
		}
	}
	return found
}

// outlineUnchanged is for a query that reaches the backend as it came.
func (o *outliner) outlineUnchanged() {
	if o.parse() != nil {
		o.Malformed = true
		return
	}
	o.Relations = relationNames(o.tree.NamedRelations)
	o.Truncated = len(o.Relations) < len(o.tree.NamedRelations)
	var pairs []string
	for _, parameter := range o.tree.Parameters {
		pairs = append(pairs, url.QueryEscape(parameter.Key)+"=")
	}
	for _, escape := range o.tree.NewQueries {
		var key strings.Builder
		for qualifier := range escape.Qualifiers() {
			if lower := query.Fold(qualifier); o.policy.Entry(lower) != nil || o.policy.mixedCase[lower] != "" {
				key.WriteString(lower + ".")
			}
		}
		pairs = append(pairs, key.String()+"encodedQuery=%5ENQ")
	}
	if o.tree.Overrides || o.request.Headers.Override != "" {
		pairs = append(pairs, "_method=")
	}
	if text := strings.Join(model.NewNameSet(pairs), "&"); len(text) <= maxOutlineBytes {
		o.Query, o.Unlisted, o.Complete = text, o.tree.Unlisted, true
	}
}

// relationNames writes each relation as R or X.R, and stops when the list is full. It
// reads an X once for all the relations under it, since X may be most of the target.
func relationNames(relations []Relation) []string {
	nameOf := func(text string) string {
		if !ValidName(text) {
			return trace.Unnamed
		}
		return text
	}
	names, room := make([]string, 0, len(relations)), maxRelationBytes
	var prefix strings.Builder
	for i := 0; i < len(relations) && room > 0; i++ {
		if i == 0 || relations[i].Under != relations[i-1].Under {
			prefix.Reset()
			for qualifier := range relations[i].Qualifiers() {
				prefix.WriteString(nameOf(qualifier) + ".")
			}
		}
		name := prefix.String() + nameOf(relations[i].Name)
		names, room = append(names, name), room-len(name)-len(`"",`)
	}
	return names
}

func (o *outliner) outlineTree(root *compiledView) {
	views, tests := []*compiledView{root}, 0
	for i, n := range o.tree.Nodes() {
		if i > 0 {
			views = append(views, o.target(views[n.Parent.Index], n.Relation))
		}
		if v := views[i]; v != nil {
			n.View.Configuration, n.View.Type = v.Entry.Name, model.ResourceType(v.Entry)
			if tests += v.Tests; tests <= query.MaxTerms {
				o.noteClaims(v.Rows.Items)
				o.dropRepeatedRows(n, v)
			}
		}
	}
	hadRoom := o.noteNames(views)

	o.redact()
	o.tree.Path.Segments, o.tree.Path.TrailingSlash = o.tree.Path.Segments[:0], false
	printed, err := o.tree.Print(o.policy.dialect)
	if !hadRoom || err != nil || len(printed) > maxOutlineBytes || o.checkParameters(&compiledView{Methods: []string{methodGet}}) != nil {
		return
	}
	o.Query, o.Prefer, o.Complete = strings.TrimPrefix(printed, "?"), o.tree.Preferences, true
	if o.policy.traits.Profiles { // elsewhere the header is unchecked text
		o.Profile = cmp.Or(o.request.Headers.AcceptProfile, o.request.Headers.ContentProfile)
	}
}

// redact takes the values out. A skip token that is more than a number could name
// anything, and gets a placeholder that the rules cannot vouch for either.
func (o *outliner) redact() {
	var tokens []*query.Pair
	for _, n := range o.tree.Nodes() {
		for i, option := range n.Options {
			if o.policy.traits.SkipTokens && strings.HasSuffix(option.Key, "skiptoken") && strings.Trim(option.Value, "0123456789") != "" {
				tokens = append(tokens, &n.Options[i])
			}
		}
	}
	o.tree.Redact()
	for _, token := range tokens {
		token.Value = "x/x"
	}
}

// target gives the view that a relation leads to, or nil.
func (o *outliner) target(from *compiledView, relation string) *compiledView {
	if from == nil {
		return nil
	}
	return o.view(from.Target(relation))
}

// dropRepeatedRows takes out the conditions that the gate itself once wrote. With
// placeholders for their values, they would read as filters on hidden columns.
func (o *outliner) dropRepeatedRows(n *query.Node, v *compiledView) {
	filters := &n.PathStart().Filters
	if len(*filters) == 0 {
		return
	}
	before, err := len(*filters), o.bindClaims(n, v)
	for i := 0; i < len(n.View.Conditions) && err == nil; i++ {
		n.View.Conditions[i], err = o.withLookups(&n.View.Conditions[i])
	}
	if err == nil {
		o.settleConditions(n)
	}
	o.RepeatsRows = o.RepeatsRows || len(*filters) < before
	n.View.Conditions = n.View.Conditions[:0]
}

// noteNames lists the relations, hops and columns, and reports whether all had room.
func (o *outliner) noteNames(views []*compiledView) (hadRoom bool) {
	room, related := maxOutlineBytes, map[string]*compiledView{}
	add := func(of *query.Node, name string, isRelation bool) bool {
		path := joinPath(string(of.AppendPath(nil, o.tree.Root)), name)
		switch room -= len(path) + 1; {
		case room < 0:
		case isRelation:
			related[path] = o.target(views[of.Index], name)
		default:
			o.Columns = append(o.Columns, path)
		}
		return room >= 0
	}
	hadRoom = !slices.ContainsFunc(o.tree.Nodes(), func(n *query.Node) bool {
		if n.Parent != nil && !add(n.Parent, n.Relation, true) {
			return true
		}
		// What a dialect only may take for a column is an alias: the caller's own text.
		n.Reads = slices.DeleteFunc(n.Reads, func(read query.Read) bool { return read.Instead != "" })
		if set := o.tree.FieldSet(n.View.Type); set != nil && n.Use == query.Embed {
			for _, name := range set.Names {
				n.Reads = append(n.Reads, query.Read{Name: name})
			}
		}
		return !n.EachColumn(func(of *query.Node, column query.Read) bool {
			v := views[of.Index]
			return add(of, column.Name, o.policy.traits.RelationsAsColumns && v != nil && v.Target(column.Name) != "")
		})
	})
	o.Relations, o.Columns = slices.Sorted(maps.Keys(related)), model.NewNameSet(o.Columns)
	for _, path := range o.Relations {
		if related[path] != nil {
			o.Hops = append(o.Hops, trace.Hop{Path: path, View: related[path]})
		}
	}
	return hadRoom
}
