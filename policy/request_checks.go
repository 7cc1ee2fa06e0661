package policy

import (
	"cmp"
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
		Fault: query.Method, Cause: "the method is not allowed", Hint: hint, Remedy: x.policy.allowing(root.Entry, x.request.method()),
		Detail: "The method " + query.Quote(x.request.method()) + " is not allowed for the configuration " + query.Quote(root.Entry.Name) + ".",
	}
}

// allowing is the remedy of adding a method to e. There is none if the policy would then not load.
func (p *Policy) allowing(e *Entry, method string) query.Remedy {
	c, with := p.newChecker(), *e
	with.Methods = []string{method}
	c.checkMethods(with.Methods, Position{})
	if c.checkWriteMethods(&with, Position{}); len(c.Problems) > 0 {
		return query.Remedy{}
	}
	return query.Remedy{Configuration: e.Name, Key: "methods", Add: method}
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

// defaultSchema is what PostgREST's usual clients name unless told otherwise.
const defaultSchema = "public"

var (
	errOverride = query.ParameterError("the request overrides its method or target",
		"A header or parameter that overrides the request's method or target is not allowed.", "Send the request with its real method and path.")
	errProfile = query.ParameterError("the request asks for another schema",
		"The schema named in Accept-Profile or Content-Profile is not the one that this API serves.", "Leave those headers out.")
)

// checkParameters refuses the keys and headers that would make the backend do
// something other than what was judged.
func (x *evaluation) checkParameters(root *compiledView) error {
	def, headers := &x.policy.def, &x.request.Headers
	if root.Methods != nil && (headers.Override != "" || x.tree.Overrides) {
		return errOverride
	}
	if x.policy.traits.Profiles {
		schema := cmp.Or(def.Schema, defaultSchema)
		if cmp.Or(headers.AcceptProfile, schema) != schema || cmp.Or(headers.ContentProfile, schema) != schema {
			return errProfile
		}
	}
	if def.Parameters != nil && x.tree.Unlisted {
		detail := "The query has a parameter that this API does not accept."
		if key := x.tree.UnlistedKey; key != "" {
			detail = "The parameter " + query.Quote(key) + " is not accepted by this API."
		}
		refusal := query.ParameterError("a key is not among the policy's parameters", detail, "Leave it out. In a value, write a semicolon as %3B.")
		refusal.Remedy = query.Remedy{Key: "parameters", Add: x.tree.UnlistedKey}
		return refusal
	}
	return nil
}
