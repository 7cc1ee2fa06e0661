package policy

import (
	"maps"
	"slices"
	"strings"
)

// Policy is a valid, immutable policy, safe for concurrent use. What its
// methods return is shared with it and must not be changed.
type Policy struct {
	def        Definition
	templates  templates
	public     map[string]bool
	containers map[string][]string // role -> the roles that contain it directly
	apiAccess  nameSet
	inEffect   map[string]*Entry
	predefined map[string]*Entry
	mixedCase  map[string]string // lower-case form -> name, for names with capitals
}

// New checks a definition and takes ownership of it. The error is [Problems].
func New(def Definition) (*Policy, error) {
	var problems Problems
	p := &Policy{
		def:        def,
		templates:  parseTemplates(def.Paths, &problems),
		public:     parsePublicPaths(def.PublicPaths, &problems),
		containers: map[string][]string{},
		inEffect:   make(map[string]*Entry, len(def.Entries)),
		predefined: map[string]*Entry{},
		mixedCase:  map[string]string{},
	}
	checkRoles(def.Roles, &problems)
	checkEntries(def.Entries, &problems)
	if len(problems) > 0 {
		return nil, problems.Sorted()
	}

	for _, role := range def.Roles {
		for _, contained := range role.Contains {
			p.containers[contained] = append(p.containers[contained], role.Name)
		}
	}
	p.apiAccess = p.Granting(p.RoleName(Rest))
	for i := range def.Entries {
		e := &def.Entries[i]
		if e.Predefined {
			p.predefined[e.Name] = e
		}
		if !e.Predefined || p.inEffect[e.Name] == nil {
			p.inEffect[e.Name] = e
		}
		if lower := fold(e.Name); lower != e.Name {
			p.mixedCase[lower] = e.Name
		}
	}
	return p, nil
}

// Definition returns the policy as written.
func (p *Policy) Definition() Definition { return p.def }

// Entry returns the entry in effect for name: the custom one, else the
// predefined one, else nil.
func (p *Policy) Entry(name string) *Entry { return p.inEffect[name] }

// Predefined returns the predefined entry for name, replaced or not, or nil.
func (p *Policy) Predefined(name string) *Entry { return p.predefined[name] }

// Entries lists the entries in effect, by name.
func (p *Policy) Entries() []*Entry {
	return slices.SortedFunc(maps.Values(p.inEffect), func(a, b *Entry) int { return strings.Compare(a.Name, b.Name) })
}

// IsPublic reports whether target passes with no token.
func (p *Policy) IsPublic(target string) bool { return len(p.public) > 0 && p.public[pathOf(target)] }
