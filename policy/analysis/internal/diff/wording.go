package diff

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/squidgate/squidgate/policy"
)

// wording is the words in which a widening and a narrowing differ.
type wording struct {
	gains, now, added, bound string
	// widening is set if the wider policy is the new one. Only then is a change
	// reported that cannot be ordered.
	widening bool
}

var (
	gained = wording{gains: "gains", now: "now", added: "new", bound: "no longer", widening: true}
	lost   = wording{gains: "loses", now: "no longer", added: "deleted", bound: "now"}
)

func (w wording) admission(kind, who string) string {
	switch kind {
	case byConfiguration:
		return who + " " + w.gains + " access to this " + w.added + " configuration"
	case byAPIAccess:
		return who + " " + w.gains + " API access"
	}
	return who + " " + w.gains + " access"
}

// gain words a gain for who, or for every caller if that is empty.
func (w wording) gain(g gain, who string) string {
	can := cmp.Or(who, "callers") + " can " + w.now
	cause := func(what string) string {
		if g.other == g.wider && g.lookup != "" {
			return ", as " + g.lookup
		} else if g.lookup != "" {
			return ", as " + what + w.goes(g.other, g.wider) + ", and " + g.lookup
		}
		return ", as " + what + w.goes(g.other, g.wider)
	}

	var text string
	switch g.kind {
	case byRelation:
		if g.field == fieldMany {
			return can + " expand " + named("relation", g.name) + ", whose hidden rows the backend is " + w.now + " trusted to leave out (many)"
		}
		return can + " ask for " + named("relation", g.name)
	case byColumn:
		if g.field == fieldNoCountColumn {
			return can + " see a column called count, should the table have one (noCountColumn)"
		}
		return can + " see " + named("column", g.name)
	case byMethod:
		return can + " use " + named("method", g.name)
	case byRows:
		return can + " see some rows" + cause("the view ")
	case bySegments:
		return can + " name some paths" + cause("the condition on segments ")
	case byArgument:
		return can + " call it with " + g.wider + " for the argument " + g.name + ", in place of " + g.other
	case byAnyRow:
		return can + " read any row of " + g.wider + ", by writing a foreign key and following the relation " + g.name
	case byWrite:
		if g.name == "" {
			return can + " " + g.method + " some rows" + cause("the write ")
		} else if g.wider != "" {
			return can + " " + g.method + " rows in which the gate sees to it that " + g.wider + ", although that column is not writable"
		}
		return can + " write " + named("column", g.name) + " by " + g.method
	case byReference:
		text = "the relation " + g.name + " " + w.now + " leads to " + g.wider
	case byView:
		text = replaced(g.field, g.other, g.wider)
		if !w.widening {
			text = replaced(g.field, g.wider, g.other)
		}
	default:
		text = "its list " + w.bound + " stops callers of other configurations from asking for " + named("relation", g.name) + " under its name"
		if g.name == "" {
			text = "its viewFilter " + w.bound + " stops callers of other configurations from starting a new query under its name"
		}
	}
	if who != "" {
		return "for " + strings.TrimSuffix(who, ",") + ", " + text
	}
	return text
}

// goes words how a value differs, from the old policy to the new.
func (w wording) goes(other, wider string) string {
	if !w.widening {
		other, wider = wider, other
	}
	return "goes from " + other + " to " + wider
}

func named(noun, name string) string {
	if name == unlisted {
		return "any unlisted " + noun
	}
	return "the " + noun + " " + name
}

// replaced words the change of a text that the gate cannot interpret.
func replaced(field, old, next string) string {
	switch {
	case next == "":
		return fmt.Sprintf("the %s %.200q is dropped", field, old)
	case old == "":
		return fmt.Sprintf("the %s %.200q is added", field, next)
	}
	return fmt.Sprintf("the %s changes from %.200q to %.200q, which may show more", field, old, next)
}

func (w wording) reference(name string) string {
	return name + " " + w.now + " comes with it, with no role check"
}

func (w wording) path(class pathClass) string {
	text := "a path of the form " + class.pattern + " " + w.now + " leads to it"
	switch {
	case class.other == "":
		return text
	case w.widening:
		return text + ", in place of " + class.other
	}
	return text + ", but to " + class.other
}

// moved words paths that a route leads to another configuration.
func (w wording) moved(class pathClass) string {
	pattern := class.pattern
	if other := class.otherRoute; other != nil && other.Path != pattern {
		pattern += " and " + other.Path
	}
	if w.widening {
		return "a path that matches " + pattern + " moves here from " + class.other
	}
	return "a path that matches " + pattern + " moves to " + class.other
}

func (w wording) skipTokens() string {
	return "callers can " + w.now + " send any $skiptoken under a view (opaqueSkipTokens)"
}

// public words an item of publicPaths, of which path is an example.
func (w wording) public(item, path string) string {
	if item == path {
		return path + " " + w.now + " passes with no token"
	}
	return "a path of the form " + item + " " + w.now + " passes with no token"
}

func (w wording) console(role string, builtin policy.Builtin) string {
	if builtin == policy.Admin {
		return role + " can " + w.now + " edit the policy in the console"
	}
	return role + " can " + w.now + " read the policy in the console"
}

func (w wording) parameter(key string) string {
	return "callers can " + w.now + " send " + named("parameter", key)
}

func (w wording) backendFilter(place string) string {
	return "the backend is " + w.now + " trusted to hide rows on " + place + " (backendFilters)"
}
