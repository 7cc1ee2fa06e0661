package odata

import (
	"slices"
	"strconv"

	"github.com/squidgate/squidgate/policy/internal/query"
)

var errMayFail = &query.Error{
	Fault: query.Unenforceable, Cause: "an expression could fail on a hidden row", DependsOnValues: true,
	Detail: "Your view hides some rows, and a division or a substring that failed on one of them would show in the server's answer.",
	Hint:   "Divide only by a number other than zero, and give substring its positions as whole numbers from zero up.",
}

// failsOnSomeRows reports whether a call can be an error for one row and not for
// another. A database may try it on hidden rows before it applies the view's
// conditions, and the error would then tell the caller what those rows hold.
func failsOnSomeRows(call *query.Expr) bool {
	switch call.Text {
	case "div", "divby", "mod":
		divisor, err := strconv.ParseFloat(numberText(call.Args[1]), 32)
		return err != nil || divisor == 0
	case "substring":
		return slices.ContainsFunc(call.Args[1:], func(position query.Expr) bool {
			_, err := strconv.ParseUint(numberText(position), 10, 16)
			return err != nil
		})
	}
	return false
}

// numberText is empty for all but a number that is written out.
func numberText(e query.Expr) string {
	if e.Kind != query.Literal || e.Type != query.Number {
		return ""
	}
	return e.Text
}
