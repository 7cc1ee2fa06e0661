package explain

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/paths"
	"github.com/squidgate/squidgate/internal/policyfile/policynames"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis/internal/base"
)

func (x explainer) apiAccess() Step {
	chain := x.held.ChainTo(x.Rest)
	if len(chain) == 0 {
		return Step{Detail: "the caller does not hold " + x.Rest}
	}
	return Step{Detail: x.holding(chain), Chain: chain, At: x.roleAt[x.held[x.Rest].Previous]}
}

// holding words a chain of roles, and names the account that it starts from.
func (x explainer) holding(chain []string) string {
	chain = slices.Clone(chain)
	if x.r.Roles == nil || x.identity.Anonymous || !base.Has(x.r.Roles.Names(), chain[0]) {
		gives := func(account string) bool { return slices.Contains(x.Account(account).Roles, chain[0]) }
		if at := slices.IndexFunc(x.identity.Accounts, gives); at >= 0 {
			chain[0] += " as the account " + x.identity.Accounts[at]
		}
	}
	return "the caller holds " + strings.Join(chain, ", which contains ")
}

// configuration is check 2, with the route that the path takes.
func (x explainer) configuration() Step {
	step := x.findEntry()
	if route := x.route(); route != nil && x.d.Entry != nil {
		step.Detail = "the route " + route.Path + " leads to " + route.Configuration + ", and " + step.Detail
	}
	return step
}

// route gives the route that the path matches, with letter case ignored, or nil.
func (x explainer) route() *paths.Route {
	segments, _ := paths.AppendSegments(nil, paths.PathOf(x.r.Target)) // the decision has any error
	route, _ := x.Routes.Match(segments)
	return route
}

func (x explainer) findEntry() Step {
	switch e := x.d.Entry; {
	case x.d.Reason == policy.PathUnknown && x.d.Refusal() != nil:
		return Step{Detail: x.refusalDetail()}
	case x.d.Reason == policy.PathUnknown && len(x.Routes.All) > 0:
		return Step{Detail: "the path matches no route and no template", At: x.Routes.All[0].At}
	case x.d.Reason == policy.PathUnknown:
		step := Step{Detail: "the path matches no template"}
		if paths := x.Definition().Paths; len(paths) > 0 {
			step.At = paths[0].At
		}
		return step
	case e != nil && e.Predefined:
		return Step{Detail: e.Name + " is predefined", At: e.At.Name}
	case e != nil && x.Predefined(e.Name) != nil:
		return Step{Detail: e.Name + " is custom, and replaces the predefined one", At: e.At.Name}
	case e != nil:
		return Step{Detail: e.Name + " is custom", At: e.At.Name}
	case x.d.Reason == policy.TargetTooLong:
		return Step{Detail: "the target is longer than 64 KiB"}
	case x.d.Reason == policy.PathMalformed:
		return Step{Detail: fmt.Sprintf("the path is malformed: %v", x.d.Err)}
	case x.d.Reason == policy.Unavailable:
		return Step{Detail: fmt.Sprintf("%s could not be looked up: %v", x.d.Configuration, x.d.Err)}
	case x.Entry(x.d.Configuration) != nil:
		return Step{Detail: x.d.Configuration + " is reached only by its own path", At: x.Entry(x.d.Configuration).At.Name}
	case x.d.Configuration == "":
		return Step{Detail: "what stands in place of the configuration is not a valid name"}
	}
	return Step{Detail: "no configuration is named " + x.d.Configuration}
}

func (x explainer) roles() Step {
	e := x.d.Entry
	required := x.Required(e)
	step := Step{At: e.At.Roles, Chain: x.held.ShortestChainTo(required)}
	switch {
	case len(required) == 0:
		step.Detail = e.Name + " is open to every caller with API access"
	case policynames.AdmitsNobody(x.Policy, e):
		step.Chain, step.Detail = nil, e.Name+" admits nobody, since its only role is "+policy.NoRole
	case len(step.Chain) == 0:
		step.Detail = fmt.Sprintf("%s needs %s, which the caller lacks", e.Name, base.JoinInWords(required, "or"))
	default:
		step.Detail = x.holding(step.Chain)
	}
	return step
}

func (x explainer) relations() Step {
	e := x.d.Entry
	switch x.d.Reason {
	case policy.QueryMalformed:
		if x.Traits.Rewrites {
			return Step{Detail: x.refusalDetail()}
		}
		return Step{Detail: fmt.Sprintf("the query is malformed: %v", x.d.Err)}
	case policy.Unavailable:
		return Step{Detail: fmt.Sprintf("a configuration or a lookup could not be read: %v", x.d.Err)}
	case policy.FormBodyRefused:
		if !e.RelationsRestricted {
			return Step{Detail: "the query of " + e.Name + " is checked, and a form body could add to it unseen", At: e.At.View}
		}
		return Step{Detail: e.Name + " restricts relations, and a form body could ask for more of them", At: e.At.Relations}
	case policy.RelationNotAllowed:
		return x.refusedRelation()
	}

	switch names := x.relationsAsked(); {
	case len(names) == 0:
		return Step{Detail: "no relation is asked for"}
	case !e.RelationsRestricted && x.Traits.PassesViews:
		return Step{Detail: e.Name + " does not restrict relations", At: e.At.Relations}
	default:
		return Step{Detail: e.Name + " allows " + base.JoinInWords(names, "and"), At: e.At.Relations}
	}
}

func (x explainer) relationsAsked() []string {
	if !x.Traits.PassesViews {
		// A closed relation that got past check 4 stands there as a column.
		return slices.DeleteFunc(slices.Clone(x.r.Trace.Inputs.Outline().Relations), func(path string) bool {
			return x.d.Entry.RelationsRestricted && !slices.Contains(x.d.Entry.AllowedRelations, path)
		})
	}
	asked, _ := policy.AppendRelations(nil, x.r.Target) // the decision has any error
	var names []string
	for _, relation := range asked {
		names = append(names, relation.Name)
	}
	return base.SortedSet(names)
}

func (x explainer) refusedRelation() Step {
	by, remedy := x.d.RefusedBy, x.remedyOf(x.d)
	if by == nil {
		return Step{Detail: x.refusalDetail()}
	}
	refused := fmt.Sprintf("%.140q is refused: ", x.relationPath(x.d))
	var names []string
	for _, link := range by.Relations {
		names = append(names, link.Name)
	}
	switch target := x.baseOf(remedy.Configuration); {
	case remedy.Key == "relations" && len(names) == 0:
		return Step{Detail: refused + by.Name + " has no relations", At: by.At.Name}
	case remedy.Key == "relations":
		return Step{Detail: refused + "the relations of " + by.Name + " are " + base.JoinInWords(names, "and"), At: by.At.Name}
	case remedy.Key == "methods" && target != nil:
		return Step{Detail: refused + target.Name + " does not allow GET", At: x.Effective(target, x.identity.Roles).At.Methods}
	case remedy.Key != "allowedRelations" && x.d.Err != nil:
		return Step{Detail: refused + x.d.Err.Error(), At: by.At.Name}
	case len(by.AllowedRelations) == 0:
		return Step{Detail: refused + by.Name + " allows no relation", At: by.At.Relations}
	}
	return Step{Detail: refused + by.Name + " allows only " + base.JoinInWords(by.AllowedRelations, "and"), At: by.At.Relations}
}

// relationPath is the refused relation, after those that lead to it.
func (x explainer) relationPath(d policy.Decision) string {
	if d.Relation.Under == "" || x.Traits.PassesViews {
		return d.Relation.Name
	}
	return d.Relation.Under + "." + d.Relation.Name
}

// otherStep words a denial that is none of the four checks', or returns nil.
func (x explainer) otherStep() *Step {
	e := x.d.Entry
	if e == nil {
		return nil
	}
	step := &Step{Name: "View", Outcome: Failed, Detail: x.refusalDetail(), Chain: []string{}}
	switch x.d.Reason {
	case policy.MethodNotAllowed:
		step.Name, step.At = "Method", e.At.Methods
	case policy.ParameterNotAllowed:
		step.Name = "Parameters"
	case policy.SegmentNotAllowed:
		step.Name, step.At = "Segments", e.At.Segments
		step.Detail = "the path is not one " + where(e.Segments)
	case policy.BodyMalformed, policy.BodyTooLarge:
		step.Name = "Body"
	case policy.ColumnNotAllowed:
		if by := x.d.RefusedBy; by != nil && by.Columns != nil && x.remedyOf(x.d).Key == "columns" && !slices.Contains(by.Columns, x.d.Refusal().Column) {
			step.Detail = fmt.Sprintf("the column %.140q is not in the caller's view of %s, which has %s", x.d.Refusal().Column, by.Name, base.JoinInWords(by.Columns, "and"))
			step.At = by.At.Columns
		}
	case policy.ClaimMissing:
		if t := x.r.Trace; t.Missing != nil {
			step.Detail, step.At = "the rows of "+t.MissingIn.Name+" depend on a claim, and "+x.d.Err.Error(), t.Missing.At
		}
	case policy.RowNotAllowed, policy.ViewUnenforceable, policy.TargetTooLong:
	default:
		return nil
	}
	return step
}

func where(conditions []policy.Condition) string {
	return strings.TrimPrefix(base.Describe(model.Rows(conditions)), "rows ")
}

// refusalDetail is what the caller is told, in the style of the other details.
func (x explainer) refusalDetail() string {
	if refusal := x.d.Refusal(); refusal != nil {
		return asPhrase(cmp.Or(refusal.Detail, refusal.Cause))
	}
	return string(x.d.Reason)
}

// asPhrase drops a sentence's full stop, and its capital unless a name has that.
func asPhrase(sentence string) string {
	sentence = strings.TrimSuffix(sentence, ".")
	if first, _, _ := strings.Cut(sentence, " "); first != "" && first[1:] == strings.ToLower(first[1:]) {
		return strings.ToLower(first) + sentence[len(first):]
	}
	return sentence
}
