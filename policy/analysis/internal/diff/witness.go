package diff

import (
	"cmp"
	"slices"
	"time"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis/internal/base"
	"github.com/squidgate/squidgate/policy/analysis/internal/callers"
	"github.com/squidgate/squidgate/policy/internal/query"
)

// probe is a request without its caller.
type probe struct {
	root *policy.Entry
	// method is the plainest that the root allows, if empty.
	method string
	// path and column say what to ask for, unless query is set.
	path   []string
	column string
	query  string
	// sets is a column to write, or an argument to pass.
	sets string
	// mustDiffer is set if a request that both policies pass on alike shows nothing.
	mustDiffer bool
	// class, if set, is the only class of path to try.
	class *pathClass
}

// witness is a caller who gets something in the wider policy alone, and a
// request that shows it. The target is empty if no request could be confirmed.
type witness struct {
	caller []int
	// roles are the caller's own, and account is the first of its accounts, or [callers.Anyone].
	roles       []string
	account     int
	accountName string

	method, target, route, body string
	given                       base.Given
	// at is the time of the request, if an account's expiry matters.
	at string
	// denial is the other policy's, and told is what it says to the caller.
	denial, told policy.Reason
	// refusal is why the wider policy denied the probe, which makes it no witness.
	refusal policy.Reason
}

var noWitness = witness{account: callers.Anyone}

func (w witness) found() bool { return w.caller != nil }

// describe completes a change with the witness.
func (w witness) describe(change Change) Change {
	if w.account != callers.Anyone {
		change.Kind, change.Role, change.Account = byAccount, "", w.accountName
	}
	if w.method != base.MethodGet {
		change.RequestMethod = w.method
	}
	change.Roles = append([]string{}, w.roles...)
	change.Target, change.Route, change.Body, change.At, change.Denial = w.target, w.route, w.body, w.at, cmp.Or(w.told, w.denial)
	change.Claims, change.Lookups = w.given.Claims, w.given.Lookups
	return change
}

// withCaller gives a witness its caller, with the role for API access first.
func (c *comparison) withCaller(w witness, caller []int) witness {
	w.caller, w.roles, w.account = append([]int{}, caller...), nil, callers.Anyone
	for _, id := range slices.Backward(caller) {
		switch {
		case c.AccountOf(id) == nil && c.wider.API.Set.Has(id):
			w.roles = slices.Insert(w.roles, 0, c.Names[id])
		case c.AccountOf(id) == nil:
			w.roles = append(w.roles, c.Names[id])
		default:
			if w.account != callers.Anyone {
				w.target, w.route, w.body, w.denial = "", "", "", "" // no command takes two accounts
			}
			if from := c.AccountOf(id).From; !from.IsZero() {
				w.at = callers.DescribeTime(from)
			}
			w.account, w.accountName = id, c.Names[id]
		}
	}
	return w
}

// unprovenWitness stands for a change that some caller of the class may get,
// although no request has shown it.
func (c *comparison) unprovenWitness(class callers.Class, subject int) witness {
	if caller, found := c.Example(class, subject); found {
		return c.withCaller(noWitness, caller)
	}
	return noWitness
}

// confirm puts a probe to both policies. It is the only source of a witness's
// request, so none can be invented. If the wider policy wants the request in another
// form, the witness has none.
func (c *comparison) confirm(caller []int, request probe) witness {
	ask := base.Ask{
		Request: policy.Request{Roles: c.wider.RolesOf(caller), Claims: c.ClaimsOf(caller), Method: request.method},
		Root:    c.wider.ViewFor(request.root, caller), Place: c.placeOf(request), Sets: request.sets,
		Rest: cmp.Or(request.query, c.wider.QueryAlong(request.root.Name, request.path, request.column)),
	}
	tried := c.wider.Try(ask)
	ask.Method = tried.Request.Method
	if !tried.Reaches() {
		return witness{account: callers.Anyone, method: ask.Method, refusal: tried.Reason}
	}

	// A witness has claims that a command can be given, in place of the stand-ins.
	var account *policy.Account
	if at := slices.IndexFunc(caller, c.AccountSet.Has); at >= 0 {
		account = c.AccountOf(caller[at]).Account
	}
	given, best := c.needsOf(caller, request, ask.Method), noWitness
	ask.Claims = given.RealClaims(account, ask.Claims)
	for a := range c.wider.Attempts(ask) {
		if a.Service != base.Served {
			continue
		}
		r := a.Request
		r.Roles = c.other.RolesOf(caller)
		d := c.other.DecideMadeUp(r)
		w := witness{method: r.Method, target: r.Target, route: r.Configuration, body: r.Body, given: given}
		if !d.Allowed() {
			w.denial = d.Reason
			if account != nil && account.Anonymous {
				r.Roles, r.Anonymous, r.Now = nil, true, c.AccountOf(caller[0]).From.Add(time.Nanosecond)
				w.told = c.other.DecideMadeUp(r).Reason
			}
			return c.withCaller(w, caller)
		}
		if best.target == "" && (!request.mustDiffer || !sameForward(a.Forward, d.Forward) || len(given.Lookups) > 0) {
			best = w
		}
	}
	return c.withCaller(best, caller)
}

func sameForward(a, b *policy.Forward) bool {
	return a == b || a != nil && b != nil && a.Target == b.Target && a.Body == b.Body
}

// placeOf prefers a path that leads to the probe's root, and to no other configuration in
// the other policy, to the proxy's naming it.
func (c *comparison) placeOf(request probe) base.Place {
	if class := cmp.Or(request.class, c.at); class != nil {
		return class.Place
	}
	for _, class := range c.paths.classesTo(request.root) {
		if class.other == "" {
			return class.Place
		}
	}
	place := c.wider.PlaceOf(request.root)
	place.Beside = c.other.Policy
	if place.Route == nil && !c.wider.HasViews() {
		place.Segments = []string{base.UnusedName("route", c.paths.isTaken)}
	}
	return place
}

// needsOf gives an example of each claim and lookup that a probe needs in either policy.
func (c *comparison) needsOf(caller []int, request probe, method string) (given base.Given) {
	add := func(x *callers.Index, root *policy.Entry) {
		for _, hop := range x.Follow(root, request.path) {
			given.Add(x.Model, x.ViewFor(hop, caller).Conditions(method))
		}
	}
	if was := c.counterpart(request.root); was != nil {
		add(c.other, was)
	}
	add(c.wider, request.root)
	return given
}

// maxTries bounds the search for one witness. Past it, the change is reported
// without one.
const maxTries = 256

// rootClasses returns the parts of a class that can ask for root in the wider
// policy, those that may read it first. Their examples pass the role checks of
// the other policy too if they can, which shows the change to be the cause.
func (c *comparison) rootClasses(class callers.Class, root *policy.Entry) []callers.Class {
	classes := c.wider.UsingRoot(class, root)
	for i := range classes {
		classes[i] = classes[i].Needing(c.wider.Admitted(root), c.other.Admitted(c.counterpart(root))).Needing(c.wider.API, c.other.API)
	}
	return classes
}

// rootWitness finds a caller of the class for whom the wider policy allows a probe.
func (c *comparison) rootWitness(class callers.Class, subject int, request probe) witness {
	failed := noWitness
	for _, caller := range c.Examples(c.rootClasses(class, request.root), subject) {
		w := c.confirm(caller, request)
		if w.found() {
			return w
		}
		// A write cannot embed hidden rows, and a caller that lacks a claim lacks it on every path.
		if !query.IsWrite(w.method) && w.refusal != policy.ClaimMissing {
			failed.refusal = w.refusal
		}
	}
	return failed
}

// anyWitness is rootWitness among all callers.
func (c *comparison) anyWitness(request probe) witness {
	return c.rootWitness(callers.Class{}, callers.Anyone, request)
}

// hopWitness finds a caller of the class who gets to the probe's root, directly
// or through relations, and goes on from there along beyond. If Decide refuses
// a way that should pass, another might, so the change stands unproven.
func (c *comparison) hopWitness(class callers.Class, subject int, request probe, beyond []string) witness {
	if _, found := c.Example(class, subject); !found {
		return noWitness
	}
	if c.at != nil {
		request.path = beyond
		return c.rootWitness(class, subject, request)
	}
	search := class
	if subject != callers.Anyone {
		search = class.Needing(c.wider.Only(subject), nil)
	}

	tries, unsure, byAccount := 0, false, noWitness
	for a := range c.wider.Ways([]*policy.Entry{request.root}, beyond, search) {
		if tries++; tries > maxTries {
			unsure = true
			break
		}
		along := request
		along.root, along.path = a.Root, slices.Concat(a.Path, beyond)
		if len(a.Path) > 0 {
			along.method = ""
		}
		switch w := c.rootWitness(a.Callers, subject, along); {
		case w.found() && (w.account == callers.Anyone || w.account == subject):
			if w.target != "" {
				return w
			}
			unsure = true
		case w.found() && !byAccount.found():
			byAccount = w
		default:
			unsure = unsure || w.refusal != ""
		}
	}
	if unsure {
		return c.unprovenWitness(class, subject)
	}
	return byAccount
}
