// Package lint finds what is legal in a policy, but probably not meant.
package lint

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/paths"
	"github.com/squidgate/squidgate/internal/model/problem"
	"github.com/squidgate/squidgate/internal/model/view"
)

// Policy is a valid policy. Package policy documents the methods.
type Policy interface {
	Definition() model.Definition
	Entries() []*model.Entry
	Entry(name string) *model.Entry
	Predefined(name string) *model.Entry
	Required(*model.Entry) []string
	Granting(roles ...string) []string
	Holdable(role string) bool
	IsPublic(target string) bool
}

// Gate is a policy, and what only the code that enforces it can tell.
type Gate struct {
	Policy
	// The names of the built-in roles.
	Rest, DefaultAccess, Admin, Read string
	// NameIn gives the name of the configuration that a path leads to, or "".
	NameIn func(path string) string
	// Unenforceable says why the dialect cannot print a view, or is "".
	Unenforceable func(*view.View) string
}

type linter struct {
	Gate
	def      model.Definition
	traits   model.Traits
	entries  []*model.Entry
	lookups  map[string]*model.Lookup
	warnings problem.Problems

	// configurations holds those that were asked for by name.
	configurations map[string]*configuration
	// sources gives the entries that have a relation to each configuration.
	sources map[string][]*model.Entry
	// held gives, for each role, those named in any byRole that it is or contains.
	held map[string]model.NameSet
	// granting remembers, for a role, all that are it or contain it.
	granting map[string]model.NameSet
}

// Warnings lists a policy's warnings in file order.
func Warnings(gate Gate) problem.Problems {
	l := &linter{
		Gate: gate, def: gate.Definition(), entries: gate.Entries(),
		lookups: map[string]*model.Lookup{}, configurations: map[string]*configuration{}, sources: map[string][]*model.Entry{},
		held: map[string]model.NameSet{}, granting: map[string]model.NameSet{},
	}
	l.traits = model.TraitsOf(l.def.Dialect)
	l.indexByRole()
	for i := range l.def.Lookups {
		l.lookups[l.def.Lookups[i].Name] = &l.def.Lookups[i]
	}
	for _, e := range l.entries {
		for _, link := range e.Relations {
			l.sources[link.Configuration] = append(l.sources[link.Configuration], e)
		}
	}

	for _, e := range l.entries {
		c := l.compile(e)
		l.checkEntry(e)
		l.checkByRole(c)
		l.checkRelations(c)
		l.checkDialect(c)
		l.checkWrites(c)
	}
	l.checkConsoleRoles()
	l.checkPublicPaths()
	l.checkRouted()
	l.checkAccounts()
	l.checkAnonymous()
	l.checkLookupTables()
	l.checkTexts()
	return l.warnings.Sorted()
}

func (l *linter) warn(at model.Position, format string, args ...any) {
	problem.Add(&l.warnings, at, fmt.Sprintf(format, args...))
}

func (l *linter) checkConsoleRoles() {
	dataRoles := map[string]bool{l.Rest: true, l.DefaultAccess: true}
	for _, e := range l.entries {
		for _, role := range e.Roles {
			if role == l.Admin || role == l.Read {
				l.warn(e.At.Roles, "%q gives data access to the console role %q; use a role of its own", e.Name, role)
			} else {
				dataRoles[role] = true
			}
		}
	}
	givesData := model.NameSet(l.Granting(slices.Collect(maps.Keys(dataRoles))...))
	for _, role := range l.def.Roles {
		if (role.Name == l.Admin || role.Name == l.Read) && givesData.Has(role.Name) {
			l.warn(role.At, "the console role %q contains a role that gives data access", role.Name)
		}
	}
}

func (l *linter) checkPublicPaths() {
	for _, path := range l.def.PublicPaths {
		segments, open, _ := paths.ParsePrefix(path.Text) // the policy is valid
		if strings.ContainsAny(strings.Join(segments, ""), "*{") {
			l.warn(path.At, "the public path %q is matched exactly, not as a pattern; the only pattern is a final /**", path.Text)
		}
		if open {
			prefix, _, _ := strings.Cut(path.Text, "**")
			if !l.IsPublic(prefix) && !l.IsPublic(prefix+strings.Repeat("-/", 32)) {
				l.warn(path.At, "the public path %q covers nothing, because a template or a route matches every path below it; list each path exactly", path.Text)
			} else if l.opensFunctions(prefix) {
				l.warn(path.At, "the public path %q opens every function that this policy does not define to callers with no token, "+
					"and every table that Envoy serves under a further prefix; give a longer prefix, or list each path exactly", path.Text)
			}
		} else if c := l.configuration(l.NameIn(path.Text)); c != nil {
			l.warn(path.At, "the public path %q opens the configuration %q to callers with no token%s", path.Text, c.Name, l.lostByOpening(c))
		} else if l.traits.Rewrites && strings.HasSuffix(path.Text, "/$batch") {
			l.warn(path.At, "the public path %q opens every table to callers with no token, since a batch may hold any request", path.Text)
		}
	}
}

// lostByOpening says what else a public path to c gives away.
func (l *linter) lostByOpening(c *configuration) string {
	const instead = " To keep the checks, use an account with anonymous: true instead"
	related := ""
	if l.traits.Rewrites {
		related = ", of every related table too"
	}
	if slices.ContainsFunc(c.views, restricts) {
		return ", and its view stops applying there: anyone gets every column and row" + related + ", by any method." + instead
	} else if related != "" {
		return ": anyone gets every column and row" + related + ", by any method." + instead
	}
	return ""
}

// checkRouted finds a configuration whose route was forgotten, so that a wider one takes its paths.
func (l *linter) checkRouted() {
	if len(l.def.Paths) > 0 || len(l.def.Routes) == 0 {
		return
	}
	routed := map[string]bool{}
	for _, route := range l.def.Routes {
		routed[route.Configuration] = true
	}
	for _, e := range l.entries {
		if !routed[e.Name] && l.sources[e.Name] == nil {
			l.warn(e.At.Name, "no route leads to %q, so it applies only where Envoy names it; add one to routes", e.Name)
		}
	}
}

// opensFunctions reports whether a public prefix covers the path of any function, without saying so.
func (l *linter) opensFunctions(prefix string) bool {
	functions := l.traits.FunctionSegment + "/"
	return l.traits.FunctionSegment != "" && !strings.HasSuffix(prefix, "/"+functions) && slices.ContainsFunc(l.def.Paths, func(template model.Path) bool {
		call := strings.Replace(template.Text, paths.Placeholder, functions+"-", 1)
		return strings.HasPrefix(call, prefix) && l.IsPublic(call)
	})
}

func (l *linter) checkAccounts() {
	for _, a := range l.def.Accounts {
		if len(a.Roles) == 0 {
			l.warn(a.At, "the account %q has no roles", a.Name)
		}
		if a.Key != "" { // its claims are given to the caller, not matched
			continue
		}
		patterns := []string{a.Peer}
		for _, claim := range a.Claims {
			l.checkClaim(claim.Claim, a.At)
			patterns = append(patterns, claim.Value)
		}
		for _, pattern := range patterns {
			if strings.Contains(strings.TrimSuffix(pattern, "*"), "*") {
				l.warn(a.At, "in the account %q, the * inside %q matches only a real *; a pattern can only end in one", a.Name, pattern)
			}
		}
	}
}
