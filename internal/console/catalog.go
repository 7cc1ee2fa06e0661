package console

import (
	"cmp"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis"
)

// kind says where the entry in effect comes from.
type kind string

const (
	predefined kind = "predefined"
	custom     kind = "custom"
	overriding kind = "overriding" // custom, in the place of a predefined one
)

var kinds = []kind{predefined, custom, overriding}

func kindOf(p *policy.Policy, e *policy.Entry) kind {
	switch {
	case e.Predefined:
		return predefined
	case p.Predefined(e.Name) != nil:
		return overriding
	}
	return custom
}

// catalog is what the pages need to know about one policy, worked out once, so
// that turning a page of a large policy does not sort it again.
type catalog struct {
	policy *policy.Policy
	// live is the policy without the accounts that have ended. The analysis reads no clock,
	// so this is what it is asked about, until the next account ends.
	live      *policy.Policy
	nextToEnd *policy.Account
	// open is set if some request may pass with no token.
	open bool

	rows     []*row              // by name
	roles    []string            // those that give access to anything, or change a view
	accounts []*policy.Account   // by name
	routes   map[string][]string // the paths to each configuration
}

type row struct {
	*policy.Entry
	Kind       kind
	Required   []string
	searchText string // what a search looks in
	allColumns bool   // for some callers at least
}

func (c *console) catalogOf(v *visit) *catalog {
	known := c.catalog.Load()
	if known == nil || known.policy != v.policy || known.nextToEnd != nil && hasEnded(known.nextToEnd) {
		known = newCatalog(v.policy)
		c.catalog.Store(known)
	}
	return known
}

func newCatalog(p *policy.Policy) *catalog {
	def := p.Definition()
	c := &catalog{policy: p, live: p, open: len(def.PublicPaths) > 0, routes: map[string][]string{}}
	for _, route := range def.Routes {
		c.routes[route.Configuration] = append(c.routes[route.Configuration], route.Path)
	}

	var roles []string
	public := publicPathsTo(p)
	for _, e := range p.Entries() {
		r := &row{Entry: e, Kind: kindOf(p, e), Required: p.Required(e), allColumns: e.Columns == nil || public[e.Name] != ""}
		named, words := slices.Clone(r.Required), slices.Concat([]string{e.Name, e.Description}, c.routes[e.Name], searchWords(e))
		for i, item := range e.ByRole {
			named, words = append(named, item.Roles...), append(words, searchWords(new(policy.Entry).With(&e.ByRole[i]))...)
			r.allColumns = r.allColumns || item.Columns != nil && *item.Columns == nil
		}
		r.searchText = strings.ToLower(strings.Join(append(words, named...), " "))
		c.rows, roles = append(c.rows, r), append(roles, named...)
	}
	c.roles = p.Granting(model.NewNameSet(roles)...)
	c.addAccounts(def)
	return c
}

// publicPathsTo gives, for each configuration that a public path opens, one such path.
func publicPathsTo(p *policy.Policy) map[string]string {
	paths := map[string]string{}
	if len(p.Definition().PublicPaths) > 0 {
		for _, opening := range analysis.FindReach(p, analysis.ReachQuery{Roles: policy.NewRoles()}).Public {
			paths[opening.Name] = opening.Path
		}
	}
	return paths
}

// searchWords are the names of the columns, relations, arguments and lookups that e has.
func searchWords(e *policy.Entry) []string {
	words := slices.Concat(e.AllowedRelations, e.Columns)
	for _, link := range e.Relations {
		words = append(words, link.Name)
	}
	for _, write := range e.Writes {
		if write.Columns != nil {
			words = append(words, *write.Columns...)
		}
	}
	for _, argument := range e.Arguments {
		words = append(words, argument.Name)
	}
	for test := range model.AllConditions(e).Tests() {
		words = append(words, test.Column, test.Lookup)
	}
	return words
}

func (c *catalog) addAccounts(def policy.Definition) {
	var live []policy.Account
	for _, account := range def.Accounts {
		if c.accounts = append(c.accounts, &account); hasEnded(&account) {
			continue
		}
		live, c.open = append(live, account), c.open || account.Anonymous
		if !account.Expires.IsZero() && (c.nextToEnd == nil || account.Expires.Before(c.nextToEnd.Expires)) {
			c.nextToEnd = &account
		}
	}
	slices.SortFunc(c.accounts, func(a, b *policy.Account) int { return strings.Compare(a.Name, b.Name) })
	if len(live) < len(def.Accounts) {
		def.Accounts = live
		without, _ := policy.New(def) // nothing depends on an account, so it is as valid as before
		c.live = cmp.Or(without, c.policy)
	}
}

// search lists the rows that hold every word, in any letter case. An empty
// kind is any.
func (c *catalog) search(words string, only kind) ([]*row, error) {
	if only != "" && !slices.Contains(kinds, only) {
		return nil, badRequest("kind must be predefined, custom or overriding.")
	}
	matches, err := matcher(words)
	if err != nil {
		return nil, err
	}
	return slices.DeleteFunc(slices.Clone(c.rows), func(r *row) bool { return only != "" && r.Kind != only || !matches(r.searchText) }), nil
}

// matcher returns the test of whether text in lower case holds every word.
func matcher(words string) (func(text string) bool, error) {
	if len(words) > 512 {
		return nil, badRequest("A search may be 512 bytes long.")
	}
	wanted := strings.Fields(strings.ToLower(words))
	return func(text string) bool {
		return !slices.ContainsFunc(wanted, func(word string) bool { return !strings.Contains(text, word) })
	}, nil
}
