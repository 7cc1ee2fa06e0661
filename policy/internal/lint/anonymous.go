package lint

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/view"
)

// visitor is the caller with no token, who has the roles of all anonymous accounts.
type visitor struct {
	*linter
	roles []string
	// admitted holds the configurations that it may ask for, and walked the states in
	// which relations have been followed.
	admitted, walked map[string]bool
}

// checkAnonymous finds what callers with no token reach though no role says so, and
// all that they may write.
func (l *linter) checkAnonymous() {
	v := visitor{linter: l, admitted: map[string]bool{}, walked: map[string]bool{}}
	var first *model.Account
	for i, a := range l.def.Accounts {
		if a.Anonymous && len(a.Roles) > 0 {
			v.roles, first = append(v.roles, a.Roles...), cmp.Or(first, &l.def.Accounts[i])
		}
	}
	if first == nil {
		return
	}
	if !v.holdsAny(l.Rest) {
		l.warn(first.At, "the anonymous account %q reaches nothing, since it lacks the role %s", first.Name, l.Rest)
		return
	}

	var roots []*view.View
	for _, e := range l.entries {
		admitting := l.admitting(e)
		if !v.holdsAny(admitting...) {
			continue
		}
		v.admitted[e.Name] = true
		byName := v.holdsAny(slices.DeleteFunc(admitting, func(role string) bool { return role == l.Rest })...)
		root := v.viewOf(e.Name)
		if !byName && (root.Methods == nil || len(root.Methods) > 0) {
			l.warn(e.At.Roles, "callers with no token reach %q, only because it admits everyone with %s; name the roles that are meant", e.Name, l.Rest)
		}
		v.checkWriteMethods(root)
		roots = append(roots, root)
	}
	for _, root := range roots {
		if root.Allows("GET") || root.IsFunction() {
			v.follow(root, nil)
		}
	}
}

func (v *visitor) holdsAny(roles ...string) bool {
	return slices.ContainsFunc(v.roles, func(own string) bool { return v.grantsAny(own, roles) })
}

func (v *visitor) viewOf(name string) *view.View {
	c := v.configuration(name)
	return c.views[c.pick(v.roles...)]
}

func (v *visitor) checkWriteMethods(root *view.View) {
	methods := writeMethods(root)
	if root.Methods == nil {
		methods = "any method"
	}
	if methods != "" {
		v.warn(root.Entry.At.Methods, "callers with no token may use %s on %q; unless anyone may do that, give their role a byRole item with methods: [GET]", methods, root.Entry.Name)
	}
}

// follow goes along each relation of a view. allowed lists the paths from here that
// the views before it allow, and is nil if none of them is restricted.
func (v *visitor) follow(from *view.View, allowed []string) {
	e := from.Entry
	if allowed != nil {
		allowed = slices.DeleteFunc(allowed, func(path string) bool { return !from.Permits(path) })
	} else if e.RelationsRestricted {
		allowed = append([]string{}, e.AllowedRelations...)
	}
	state := fmt.Sprintf("%s %#v", e.Name, allowed)
	if v.walked[state] {
		return
	}
	v.walked[state] = true

	for _, name := range e.References {
		if !v.admitted[name] && v.Entry(name) != nil {
			v.warn(e.At.References, "callers with no token get data of %q, only because %q references it; if that is meant, add their role to %[1]q", name, e.Name)
		}
	}
	for _, link := range e.Relations {
		to := v.viewOf(link.Configuration)
		if allowed != nil && !slices.Contains(allowed, link.Name) || !to.Reachable() {
			continue
		}
		if !v.admitted[link.Configuration] {
			v.warn(link.At, "callers with no token reach %q, only through the relation %q of %q; if that is meant, add their role to %[1]q, and if not, restrict their relations in byRole",
				link.Configuration, link.Name, e.Name)
		}
		v.follow(to, below(allowed, link.Name))
	}
}

// below gives the rest of each path that starts with a relation. Nil stays nil.
func below(paths []string, relation string) []string {
	if paths == nil {
		return nil
	}
	rests := []string{}
	for _, path := range paths {
		if rest, found := strings.CutPrefix(path, relation+"."); found {
			rests = append(rests, rest)
		}
	}
	return rests
}
