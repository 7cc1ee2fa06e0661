package diff

import (
	"slices"
	"strings"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis/internal/base"
	"github.com/squidgate/squidgate/policy/analysis/internal/callers"
	"github.com/squidgate/squidgate/policy/internal/query"
)

// compareViews reports what callers get of e beyond what they get of was.
func (c *comparison) compareViews(was, e *policy.Entry) {
	c.reportGains(c.viewPairs(was, e), c.gainsOf, e.Name, c.gainWitness)
}

// gainSearch finds a witness of a gain among the callers who get a pair of
// views. They hold subject, unless that is [callers.Anyone].
type gainSearch func(g gain, pair viewPair, subject int) witness

// reportGains reports a gain once if all pairs have it, and else for each pair.
func (c *comparison) reportGains(pairs []viewPair, gainsOf func(viewPair) []gain, name string, search gainSearch) {
	var gains []gain
	having := map[gain][]viewPair{}
	for _, pair := range pairs {
		for _, g := range gainsOf(pair) {
			if having[g] == nil {
				gains = append(gains, g)
			}
			having[g] = append(having[g], pair)
		}
	}

	for _, g := range gains {
		report := func(w witness, role, who string) {
			change := g.change(name)
			change.Role, change.Summary = role, c.wording.gain(g, who)
			if w.account == callers.Anyone && c.reachesAnyone(g, having[g], role, search) {
				change.Summary += "; that includes anyone on the internet"
			}
			c.report(change, w)
		}
		if len(having[g]) == len(pairs) && c.reportForEveryone(g, pairs, search, report) {
			continue
		}
		for _, pair := range having[g] {
			c.reportForPair(g, pair, search, report)
		}
	}
}

// reachesAnyone reports whether callers with no credential get a gain that has been found for
// the holders of a role, or for no role in particular.
func (c *comparison) reachesAnyone(g gain, pairs []viewPair, role string, search gainSearch) bool {
	id := c.Anonymous
	if id == callers.Anyone || role != "" && !c.wider.Holding(role).Set.Has(id) {
		return false
	}
	return slices.ContainsFunc(pairs, func(pair viewPair) bool {
		needsClaim := g.kind == byRows && c.implies(c.wider.ForCaller(pair.wider.Rows, nil), pair.other.Rows)
		return !needsClaim && search(g, pair, id).target != ""
	})
}

// reportForEveryone tries the callers with no byRole item first.
func (c *comparison) reportForEveryone(g gain, pairs []viewPair, search gainSearch, report func(w witness, role, who string)) bool {
	best := noWitness
	for _, pair := range slices.Backward(pairs) {
		w := search(g, pair, callers.Anyone)
		if w.found() && w.account == callers.Anyone && (!best.found() || w.target != "") {
			best = w
			if w.target != "" {
				break
			}
		}
	}
	if best.found() {
		report(best, "", "")
	}
	return best.found()
}

// reportForPair names each role or account that leads to the pair by itself, but
// not those that contain one of these. Failing that, it names a combination.
func (c *comparison) reportForPair(g gain, pair viewPair, search gainSearch, report func(w witness, role, who string)) {
	class := c.callersGetting(pair)
	general := search(g, pair, callers.Anyone)
	if len(class.Needs) == 0 {
		if general.found() {
			report(general, "", "a caller with no byRole item")
		}
		return
	}

	subjects, namedOne := class.Singles(class.Needs[0].Holders.Set, callers.Anyone), false
	if !general.found() {
		subjects.IntersectionWith(c.Alone) // the search for anyone leaves out only these
	}
	for id := 0; subjects.TakeMin(&id); {
		w := search(g, pair, id)
		if c.AccountOf(id) == nil {
			subjects.DifferenceWith(callers.Intersection(c.wider.HoldersOfRole(id), c.other.HoldersOfRole(id)))
		}
		// An account that is new to the root has been reported for that.
		if !w.found() || c.AccountOf(id) != nil && failsRoleCheck(w.denial) {
			continue
		}
		role, who := "", c.nameOf(id)
		if c.AccountOf(id) == nil {
			role, who, namedOne = c.Names[id], who+c.besides(w, pair, id), true
		}
		report(w, role, who)
	}

	if caller, _ := c.Example(class, callers.Anyone); general.found() && !namedOne && (len(caller) > 1 || general.account == callers.Anyone) {
		var names []string
		for _, id := range caller {
			names = append(names, c.nameOf(id))
		}
		report(general, c.Names[caller[0]], "a caller with "+base.JoinInWords(names, "and")+c.besides(general, pair, caller...))
	}
}

// besides words the role that a witness needs beside those that lead to a byRole item, which
// gives no access by itself.
func (c *comparison) besides(w witness, pair viewPair, named ...int) string {
	var others []string
	for _, id := range w.caller {
		if !slices.Contains(named, id) && c.AccountOf(id) == nil && c.Names[id] != c.wider.Rest {
			others = append(others, c.Names[id])
		}
	}
	switch admitted := c.wider.Admitted(pair.wider.Written).Set; {
	case admitted.Has(c.RoleIDs[c.wider.Rest]) || slices.ContainsFunc(named, admitted.Has):
		return ""
	case others != nil:
		return ", together with a role such as " + base.JoinInWords(others, "and") + ","
	case w.target == "":
		return ", together with a role that reaches it,"
	}
	return ""
}

func failsRoleCheck(reason policy.Reason) bool {
	return reason == policy.APIRoleMissing || reason == policy.ConfigurationRoleMissing
}

// change starts the report of a gain in a configuration.
func (g gain) change(configuration string) Change {
	change := Change{Kind: g.kind, Configuration: configuration, field: g.field}
	switch g.kind {
	case byColumn:
		change.Column = g.name
	case byMethod:
		change.Method = g.name
	case byWrite:
		change.Method, change.Column = g.method, g.name
	case byArgument:
		change.Argument = g.name
	case byAnyRow:
		change.Relation = g.name
	case byRelation, byQualifier, byReference:
		change.Relation, change.field = g.name, fieldRelations
	}
	return change
}

// gainWitness is the gainSearch for a configuration that both policies have.
func (c *comparison) gainWitness(g gain, pair viewPair, subject int) witness {
	class, e := c.callersGetting(pair), pair.wider.Written
	request := probe{root: e}
	switch g.kind {
	case byMethod:
		request.method = exampleMethod(g.name, pair.other)
	case byColumn:
		request.column = exampleName(g.name, "any_column", pair.other.Columns.Has)
	case bySegments:
		request.mustDiffer = true
	case byArgument:
		request.mustDiffer = true
		if argument := pair.wider.Argument(g.name); argument != nil && argument.Free {
			request.sets = g.name
		}
	case byWrite:
		request.method, request.mustDiffer = g.method, true
		if g.wider == "" || g.name == "" {
			request.sets = exampleName(g.name, "any_column", pair.other.Write(g.method).Columns.Has)
		}
	}

	switch {
	case request.mustDiffer:
		return c.rootWitness(class, subject, request)
	case g.kind == byAnyRow:
		return c.keyWitness(g, class, subject, e)
	case !c.wider.HasViews():
		return c.squidWitness(g, pair, subject, request)
	case g.kind == byMethod && g.name != base.MethodGet:
		return c.rootWitness(class, subject, request) // a related configuration is only read
	case g.kind == byColumn && g.field == fieldRelations:
		if w := c.hopWitness(class, subject, request, nil); w.denial != "" || !w.found() {
			return w
		}
		return c.unprovenWitness(class, subject)
	case g.kind != byRelation && g.kind != byReference:
		return c.hopWitness(class, subject, request, nil)
	case g.name != unlisted:
		return c.hopWitness(class, subject, request, strings.Split(g.name, "."))
	}

	best := noWitness
	for _, path := range c.unlistedPaths(pair) {
		if w := c.hopWitness(class, subject, request, path); w.target != "" {
			return w
		} else if w.found() {
			best = w
		}
	}
	return best
}

// keyWitness finds a caller of the class from whom the table behind a relation of e hides no row.
// Its request is the half that is new: the write, or else the read.
func (c *comparison) keyWitness(g gain, class callers.Class, subject int, e *policy.Entry) witness {
	for _, whole := range c.wider.Split(class, c.wider.Entry(g.wider), func(v *base.View) bool { return !v.HidesRows() && c.wider.Embeddable(v) }) {
		w := c.rootWitness(whole, subject, probe{root: e, path: []string{g.name}})
		if w.found() && g.method != "" {
			w = c.rootWitness(whole, subject, probe{root: e, method: g.method, sets: exampleName(g.column, "any_column", func(string) bool { return false })})
		}
		if w.found() {
			return w
		}
	}
	return noWitness
}

// unlistedPaths lists the shortest paths of the wider policy that the other
// view's list refuses: one relation more than something that it permits.
func (c *comparison) unlistedPaths(pair viewPair) [][]string {
	permitted := [][]string{nil}
	for _, item := range base.SortedSet(pair.other.Entry.AllowedRelations) {
		if path := strings.Split(item, "."); pair.other.PermitsAll(path) && len(path) < query.MaxDepth {
			permitted = append(permitted, path)
		}
	}

	var paths [][]string
	for _, start := range permitted {
		hops := c.wider.Follow(pair.wider.Written, start)
		if hops == nil {
			continue
		}
		for _, link := range hops[len(start)].Relations {
			if path := append(slices.Clip(start), link.Name); !pair.other.PermitsAll(path) {
				paths = append(paths, path)
			}
		}
	}
	return paths
}

// exampleName turns unlisted into a name that is on no list.
func exampleName(name, stem string, isListed func(string) bool) string {
	if name != unlisted {
		return name
	}
	return base.UnusedName(stem, isListed)
}

// exampleMethod turns unlisted into a method that v refuses. No list can have TRACE.
func exampleMethod(method string, v *base.View) string {
	if method != unlisted {
		return method
	}
	methods := []string{base.MethodGet, "POST", "PUT", "PATCH", "DELETE", "OPTIONS", "TRACE"}
	return methods[slices.IndexFunc(methods, func(method string) bool { return !v.Allows(method) })]
}
