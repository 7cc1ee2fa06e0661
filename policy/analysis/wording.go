package analysis

// wording is the words in which a widening and a narrowing differ.
type wording struct{ gains, now, added, bound string }

var (
	gained = wording{gains: "gains", now: "now", added: "new", bound: "no longer"}
	lost   = wording{gains: "loses", now: "no longer", added: "deleted", bound: "now"}
)

func (w wording) summary(c Change, template string) string {
	relation := "the relation " + c.Relation
	if c.Relation == anyRelation {
		relation = "any unlisted relation"
	}
	switch c.Kind {
	case byConfiguration:
		return c.Role + " " + w.gains + " access to this " + w.added + " configuration"
	case byRole:
		return c.Role + " " + w.gains + " access"
	case byAPIAccess:
		return c.Role + " " + w.gains + " API access"
	case byRelation:
		return "callers can " + w.now + " ask for " + relation
	case byQualifier:
		return "its list " + w.bound + " stops callers of other configurations from asking for " + relation + " under its name"
	case byPath:
		return "a path of the form " + template + " " + w.now + " leads to it"
	default:
		return c.Target + " " + w.now + " passes with no token"
	}
}
