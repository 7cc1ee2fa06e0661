package policy

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/problem"
	"github.com/squidgate/squidgate/policy/internal/query"
)

// The values of backendFilters.
const filtersItems, filtersToOne = "items", "toOne"

func unknownDialect(d Dialect, at Position) Problems {
	var names []string
	for _, name := range model.Dialects(nil) {
		names = append(names, string(name))
	}
	return Problems{{Position: at, Message: fmt.Sprintf("unknown dialect %.40q: use one of %s", d, strings.Join(model.NewNameSet(names), ", "))}}
}

// checkSettings checks the top-level keys that depend on the dialect.
func (p *Policy) checkSettings(problems *Problems) {
	p.checkAnonymousRoles(problems)
	def := &p.def
	switch {
	case def.Schema != "" && !p.traits.Profiles:
		problem.Add(problems, def.At.Schema, notInDialect("schema", def.Dialect))
	case strings.ContainsFunc(def.Schema, func(r rune) bool { return r <= ' ' || r > '~' || r == ',' }):
		problem.Add(problems, def.At.Schema, "schema must be one word of ASCII, since it travels in a header")
	}
	for _, key := range def.Parameters {
		if p.dialect.OwnsKey(key) {
			problem.Add(problems, def.At.Parameters, fmt.Sprintf("%.140q has a meaning in the %s dialect, so it cannot be accepted unjudged; take it out of parameters", key, p.Dialect()))
		} else if !isPlainText(key) {
			problem.Add(problems, def.At.Parameters, fmt.Sprintf("%.140q is not a valid parameter: it must be text with no control characters", key))
		}
	}
	if def.BackendFilters != nil && !p.traits.UncertainFilters {
		problem.Add(problems, def.At.BackendFilters, notInDialect("backendFilters", def.Dialect))
	}
	if def.OpaqueSkipTokens && !p.traits.SkipTokens {
		problem.Add(problems, def.At.OpaqueSkipTokens, notInDialect("opaqueSkipTokens", def.Dialect))
	}
	for _, place := range def.BackendFilters {
		if place != filtersItems && place != filtersToOne {
			problem.Add(problems, def.At.BackendFilters, fmt.Sprintf("%.140q is not a value of backendFilters: use %s or %s", place, filtersItems, filtersToOne))
		}
	}
}

func notInDialect(key string, d Dialect) string {
	return fmt.Sprintf("%s has no meaning in the %s dialect; remove it, or set dialect to that of your API", key, model.OrDefault(d))
}

func isPlainText(text string) bool {
	return text != "" && utf8.ValidString(text) && !strings.ContainsFunc(text, unicode.IsControl)
}

func (p *Policy) checkEntries(problems *Problems) {
	entries, c := p.def.Entries, p.newChecker()
	c.checkLookups(p.def.Lookups)
	type layers struct{ first, twin *Entry }
	seen := make(map[string]layers, len(entries))
	for i := range entries {
		e := &entries[i]
		c.Problems = append(c.Problems, p.checkEntry(e)...)
		for _, link := range e.Relations {
			switch target := p.Entry(link.Configuration); {
			case !p.traits.Rewrites || !ValidName(link.Configuration):
			case target == nil:
				c.add(link.At, fmt.Sprintf("the relation %.140q of %q leads to %q, which is not defined", link.Name, e.Name, link.Configuration))
			case target.Arguments != nil:
				c.add(link.At, fmt.Sprintf("the relation %.140q of %q leads to the function %q; lead it to the table whose rows it gives", link.Name, e.Name, link.Configuration))
			}
		}
		key := query.Fold(e.Name)
		l := seen[key]
		switch {
		case l.first == nil:
			seen[key] = layers{first: e}
		case l.first.Name != e.Name:
			problem.Add(problems, e.At.Name, fmt.Sprintf("%q differs only by case from %q%s", e.Name, l.first.Name, problem.Where(l.first.At.Name)))
		case l.first.Predefined == e.Predefined:
			problem.Add(problems, e.At.Name, definedTwice("configuration", e.Name, l.first.At.Name))
		case l.twin != nil:
			problem.Add(problems, e.At.Name, definedTwice("configuration", e.Name, l.twin.At.Name))
		default:
			seen[key] = layers{l.first, e}
		}
	}
	*problems = append(*problems, c.Problems...)
}

func checkNames(kind string, names []string, at Position, problems *Problems) {
	for _, name := range names {
		if !ValidName(name) {
			problem.Add(problems, at, fmt.Sprintf("%.140q is not a valid %s name: use 1 to 128 of A-Z, a-z, 0-9, _ and -", name, kind))
		}
	}
}

// checkRoleNames is lenient because identity providers name groups freely.
func checkRoleNames(names []string, at Position, problems *Problems) {
	for _, name := range names {
		if !isPlainText(name) {
			problem.Add(problems, at, fmt.Sprintf("%.140q is not a valid role name: it must be text with no control characters", name))
		}
	}
}

func checkRoles(roles []Role, problems *Problems) {
	byName := make(map[string]*Role, len(roles))
	for i := range roles {
		role := &roles[i]
		checkRoleNames([]string{role.Name}, role.At, problems)
		checkRoleNames(role.Contains, role.At, problems)
		if first := byName[role.Name]; first != nil {
			problem.Add(problems, role.At, definedTwice("role", role.Name, first.At))
			continue
		}
		byName[role.Name] = role
	}

	const finished = -1
	depth := make(map[string]int, len(roles)) // place on the chain, from 1
	var chain []string
	var visit func(role *Role)
	visit = func(role *Role) {
		chain = append(chain, role.Name)
		depth[role.Name] = len(chain)
		for _, name := range role.Contains {
			if at := depth[name]; at > 0 {
				problem.Add(problems, role.At, "containment cycle: "+describeCycle(chain[at-1:], " contains "))
			} else if next := byName[name]; next != nil && at != finished {
				visit(next)
			}
		}
		depth[role.Name] = finished
		chain = chain[:len(chain)-1]
	}
	for i := range roles {
		if depth[roles[i].Name] == 0 {
			visit(&roles[i])
		}
	}
}

func describeCycle(cycle []string, verb string) string {
	const shown = 10
	names := slices.Clone(cycle[:min(len(cycle), shown)])
	if len(cycle) > shown {
		names = append(names, "...")
	}
	return strings.Join(append(names, cycle[0]), verb)
}

func definedTwice(kind, name string, first Position) string {
	return fmt.Sprintf("duplicate %s %q: it is already defined%s", kind, name, problem.Where(first))
}
