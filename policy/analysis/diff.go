package analysis

import (
	"cmp"
	"slices"

	"github.com/squidgate/squidgate/policy"
)

// Difference is what replacing one policy with another does.
type Difference struct {
	// Widened is empty exactly when the new policy allows no request that the
	// old one denies, and Narrowed the other way round. Both are sorted by
	// configuration.
	Widened  []Change `json:"widened"`
	Narrowed []Change `json:"narrowed"`
	// Changed is what decides no request but may alter the data that it gets,
	// or who may use the console.
	Changed []Edit `json:"changed"`
}

// Empty reports whether the two policies do the same.
func (d Difference) Empty() bool { return len(d.Widened)+len(d.Narrowed)+len(d.Changed) == 0 }

// The values of [Change.Kind].
const (
	byConfiguration = "configuration"
	byRole          = "role"
	byAPIAccess     = "api_access"
	byRelation      = "relation"
	byQualifier     = "qualifier"
	byPath          = "path"
	byPublicPath    = "public_path"
)

// Change is one widening or narrowing, with a request that proves it.
type Change struct {
	// Configuration is empty for a public path that names none.
	Configuration string `json:"configuration"`
	// Kind says what holds in only one policy:
	//   - configuration: it has the configuration, and Role reaches it.
	//   - role: Role passes check 3.
	//   - api_access: Role passes check 1.
	//   - relation: the configuration's list admits Relation. That holds under
	//     its name from other configurations too.
	//   - qualifier: the list binds relations asked for under the configuration's
	//     name. The witness starts from some other configuration.
	//   - path: a path leads to the configuration.
	//   - public_path: a path needs no token.
	Kind string `json:"kind"`
	// Role is who gains or loses. It is empty if that is every caller who
	// reaches the configuration.
	Role string `json:"role,omitempty"`
	// Relation is what is gained or lost. It is "*" for all that are not listed.
	Relation string `json:"relation,omitempty"`
	// Summary says it in words, without the configuration's name.
	Summary string `json:"summary"`

	// Roles and Target are the witness: one policy allows it, and the other
	// denies it with Denial. Route is set where no path shows the change, and
	// is then the request's [policy.Request.Configuration].
	Roles  []string      `json:"roles"`
	Target string        `json:"target"`
	Route  string        `json:"route_configuration,omitempty"`
	Denial policy.Reason `json:"denial"`
}

// Diff compares what two policies allow, over every set of roles and every
// request. How and where the policies were written makes no difference.
func Diff(before, after *policy.Policy) Difference {
	old, next := newModel(before), newModel(after)
	return Difference{
		Widened:  compare(next, old, gained),
		Narrowed: compare(old, next, lost),
		Changed:  edits(old, next),
	}
}

// comparison finds what wider allows and other denies. A narrowing is the same
// search with the policies swapped.
type comparison struct {
	wider, other *model
	words        wording
	ways         *wayFinder
	routed       string // a path that is public in neither
	callers      map[[2]string]callers
	found        []Change
}

func compare(wider, other *model, words wording) []Change {
	c := &comparison{
		wider: wider, other: other, words: words,
		ways:    newWayFinder(wider, other),
		routed:  privatePath(wider.Policy, other.Policy),
		callers: map[[2]string]callers{},
		found:   []Change{},
	}
	entries := wider.Entries()
	for _, e := range entries {
		for _, gain := range c.gains(other.Entry(e.Name), e) {
			c.prove(gain, e.Name)
		}
		c.comparePaths(e)
	}
	c.compareQualifiers(entries)
	for _, path := range without(publicPathsOf(wider.Policy), publicPathsOf(other.Policy)) {
		c.confirm(Change{Kind: byPublicPath, Configuration: wider.openedBy(path), Roles: []string{}}, path, "")
	}
	slices.SortStableFunc(c.found, func(a, b Change) int { return cmp.Compare(a.Configuration, b.Configuration) })
	return c.found
}

// comparePaths looks at the paths that lead to e in the wider policy alone.
func (c *comparison) comparePaths(e *policy.Entry) {
	if c.other.Entry(e.Name) == nil {
		return // all of it is new, by whatever path
	}
	for _, w := range c.ways.waysTo(e.Name) {
		if w.same {
			continue
		}
		for _, gain := range c.gains(c.other.Entry(w.other), e) {
			change := Change{Kind: byPath, Configuration: e.Name, Roles: gain.Roles, Target: gain.Target}
			if c.confirm(change, c.ways.path(w, e.Name), w.template) {
				break
			}
		}
	}
}

// prove finds a path to root for a change whose Target is only a query so far.
func (c *comparison) prove(change Change, root string) {
	for _, w := range c.ways.waysTo(root) {
		if c.confirm(change, c.ways.path(w, root), w.template) {
			return
		}
	}
	change.Route = root
	c.confirm(change, c.routed, "")
}

// confirm is the only way into the result, so no change can be invented.
func (c *comparison) confirm(change Change, path, template string) bool {
	change.Target = path + change.Target
	request := policy.Request{Roles: policy.NewRoles(change.Roles...), Target: change.Target, Configuration: change.Route}
	denial := c.other.Decide(request, c.other)
	if denial.Allowed() || !c.wider.Decide(request, c.wider).Allowed() {
		return false
	}
	change.Denial, change.Summary = denial.Reason, c.words.summary(change, template)
	c.found = append(c.found, change)
	return true
}
