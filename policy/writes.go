package policy

import (
	"fmt"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/internal/model/view"
	"github.com/squidgate/squidgate/policy/internal/query"
)

// A checked write is one to an updatable view WITH CHECK OPTION. It touches only rows
// of the view, sets only columns that the caller may write, and leaves each row inside.

// checkedWrite is a write on its way through those rules.
type checkedWrite struct {
	*view.Write
	root *compiledView
	// update is what PATCH may do, and is set only for a merge.
	update *view.Write
	// own and updateOwn are the two methods' own conditions, bound to the caller.
	own, updateOwn rows.Condition
}

// startWrite does all that needs no lookup: it reads the body, judges its columns and
// fills in the fixed ones. It leaves w empty for a request that is no checked write.
func (x *evaluation) startWrite(w *checkedWrite, root *compiledView) (err error) {
	write := root.Write(x.tree.Input.Method)
	switch {
	case !x.policy.traits.CheckedWrites || !x.tree.ChangesTable() || write != nil && !write.Checked:
		return nil
	case write == nil:
		return &Refusal{
			Fault: query.Method, Cause: "the method cannot be held to a view", Hint: "Use POST, PATCH or DELETE.",
			Detail: "The method " + query.Quote(x.tree.Input.Method) + " could change what is outside your view of " + query.Quote(root.Entry.Name) + ".",
		}
	case x.tree.Write.ReturnsKey && root.Entry.Columns != nil:
		return query.ParameterError("the answer would name a key that may be hidden",
			"With return=headers-only the answer names the table's key, which may not be in your view.", "Ask for return=representation, and select the key.")
	}
	if err := x.needsGuard(); err != nil {
		return err
	}
	w.Write, w.root = write, root
	if w.own, err = x.ownClaims(write, root); err != nil || write.Method == view.Delete {
		return err
	}
	if x.tree.Upserts {
		w.update = root.Write(view.Update)
		if w.updateOwn, err = x.ownClaims(w.update, root); err != nil {
			return err
		}
	}
	if err := x.readBody(write.Method == view.Insert); err != nil {
		return err
	}
	return x.checkWritten(w)
}

var errNoGuard = &Refusal{
	Fault: query.Unenforceable, Cause: "the proxy cannot pass on a checked write",
	Detail: "This write or call must be checked by the gate, and this proxy cannot hand the checked request to the server.",
	Hint:   "The operator must put the gate behind Envoy, over gRPC, with the guard and with body buffering.",
}

// needsGuard marks the request as checked. A redirect would not do for it, since the
// client would send its own body again.
func (x *evaluation) needsGuard() error {
	if !x.request.CanWrite || !x.request.CanRewrite {
		return errNoGuard
	}
	x.tree.Write.Checked = true
	return nil
}

// ownClaims fills the caller's claims into a method's own condition.
func (x *evaluation) ownClaims(w *view.Write, root *compiledView) (rows.Condition, error) {
	if w.Own.IsTrue() {
		return w.Own, nil
	}
	bound := x.withClaims(&w.Own)
	if bound.IsFalse() {
		at := slices.IndexFunc(w.Own.Items, func(c rows.Condition) bool { return x.withClaims(&c).IsFalse() })
		return bound, x.missingClaim(&w.Own.Items[at], root.Entry)
	}
	return bound, nil
}

// readBody reads the request's body into the tree.
func (x *evaluation) readBody(mayBeList bool) error {
	r, sent := &x.request, &x.tree.Write
	mediaType, _, _ := strings.Cut(r.ContentType, ";")
	switch encoding := r.Headers.ContentEncoding; {
	case len(r.Body) > query.MaxBodyBytes:
		return query.ErrBodyTooLarge
	case r.Body == "":
		return query.BodyError("it is missing", "Send a JSON object, which may be {}. If you did, the operator must have the proxy buffer bodies for the gate.")
	case r.BodyCut:
		return query.BodyError("only its start reached the gate", "Send less at once. The operator can have the proxy buffer up to 1 MiB.")
	case encoding != "" && !strings.EqualFold(encoding, "identity"):
		return query.BodyError("it is compressed", "Send it with no Content-Encoding.")
	case r.ContentType != "" && (!strings.EqualFold(strings.TrimSpace(mediaType), "application/json") || strings.Contains(r.ContentType, ",")):
		return query.BodyError("its type is not JSON", "Send JSON, with Content-Type: application/json.")
	}
	if err := sent.Body.Read(r.Body, sent.Columns, sent.Defaults); err != nil {
		return err
	}
	if sent.Body.IsList && !mayBeList {
		return query.BodyError("it is a list", "Send one object. Only an insert takes a list.")
	}
	return nil
}

// fixedValue gives the one value, or none for null, to which a write fixes a column.
func (x *evaluation) fixedValue(w *view.Write, column string) (_ []Value, fixed bool) {
	for _, test := range w.Fixed {
		if test.Column != column {
			continue
		}
		if test.Claim == "" {
			return test.Values, true
		}
		if values := x.claims().valuesFor(test); len(values) == 1 {
			return values, true
		}
	}
	return nil, false
}

func (x *evaluation) isFixed(w *checkedWrite, column string) bool {
	_, fixed := x.fixedValue(w.Write, column)
	return fixed
}

func (x *evaluation) maySend(w *checkedWrite, column string) bool {
	return w.Allows(column) || x.isFixed(w, column)
}

// checkWritten judges the names in the body and in an upsert's key. The value of a
// fixed column is judged later, with the rest of its row.
func (x *evaluation) checkWritten(w *checkedWrite) error {
	sent := &x.tree.Write
	for column := range sent.Body.Columns {
		if !x.maySend(w, column) {
			return unwritable(column, w.Write, w.root, "Leave it out.")
		}
	}
	for i := 0; i < len(w.Fixed) && w.Method == view.Insert; i++ {
		if value, fixed := x.fixedValue(w.Write, w.Fixed[i].Column); fixed {
			sent.Body.Fill(w.Fixed[i].Column, value)
		}
	}
	if sent.Body.IsUneven() {
		return query.BodyError("its rows have different keys", "Give each row the same keys, or list them all in the parameter columns.")
	}
	// A conflict tells that a row has that key, which must not test a hidden value.
	for _, column := range sent.Key {
		if !w.root.Shows(column) && !x.isFixed(w, column) {
			return hiddenColumn(query.Read{Name: column}, w.root.Entry)
		}
	}
	if sent.MeetsRows && sent.Key == nil {
		for column := range sent.Body.Columns {
			if !w.root.Shows(column) && !x.isFixed(w, column) {
				return hiddenColumn(query.Read{Name: column, Alias: true, Instead: "It could be part of the table's key. Name the key in on_conflict."}, w.root.Entry)
			}
		}
	}
	return nil
}

// unwritable is the same for a column that may not be written and one that does not exist.
func unwritable(column string, w *view.Write, root *compiledView, advice string) error {
	const maxListed = 30
	switch listed := w.Columns; {
	case len(listed) > maxListed:
		advice += " " + w.Method + " may write " + strings.Join(listed[:maxListed], ", ") + " and more."
	case len(listed) > 0:
		advice += " " + w.Method + " may write " + strings.Join(listed, ", ") + "."
	}
	refusal := &Refusal{
		Fault: query.HiddenColumn, Cause: "a column may not be written", Column: column, Hint: advice, DependsOnValues: true,
		Detail: "You may not write the column " + query.Quote(column) + " of " + query.Quote(root.Entry.Name) + " with " + w.Method + ".",
		Remedy: query.Remedy{Configuration: root.Entry.Name, Key: "columns", Add: column},
	}
	if slices.ContainsFunc(root.Entry.Writes, func(item model.Write) bool { return item.Method == w.Method && item.Columns != nil }) {
		refusal.Remedy.Key = "writes." + w.Method + ".columns"
	}
	return &columnError{by: root.Entry, refusal: refusal}
}

// finishWrite holds the rows to the conditions, now that the root has its view's. It
// leaves the root with those that the backend must apply.
func (x *evaluation) finishWrite(w *checkedWrite) error {
	root, sent := x.tree.Root, &x.tree.Write
	ofView := len(root.View.Conditions)
	all, err := x.appendWithLookups(root.View.Conditions, w.own)
	if err != nil {
		return err
	}
	switch w.Method {
	case view.Insert:
		sent.Proved = all
		root.View.Conditions = all[:0] // a filter does nothing to an insert
		if err := x.proveInsert(w, all); err != nil || w.update == nil {
			return err
		}
		forUpdate, err := x.appendWithLookups(slices.Clone(all[:ofView]), w.updateOwn)
		if err != nil {
			return err
		}
		sent.Proved = slices.Concat(all, forUpdate)
		return x.proveMerge(w, forUpdate)
	case view.Update:
		sent.Proved = slices.Clone(all)
		if all, err = x.withRemainders(w, all); err != nil {
			return err
		}
	}
	root.View.Conditions = rows.WithoutImplied(all)
	return nil
}

func (x *evaluation) appendWithLookups(all []rows.Condition, own rows.Condition) ([]rows.Condition, error) {
	if own.IsTrue() {
		return all, nil
	}
	if len(x.lookups) == 0 {
		return append(all, own.Conjuncts()...), nil
	}
	bound, err := x.withLookups(new(own))
	return append(all, bound.Conjuncts()...), err
}

// firstUnproved gives a condition that some row does not prove by the columns that
// counts accepts, and that row. It gives nil if there is none.
func firstUnproved(body *query.Body, all []rows.Condition, counts func(column string) bool) (_ *rows.Condition, row int) {
	var prover rows.Prover
	value := func(column string) rows.Written {
		if counts != nil && !counts(column) {
			return rows.Written{}
		}
		return body.Value(row, column)
	}
	for ; row < body.Rows(); row++ {
		for i := range all {
			if !prover.Proves(&all[i], value) {
				return &all[i], row
			}
		}
	}
	return nil, 0
}

func (x *evaluation) proveInsert(w *checkedWrite, all []rows.Condition) error {
	if c, row := firstUnproved(&x.tree.Write.Body, all, nil); c != nil {
		return x.outsideView(w, c, row)
	}
	return nil
}

// proveMerge holds a merge to the rules of an update. All that is
// known of the row that it meets is that it has the same key.
func (x *evaluation) proveMerge(w *checkedWrite, all []rows.Condition) error {
	sent := &x.tree.Write
	key := model.NewNameSet(sent.Key)
	c, _ := firstUnproved(&sent.Body, all, key.Has)
	if c == nil {
		for column := range sent.Body.Columns {
			if !w.update.Allows(column) && !key.Has(column) {
				return unwritable(column, w.update, w.root, "A merge updates each column that is sent or filled in, except those in on_conflict. "+
					"Name it there if it is part of the key. Otherwise send an insert or an update.")
			}
		}
		return nil
	}
	return &Refusal{
		Fault: query.HiddenRow, Cause: "a merge could update a row outside the view", DependsOnValues: true,
		Detail: "The merge could update a row that you may not change in " + query.Quote(w.root.Entry.Name) + ", because its key does not prove the condition on " + columnsOf(c) + ".",
		Hint: "Use a unique key that includes " + columnsOf(c) + ", and name all its columns in on_conflict. " +
			"Or send an update, and an insert if that changed no row. An upsert that ignores duplicates passes too.",
	}
}

// withRemainders adds to the conditions, which pick the rows before an update, what
// the columns that it leaves alone must satisfy for them to hold afterwards.
func (x *evaluation) withRemainders(w *checkedWrite, all []rows.Condition) ([]rows.Condition, error) {
	var prover rows.Prover
	value := func(column string) rows.Written { return x.tree.Write.Body.Value(0, column) }
	for i := range all {
		touched := false
		for test := range all[i].Tests() {
			touched = touched || value(test.Column).Form != rows.Untouched
		}
		if !touched {
			continue
		}
		remainder := prover.Remainder(&all[i], value)
		if remainder.IsFalse() {
			return nil, x.outsideView(w, &all[i], 0)
		}
		all = append(all, remainder.Conjuncts()...)
	}
	return all, nil
}

// outsideView is the refusal of a row that does not prove c. It names columns, and no values.
func (x *evaluation) outsideView(w *checkedWrite, c *rows.Condition, row int) error {
	subject := "The row"
	if x.tree.Write.Body.Rows() > 1 {
		subject = fmt.Sprintf("Row %d", row+1)
	}
	return &Refusal{
		Fault: query.HiddenRow, Cause: "a written row might be outside the view", Hint: x.howToProve(w, c, row), DependsOnValues: true,
		Detail: subject + " is not sure to meet the condition on " + columnsOf(c) + " that holds for your " + w.Method + " to " + query.Quote(w.root.Entry.Name) + ".",
	}
}

// howToProve says what to send in place of that row, or that nothing would do.
func (x *evaluation) howToProve(w *checkedWrite, c *rows.Condition, row int) string {
	unprovable := func(test *rows.Condition) string {
		return "No value of " + query.Quote(test.Column) + " can be proved to pass, since the gate compares only whole numbers for order and difference."
	}
	sets := func(column string) bool { return x.maySend(w, column) }
	inserts := w.Method == view.Insert
	if test := rows.Obstacle(c, sets); inserts && test != nil {
		const hopeless = " So no insert can pass until the policy is changed."
		if sets(test.Column) {
			return unprovable(test) + hopeless
		}
		return "You may not write " + query.Quote(test.Column) + ", and the gate does not know its default." + hopeless
	}
	if x.isFixed(w, c.Column) {
		return "Leave " + query.Quote(c.Column) + " out. It has one value for you, which the gate fills in on an insert."
	}
	const hint = "Send a value that your view allows, spelt exactly as the API gives it."
	for test := range c.Tests() {
		written := x.tree.Write.Body.Value(row, test.Column)
		switch form := written.Form; {
		case form == rows.Plain && !rows.CanProve(test) && inserts:
			return hint + " " + unprovable(test)
		case form == rows.Plain && !rows.CanProve(test):
			return unprovable(test) + " Leave it out."
		case form == rows.Plain && !rows.Comparable(test, written.Value):
			return "Send " + query.Quote(test.Column) + " as JSON writes a whole number or a boolean, with no quotes and no fraction."
		case (form == rows.Default || form == rows.Untouched && inserts) && rows.Obstacle(test, sets) == nil:
			return hint + " The gate does not know the default of " + query.Quote(test.Column) + ", so that column counts only if it is sent."
		}
	}
	return hint
}

// columnsOf names the columns that a condition tests.
func columnsOf(c *rows.Condition) string {
	const maxListed = 8
	var names []string
	for test := range c.Tests() {
		if name := query.Quote(test.Column); len(names) < maxListed && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return strings.Join(names, " or ")
}
