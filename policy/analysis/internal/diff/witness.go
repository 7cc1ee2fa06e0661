package diff

import (
	"cmp"
	"slices"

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
	// class, if set, is the only class of path to try.
	class *pathClass
}

// witness is a caller who gets something in the wider policy alone, and a
// request that shows it. The target is empty if no request could be confirmed.
type witness struct {
	caller []int
	// roles are the caller's own, and account is the first of its accounts, or anyone.
	roles       []string
	account     int
	accountName string

	method, target, route string
	claims                map[string]string
	denial                policy.Reason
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
	change.Target, change.Route, change.Claims, change.Denial = w.target, w.route, w.claims, w.denial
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
				w.target, w.route, w.denial = "", "", "" // no command takes two accounts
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
// request, so none can be invented. It prefers a path to a route. If the wider
// policy wants the request in another form, the witness has none.
func (c *comparison) confirm(caller []int, request probe) witness {
	name := request.root.Name
	w := witness{account: callers.Anyone, method: cmp.Or(request.method, callers.PlainestMethod(c.wider.ViewFor(request.root, caller).Allowed))}
	query := cmp.Or(request.query, c.wider.QueryAlong(name, request.path, request.column))

	classes := c.paths.classesTo(name)
	switch at := slices.IndexFunc(classes, func(class pathClass) bool { return class.other == "" }); {
	case request.class != nil:
		w.target = c.paths.path(*request.class, name) + query
	case at >= 0:
		w.target = c.paths.path(classes[at], name) + query
	case c.wider.HasViews():
		w.target, w.route = base.NamedPath(name, c.wider.Policy, c.other.Policy)+query, name
	default:
		w.target, w.route = c.routed+query, name
	}

	requestIn := func(x *callers.Index) policy.Request {
		return policy.Request{Roles: x.RolesOf(caller), Claims: c.ClaimsOf(caller), Method: w.method, Target: w.target, Configuration: w.route, CanRewrite: true}
	}
	tried := c.wider.Attempt(requestIn(c.wider))
	switch w.target = tried.Target; {
	case !tried.Reaches:
		return witness{account: callers.Anyone, method: w.method, refusal: tried.Reason}
	case !tried.Allowed():
		return c.withCaller(noWitness, caller)
	}
	if d := c.other.Decide(requestIn(c.other), c.other); !d.Allowed() {
		w.denial = d.Reason
	}
	w.claims = c.claimsFor(caller, request)
	return c.withCaller(w, caller)
}

// claimsFor gives an example of each claim that a probe needs in either policy.
func (c *comparison) claimsFor(caller []int, request probe) map[string]string {
	var claims map[string]string
	for _, x := range []*callers.Index{c.other, c.wider} {
		root := x.Entry(request.root.Name)
		if root == nil || c.ClaimsOf(caller) == nil {
			continue
		}
		for _, hop := range x.Follow(root, request.path) {
			for _, row := range x.ViewFor(hop, caller).Rows {
				if row.Claim == "" {
					continue
				}
				if claims == nil {
					claims = map[string]string{}
				}
				claims[row.Claim] = cmp.Or(row.Type, policy.StringValue).Example().Text
				if row.Issuer != "" {
					claims["iss"] = row.Issuer
				}
			}
		}
	}
	return claims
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
		classes[i] = classes[i].Needing(c.wider.Admitted(root), c.other.Admitted(c.other.Entry(root.Name))).Needing(c.wider.API, c.other.API)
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
		// A write cannot embed hidden rows, and a peer has no claims, by any path.
		if !query.IsWrite(w.method) && w.refusal != policy.ClaimMissing {
			failed.refusal = w.refusal
		}
	}
	return failed
}

// hopWitness finds a caller of the class who gets to the probe's root, directly
// or through relations, and goes on from there along beyond. If Decide refuses
// a way that should pass, another might, so the change stands unproven.
func (c *comparison) hopWitness(class callers.Class, subject int, request probe, beyond []string) witness {
	if _, found := c.Example(class, subject); !found {
		return noWitness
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
		if along.root, along.path = a.Root, slices.Concat(a.Path, beyond); len(a.Path) > 0 {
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
