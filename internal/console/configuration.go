package console

import (
	"cmp"
	"context"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/cli/input"
	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/internal/policyfile"
	"github.com/squidgate/squidgate/internal/policyfile/policynames"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis"
)

const referrersPerPage, audienceRolesPerPage = 20, 200

type configurationPage struct {
	frame
	row
	definition
	// Replaced is the predefined entry that an overriding one hides.
	Replaced *policy.Entry
	Routes   []string
	// Undefined has the references that lead nowhere.
	Undefined map[string]bool

	// Problem says why the question about the audience cannot be asked.
	Problem   string
	Audience  analysis.Audience
	Direct    paged[string]
	Referrers paged[analysis.Referrer]
	// From, if set, is the only referrer that is shown, with its lists whole.
	From string

	// Example is a request for it, and Refused has the answer to each relation that its
	// caller cannot simply ask for.
	Example       trial
	Refused       map[string]*policy.Decision
	Curl, TryLink string

	Done, ReadOnly string
}

func (c *console) showConfiguration(v *visit) error {
	all, query := c.catalogOf(v), v.URL.Query()
	p := all.live
	e := p.Entry(v.PathValue("name"))
	if e == nil {
		return v.notFound(errNoEntry)
	}
	page := configurationPage{
		frame:      c.frame(v, e.Name, "list"),
		row:        row{Entry: e, Kind: kindOf(p, e), Required: p.Required(e)},
		definition: define(p, e),
		Routes:     all.routes[e.Name],
		Undefined:  map[string]bool{},
		From:       query.Get("from"),
		ReadOnly:   c.readOnly(v, policyfile.Custom(p, e.Name)),
		Done:       c.takeDone(v, e.Name),
	}
	if page.Kind == overriding {
		page.Replaced = p.Predefined(e.Name)
	}
	for _, name := range e.References {
		page.Undefined[name] = p.Entry(name) == nil
	}

	err := page.findAudience(v.Context(), p, analysis.AudienceQuery{
		Configuration: e.Name, Column: strings.TrimSpace(query.Get("column")), Method: strings.ToUpper(strings.TrimSpace(query.Get("method"))),
		From: page.From, Brief: true,
	})
	if err == nil {
		err = page.findExample(v.Context(), p)
	}
	if err != nil {
		return err
	}
	page.Direct = pageOf(page.Audience.Roles, audienceRolesPerPage, query, "rolePage")
	page.Referrers = pageOf(page.Audience.Referrers, referrersPerPage, query, "page")
	page.Curl, page.TryLink = page.Example.curl(), page.Example.link(c.root)
	return c.pages.configuration.write(v.w, http.StatusOK, page)
}

// findAudience refuses a misspelt question, to which the answer would be "nobody".
func (page *configurationPage) findAudience(ctx context.Context, p *policy.Policy, q analysis.AudienceQuery) (err error) {
	if q.Method != "" {
		err = input.CheckMethod(q.Method)
	}
	if q.Column != "" {
		err = cmp.Or(err, input.CheckColumn(p, q.Column))
	}
	if err != nil {
		page.Problem, page.Audience = sentence("this cannot be asked: "+err.Error()), analysis.Audience{Column: q.Column, Method: q.Method}
		return nil
	}
	page.Audience, err = analysis.FindAudienceContext(ctx, p, q)
	return err
}

// findExample makes up a request for the configuration, and asks the gate about each of its
// relations, since a relation that is listed can still be refused. The example takes
// the first allowed relation that works.
func (page *configurationPage) findExample(ctx context.Context, p *policy.Policy) error {
	e := page.Entry
	caller := analysis.ReachQuery{Roles: plainCaller(p, e), Brief: true}
	matrix, err := analysis.FindMatrix(ctx, p, []analysis.ReachQuery{caller}, []string{e.Name})
	if err != nil {
		return err
	}
	plain := matrix[0][0]
	if plain.From != "" || plain.Target == "" { // that is no request for this configuration
		plain = analysis.Cell{Method: http.MethodGet, Target: cmp.Or(policynames.PathTo(p, e.Name, "any"), e.Name)}
	}
	page.Example, page.Refused = trialOf(caller, plain), map[string]*policy.Decision{}
	if plain.How != "direct" || plain.Method != http.MethodGet || strings.Contains(plain.Target, "?") {
		return nil
	}

	compiled, wanted := compiledOnce{p, map[string]*policy.Configuration{}}, e.RelationsRestricted
	for _, link := range relationsOf(p, e) {
		if err := ctx.Err(); err != nil {
			return err
		}
		t := trialOf(caller, withRelation(p, e, link, plain))
		request, _, lookups, err := t.read(p)
		if err != nil {
			continue // the form cannot hold the name of one of its claims
		}
		switch d, _, _ := lookups.Decide(p, &request, compiled); {
		case !d.Allowed():
			page.Refused[link.Name] = &d
		case wanted:
			page.Example, wanted = t, false
		}
	}
	return nil
}

// plainCaller may ask for e. If it can, it takes a role that no byRole item of e or of
// its relations names, and so gets the views as they are written.
func plainCaller(p *policy.Policy, e *policy.Entry) *policy.Roles {
	var special []string
	for _, name := range append(e.Referenced(), e.Name) {
		for _, item := range cmp.Or(p.Entry(name), e).ByRole {
			special = append(special, item.Roles...)
		}
	}
	named, required := model.NewNameSet(special), p.Required(e)
	plain := slices.DeleteFunc(slices.Clone(required), named.Has)
	return policy.NewRoles(append([]string{p.RoleName(policy.Rest)}, firstOf(append(plain, required...), 1).Items...)...)
}

// relationsOf lists e's relations. In a dialect without views they are only names.
func relationsOf(p *policy.Policy, e *policy.Entry) []policy.Link {
	if model.TraitsOf(p.Dialect()).Rewrites || len(e.AllowedRelations) == 0 {
		return e.Relations
	}
	return []policy.Link{{Name: e.AllowedRelations[0]}}
}

// withRelation adds a relation to a request, with a value for each claim and lookup of its views.
func withRelation(p *policy.Policy, e *policy.Entry, link policy.Link, request analysis.Cell) analysis.Cell {
	request.Target += p.Query(e.Name, []string{link.Name}, "")
	related := p.Entry(link.Configuration)
	if related == nil {
		return request
	}
	claims, lookups := map[string]string{}, map[string]string{}
	for test := range conditionsOf(related, lookupsOf(p, related)).Tests() {
		if test.Lookup != "" {
			lookups[test.Lookup] = "1"
		}
		if test.Claim != "" && (test.Type != "" || claims[test.Claim] == "") {
			claims[test.Claim] = cmp.Or(test.Type, rows.String).Example().Text
		}
		if test.Issuer != "" {
			claims["iss"] = test.Issuer
		}
	}
	maps.Copy(claims, request.Claims)
	maps.Copy(lookups, request.Lookups)
	request.Claims, request.Lookups = claims, lookups
	return request
}

// compiledOnce keeps a page's questions out of the gate's own cache and metrics.
type compiledOnce struct {
	policy *policy.Policy
	known  map[string]*policy.Configuration
}

func (c compiledOnce) Lookup(name string) (_ *policy.Configuration, err error) {
	if c.known[name] == nil {
		c.known[name], err = c.policy.Lookup(name)
	}
	return c.known[name], err
}

// curl gives the command that sends the request, unless only Envoy's routes know its path.
func (t trial) curl() string {
	if t.Route != "" || !strings.HasPrefix(t.Target, "/") {
		return ""
	}
	words := []string{"curl", `-H "Authorization: Bearer $TOKEN"`}
	if t.Method != http.MethodGet {
		words = slices.Insert(words, 1, "-X "+t.Method)
	}
	if t.Body != "" {
		words = append(words, "--json '"+strings.ReplaceAll(t.Body, "'", `'\''`)+"'")
	}
	// A shell would expand the first three, and curl the brackets.
	target := strings.NewReplacer("$", "%24", "!", "%21", "`", "%60", "[", "%5B", "]", "%5D").Replace(t.Target)
	return strings.Join(append(words, `"$API`+target+`"`), " ")
}
