package policy

import (
	"slices"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/internal/model/view"
	"github.com/squidgate/squidgate/policy/internal/query"
)

// checkCall holds the arguments of a function to the view, and fills in the fixed ones.
// They stand in the body of a POST, and in the query of a read.
func (x *evaluation) checkCall(root *compiledView) error {
	sent := &x.tree.Write
	for _, argument := range root.Entry.Arguments {
		if argument.Free {
			continue
		}
		test := model.Fixes(argument)
		if test.Claim != "" {
			if test.Values = x.claims().valuesFor(&test); len(test.Values) != 1 {
				return &Refusal{
					Fault: query.MissingClaim, Cause: "the claim " + test.Claim + " is absent, empty, not one plain value or from another issuer",
					Detail: "The argument " + query.Quote(argument.Name) + " of " + query.Quote(root.Entry.Name) + " is the claim " + query.Quote(test.Claim) + ", and your token has no single value for it.",
					Hint:   "Use a token that carries this claim.",
				}
			}
		}
		sent.Proved = append(sent.Proved, rows.Condition{Op: rows.In, Column: test.Column, Values: test.Values})
	}
	switch method := x.tree.Input.Method; {
	case !query.IsWrite(method):
		return x.checkQueryArguments(root)
	case method == view.Insert:
		return x.checkBodyArguments(root)
	}
	return &Refusal{Fault: query.Method, Cause: "a function is called with GET or POST", Detail: "A function cannot be called with this method.", Hint: "Use GET or POST."}
}

func (x *evaluation) checkBodyArguments(root *compiledView) error {
	sent := &x.tree.Write
	if err := x.needsGuard(); err != nil {
		return err
	}
	if err := x.readBody(false); err != nil {
		return err
	}
	for name := range sent.Body.Columns {
		if root.Argument(name) == nil {
			return unknownArgument(name, root)
		}
	}
	for _, fixed := range sent.Proved {
		sent.Body.Fill(fixed.Column, fixed.Values)
	}
	if fixed, _ := firstUnproved(&sent.Body, sent.Proved, nil); fixed != nil {
		return fixedArgument(fixed.Column, root)
	}
	return nil
}

// checkQueryArguments leaves the caller's choices in the tree, and then each fixed argument once.
func (x *evaluation) checkQueryArguments(root *compiledView) error {
	sent := &x.tree.Write
	kept := sent.Arguments[:0]
	for _, pair := range sent.Arguments {
		at := slices.IndexFunc(sent.Proved, func(fixed rows.Condition) bool { return fixed.Column == pair.Key })
		switch {
		case root.Argument(pair.Key) == nil:
			if !pair.Misread && !slices.Contains(x.policy.def.Parameters, pair.Key) {
				return unknownArgument(pair.Key, root)
			}
		case at < 0:
			kept = append(kept, pair)
		case pair.Value != sent.Proved[at].Values[0].Text:
			return fixedArgument(pair.Key, root)
		}
	}
	for _, fixed := range sent.Proved {
		kept = append(kept, query.Argument{Pair: query.Pair{Key: fixed.Column, Value: fixed.Values[0].Text}})
	}
	sent.Arguments = kept
	return nil
}

// unknownArgument is the same for an argument that is closed and one that does not exist.
func unknownArgument(name string, root *compiledView) error {
	hint := "Leave it out."
	separator := " You may choose "
	for _, argument := range root.Entry.Arguments {
		if argument.Free && len(hint) < 1<<10 {
			hint, separator = hint+separator+argument.Name, ", "
		}
	}
	if separator == ", " {
		hint += "."
	}
	refusal := query.ParameterError("an argument is not among the function's arguments",
		"The argument "+query.Quote(name)+" is not allowed for "+query.Quote(root.Entry.Name)+".", hint)
	refusal.Remedy, refusal.DependsOnValues = query.Remedy{Configuration: root.Entry.Name, Key: "arguments", Add: name}, true
	return refusal
}

func fixedArgument(name string, root *compiledView) error {
	refusal := query.ParameterError("an argument is fixed to another value",
		"The argument "+query.Quote(name)+" of "+query.Quote(root.Entry.Name)+" is fixed to another value.", "Leave it out, and the gate fills it in.")
	refusal.DependsOnValues = true
	return refusal
}
