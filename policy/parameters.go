package policy

import (
	"cmp"

	"github.com/squidgate/squidgate/policy/internal/query"
)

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
