package policy

import (
	"strings"

	"github.com/squidgate/squidgate/internal/model/view"
	"github.com/squidgate/squidgate/policy/internal/query"
)

const methodGet, methodPatch = "GET", "PATCH"

// Methods lists the methods that e allows. GET includes HEAD. Nil allows every
// method, which is the default in the squid dialect; elsewhere it is GET alone.
func (p *Policy) Methods(e *Entry) []string { return view.Methods(e, p.def.Dialect) }

func (x *evaluation) checkMethod(root *compiledView) error {
	if root.Allows(x.request.method()) {
		return nil
	}
	hint := "It allows no method."
	if len(root.Methods) > 0 {
		hint = "Use " + strings.Join(root.Methods, " or ") + "."
	}
	return &Refusal{
		Fault: query.Method, Cause: "the method is not allowed", Hint: hint,
		Remedy: query.Remedy{Configuration: root.Entry.Name, Key: "methods", Add: x.request.method()},
		Detail: "The method " + query.Quote(x.request.method()) + " is not allowed for the configuration " + query.Quote(root.Entry.Name) + ".",
	}
}

// checkEffects holds a write to the methods that it amounts to.
func (x *evaluation) checkEffects(root *compiledView) error {
	switch {
	case x.tree.Returns && !root.Allows(methodGet):
		return &Refusal{
			Fault: query.Method, Cause: "a write that returns its result needs GET",
			Detail: "A write that returns its result is also a read, and GET is not allowed for the configuration " + query.Quote(root.Entry.Name) + ".",
			Hint:   "Send the write without asking for its result, if the API can do that.",
			Remedy: query.Remedy{Configuration: root.Entry.Name, Key: "methods", Add: methodGet},
		}
	case x.tree.Upserts && !root.Allows(methodPatch):
		return &Refusal{
			Fault: query.Method, Cause: "an upsert needs POST and PATCH",
			Detail: "An upsert may change rows, and PATCH is not allowed for the configuration " + query.Quote(root.Entry.Name) + ".",
			Hint:   "Send a plain insert.",
			Remedy: query.Remedy{Configuration: root.Entry.Name, Key: "methods", Add: methodPatch},
		}
	}
	return nil
}
