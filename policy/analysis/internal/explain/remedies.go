package explain

import (
	"fmt"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model/paths"
	"github.com/squidgate/squidgate/internal/policyfile/policynames"
	"github.com/squidgate/squidgate/internal/text"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis/internal/base"
	"github.com/squidgate/squidgate/policy/internal/dialect"
	"github.com/squidgate/squidgate/policy/internal/query"
)

// remedies looks past a missing role or claim to what is checked after it, so
// that fixing one denial does not just uncover the next.
func (x explainer) remedies() []string {
	remedies := []string{}
	for {
		remedies = append(remedies, x.remedy()...)
		before := x.d.Reason
		if given := x.Identify(x.r).Claims; given != nil {
			x.r.Roles, x.r.Claims, x.r.Key = x.rolesWith(), given, "" // no role can be added to a key
		}
		switch before {
		case policy.APIRoleMissing:
			x.r.Roles = x.rolesWith(x.Rest)
		case policy.ConfigurationRoleMissing:
			x.r.Roles = x.rolesWith(x.Required(x.d.Entry)[0])
		case policy.ClaimMissing:
			x.r.Roles, x.r.Claims = x.rolesWith(), base.EveryClaim
		default:
			return remedies
		}
		// What follows may depend on real values, which a stand-in lacks.
		x.d = x.decide(&x.r, x.d.Base)
		if x.d.Reason == before || x.d.Reason == policy.Redirected || x.d.Reason == policy.RowNotAllowed || x.r.Claims == base.EveryClaim && x.d.Reason == policy.SegmentNotAllowed {
			return remedies
		}
	}
}

// rolesWith adds to the caller's roles, those of its accounts included.
func (x explainer) rolesWith(more ...string) *policy.Roles {
	if held := x.Identify(x.r).Roles; held != nil {
		more = append(held.Names(), more...)
	}
	return policy.NewRoles(more...)
}

func (x explainer) remedy() []string {
	one := func(text string) []string { return []string{text} }
	switch x.d.Reason {
	case policy.TokenMissing, policy.TokenExpired, policy.TokenInvalid:
		remedies := one("send a current token from a trusted issuer")
		if !strings.HasPrefix(x.r.Target, "/") {
			remedies = append(one(x.pathRemedy()), remedies...)
		}
		return remedies
	case policy.APIRoleMissing:
		return one("give the caller " + x.anyOf([]string{x.Rest}))
	case policy.ConfigurationRoleMissing:
		if policynames.AdmitsNobody(x.Policy, x.d.Entry) {
			return one("replace " + policy.NoRole + " in the roles of " + x.d.Entry.Name + " with a role of the caller's")
		}
		return one("give the caller " + x.anyOf(x.Required(x.d.Entry)))
	case policy.PathMalformed, policy.PathUnknown:
		return one(x.pathRemedy())
	case policy.ConfigurationUnknown:
		if path := policynames.PathTo(x.Policy, x.d.Configuration, "any"); x.Entry(x.d.Configuration) != nil && path != "" {
			return one("use the path " + path)
		}
		if nearest := base.NearestConfiguration(x.Policy, x.d.Configuration); nearest != "" {
			return one(fmt.Sprintf("ask for %s, if that was meant, or define %s", nearest, x.d.Configuration))
		}
		return one("ask for a configuration that the policy defines")
	case policy.TargetTooLong:
		return one(x.hintOr("shorten the target"))
	case policy.QueryMalformed:
		return one(x.hintOr("percent-encode the query's keys and relations once, and keep within the limits"))
	case policy.FormBodyRefused:
		return one("use GET, or send a body that is not a form")
	case policy.RelationNotAllowed:
		return x.relationRemedies()
	case policy.MethodNotAllowed:
		return one(x.hintOr("use another method") + x.orEdit(x.d, ""))
	case policy.ParameterNotAllowed:
		return one(x.hintOr("leave that parameter or header out") + x.orEdit(x.d, ""))
	case policy.ViewUnenforceable:
		return one(x.hintOr("ask for the related rows in a request of their own") + x.orEdit(x.d, ""))
	case policy.SegmentNotAllowed:
		return one("ask for a path " + where(x.d.Entry.Segments) + ", or change the segments of " + x.setBy(x.d.Entry.Name, "segments"))
	case policy.BodyMalformed, policy.BodyTooLarge, policy.RowNotAllowed:
		return one(x.hintOr("send a JSON body whose rows are inside the view") + x.orEdit(x.d, ""))
	case policy.ColumnNotAllowed:
		return one(x.columnRemedy())
	case policy.ClaimMissing:
		return one(x.claimRemedy())
	case policy.Redirected:
		return one("follow the redirect, or use the gate over gRPC, where Envoy rewrites the target")
	}
	return nil
}

// hintOr gives what the caller is told to do, if it is told anything.
func (x explainer) hintOr(fallback string) string {
	if refusal := x.d.Refusal(); refusal != nil && refusal.Hint != "" {
		return asPhrase(refusal.Hint)
	}
	return fallback
}

// remedyOf gives the change to the policy that would get past d's refusal, if one is known.
func (x explainer) remedyOf(d policy.Decision) query.Remedy {
	switch refusal := d.Refusal(); {
	case refusal != nil:
		return refusal.Remedy
	case d.RefusedBy != nil && policy.ValidName(d.Relation.Name): // where relations lead nowhere, only a list refuses one
		return query.Remedy{Configuration: d.RefusedBy.Name, Key: "allowedRelations", Add: d.Relation.Name}
	}
	return query.Remedy{}
}

// orEdit words d's remedy as the end of a sentence, which may have named what to add.
func (x explainer) orEdit(d policy.Decision, named string) string {
	remedy := x.remedyOf(d)
	what := remedy.Add
	if named != "" && (named == what || strings.HasSuffix(named, "."+what)) {
		what = "it"
	}
	switch {
	case remedy.Key == "":
		return ""
	case remedy.Key == "backendFilters":
		return ", or add " + what + " to backendFilters, and see that \"squidgate verify\" passes"
	case remedy.Configuration == "":
		return ", or add " + what + " to " + remedy.Key
	case strings.ContainsAny(remedy.Key, ".R"): // a path or a camel-case key, such as allowedRelations, takes no article
		return ", or add " + what + " to " + remedy.Key + " of " + x.setBy(remedy.Configuration, remedy.Key)
	}
	return ", or add " + what + " to the " + remedy.Key + " of " + x.setBy(remedy.Configuration, remedy.Key)
}

// setBy names where a key of a configuration is set for the caller: in its byRole item,
// or in the entry itself.
func (x explainer) setBy(name, key string) string {
	e := x.baseOf(name)
	if item := x.appliedItem(e); item != nil {
		o := &e.ByRole[item.Number-1]
		key, _, _ = strings.Cut(key, ".")
		if map[string]bool{
			"columns": o.Columns != nil, "methods": o.Methods != nil, "allowedRelations": o.AllowedRelations != nil,
			"writes": o.Writes != nil, "arguments": o.Arguments != nil, "segments": o.Segments != nil,
		}[key] {
			return fmt.Sprintf("byRole item %d of %s", item.Number, name)
		}
	}
	return name
}

// relationRemedies names every refused relation, where a decision names the first.
func (x explainer) relationRemedies() (remedies []string) {
	refusals := []policy.Decision{x.d}
	for _, query := range x.queryForEachRelation() {
		alone := x.r
		alone.Target = paths.PathOf(x.r.Target) + query
		if d := x.decide(&alone, x.d.Base); d.Reason == policy.RelationNotAllowed {
			refusals = append(refusals, d)
		}
	}
	for _, d := range refusals {
		remedies = append(remedies, fmt.Sprintf("leave out the relation %.140q", x.relationPath(d))+x.orEdit(d, x.relationPath(d)))
	}
	return base.SortedSet(remedies)
}

func (x explainer) queryForEachRelation() (queries []string) {
	if !x.Traits.PassesViews {
		for _, path := range x.relationsAsked() {
			queries = append(queries, dialect.SampleQuery(x.Dialect(), x.baseOf, x.d.Configuration, strings.Split(path, "."), ""))
		}
		return queries
	}
	asked, _ := policy.AppendRelations(nil, x.r.Target) // it was read once already
	for _, relation := range asked {
		queries = append(queries, "?"+base.QueryFor(relation))
	}
	return queries
}

// anyOf names roles, and then those that contain them.
func (x explainer) anyOf(roles []string) string {
	if containers := base.Without(x.Granting(roles...), base.SortedSet(roles)); len(containers) > 0 {
		return base.JoinInWords(roles, "or") + " (or, by containment, " + base.JoinInWords(containers, "or") + ")"
	}
	return base.JoinInWords(roles, "or")
}

func (x explainer) pathRemedy() string {
	paths := base.TextsOf(x.Definition().Paths)
	switch whole := x.intendedTarget(); {
	case !strings.HasPrefix(x.r.Target, "/") && whole != "":
		return "give the full path, which starts with a slash: " + whole
	case !strings.HasPrefix(x.r.Target, "/") && len(paths) > 0:
		return "give the full path, of the form " + base.JoinInWords(paths, "or")
	case !strings.HasPrefix(x.r.Target, "/"):
		return "give the full path, which starts with a slash"
	case x.d.Reason == policy.PathMalformed && x.route() != nil && x.r.Configuration == "":
		return "write the path in the letter case of the route " + x.route().Path
	case x.d.Reason == policy.PathMalformed && x.isWellFormed():
		return "make the path and the route name the same configuration"
	case x.d.Reason == policy.PathMalformed:
		return x.hintOr("write the path plainly, with each segment encoded once")
	case x.d.Refusal() != nil:
		return x.hintOr("ask for a configuration itself, with nothing after its name")
	case len(paths) == 0 && len(x.Routes.All) > 0:
		return x.routeRemedy()
	case whole != "":
		return "use the full path " + whole + ", or add a template under paths"
	case len(paths) > 0:
		return "use a path of the form " + base.JoinInWords(paths, "or") + ", or add a template under paths"
	}
	return "add a template under paths, or name the configuration on the route"
}

// routeRemedy names the routes that begin as the path does, or else all of them.
func (x explainer) routeRemedy() string {
	first, _, _ := strings.Cut(strings.TrimPrefix(paths.PathOf(x.r.Target), "/"), "/")
	var all, alike []string
	for _, route := range x.Routes.All {
		all = append(all, route.Path)
		if len(route.Segments) > 0 && strings.EqualFold(route.Segments[0], first) {
			alike = append(alike, route.Path)
		}
	}
	if alike == nil {
		alike = all
	}
	return "use a path of the form " + base.JoinInWords(alike, "or") + ", or add one to routes"
}

// isWellFormed reports whether the path would be read but for the route's name.
func (x explainer) isWellFormed() bool {
	_, err := paths.AppendSegments(nil, paths.PathOf(x.r.Target))
	return err == nil && x.r.Configuration != "" && x.d.Refusal() == nil
}

// intendedTarget guesses the target for one that ends in a configuration's name,
// or in a typo for one. It is empty if there is no guess.
func (x explainer) intendedTarget() string {
	path := paths.PathOf(x.r.Target)
	trimmed := strings.TrimRight(path, "/ ")
	name := strings.TrimSpace(trimmed[strings.LastIndexByte(trimmed, '/')+1:])
	if x.Entry(name) == nil {
		name = base.NearestConfiguration(x.Policy, name)
	}
	if name == "" || len(x.Definition().Paths) == 0 {
		return ""
	}
	return policynames.PathTo(x.Policy, name, "any") + x.r.Target[len(path):]
}

func (x explainer) columnRemedy() string {
	refusal, by := x.d.Refusal(), x.d.RefusedBy
	if by == nil || x.remedyOf(x.d).Key != "columns" || by.Columns == nil {
		return x.hintOr("leave that column out") + x.orEdit(x.d, "")
	}
	remedy := fmt.Sprintf("leave out the column %.140q", refusal.Column) + x.orEdit(x.d, refusal.Column)
	if meant := text.Nearest(refusal.Column, by.Columns); meant != "" {
		return "ask for " + meant + ", if that was meant; otherwise " + remedy
	}

	// Items never merge, so only a role for an earlier one would change the view.
	if written := x.Entry(by.Name); written != nil {
		for i, item := range written.ByRole {
			if len(x.held.ShortestChainTo(item.Roles)) > 0 {
				break
			}
			if columns := written.With(&written.ByRole[i]).Columns; columns == nil || slices.Contains(columns, refusal.Column) {
				return remedy + ", or give the caller " + base.JoinInWords(item.Roles, "or")
			}
		}
	}
	return remedy
}

func (x explainer) claimRemedy() string {
	row := x.r.Trace.Missing
	if row == nil {
		return x.hintOr("use a token that has the claim")
	}
	remedy := "use a token with the claim " + row.Claim
	if row.Type != "" {
		remedy += ", of the type " + string(row.Type)
	}
	if row.Issuer != "" {
		remedy += ", from the issuer " + row.Issuer
	}
	return remedy
}
