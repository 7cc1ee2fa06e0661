package decisionlog

import (
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strconv"
	"strings"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/internal/model/trace"
	"github.com/squidgate/squidgate/policy"
)

const digestPrefix = "sha256:"

// Digest stands for a name that may not be logged: "sha256:" and the first 32
// hex digits of its hash. It has no key, so that every replica logs a caller
// alike, and a replay can recognize the roles that a policy names.
func Digest(name string) string {
	sum := sha256.Sum256([]byte(name))
	return digestPrefix + hex.EncodeToString(sum[:16])
}

// IsDigest reports whether a logged name stands for another.
func IsDigest(name string) bool { return strings.HasPrefix(name, digestPrefix) }

// HidesNothing is the digest of views that hide nothing.
const HidesNothing = "all"

// Digests sums up the views of one policy. A digest covers the policy's words, in
// whatever order it lists them, and not the caller's claims. Stored logs hold digests,
// so that of a view which a release could have must never change.
type Digests struct{ lookups map[string]summedLookup }

type summedLookup struct {
	digest string
	// claims are those that it uses, also through other lookups.
	claims model.NameSet
}

// DigestsOf sums up the lookups of p, which views name.
func DigestsOf(p *policy.Policy) Digests {
	written, d := map[string]model.Lookup{}, Digests{map[string]summedLookup{}}
	var add func(name string)
	add = func(name string) {
		lookup, pending := written[name]
		if !pending {
			return
		}
		delete(written, name)
		conditions := model.Rows(lookup.Rows)
		for test := range conditions.Tests() {
			add(test.Lookup)
		}
		d.lookups[name] = summedLookup{sum(d.appendRows(appendWords(nil, lookup.From, lookup.Column), conditions)), d.claimsIn(conditions)}
	}
	for _, lookup := range p.Definition().Lookups {
		written[lookup.Name] = lookup
	}
	for _, lookup := range p.Definition().Lookups {
		add(lookup.Name)
	}
	return d
}

func (d Digests) claimsIn(conditions rows.Condition) model.NameSet {
	var claims []string
	for test := range conditions.Tests() {
		claims = append(claims, d.lookups[test.Lookup].claims...)
		if test.Claim != "" {
			claims = append(claims, test.Claim)
		}
	}
	return model.NewNameSet(claims)
}

// View sums up all that holds r to the caller's views at these hops.
func (d Digests) View(hops []trace.Hop, r *Record) string {
	var room [512]byte
	text := room[:0]
	for _, hop := range hops {
		if e := hop.View.Entry; hop.View.Hides() || e.View != "" || e.ViewFilter != "" {
			text = appendWords(text, hop.Path, e.View, e.ViewFilter)
			text = d.appendRows(appendWords(text, sorted(slices.Clone(e.Columns))...), hop.View.Rows)
		}
	}
	if len(hops) > 0 {
		text = d.appendRootRules(text, hops[0].View.Entry, r)
	}
	return sum(text)
}

func (d Digests) appendRootRules(text []byte, e *policy.Entry, r *Record) []byte {
	if len(e.Segments) > 0 {
		text = d.appendRows(appendWords(text, "segments"), model.Rows(e.Segments))
	}
	for _, method := range r.Methods() {
		at := slices.IndexFunc(e.Writes, func(w model.Write) bool { return w.Method == method })
		if at < 0 {
			continue
		}
		text = d.appendRows(appendWords(text, "writes", method), model.Rows(e.Writes[at].Rows))
		if columns := e.Writes[at].Columns; columns != nil {
			text = appendWords(appendWords(text, strconv.FormatBool(*columns == nil)), sorted(slices.Clone(*columns))...)
		}
	}
	if e.Arguments != nil {
		arguments := make([]string, len(e.Arguments))
		for i, argument := range e.Arguments {
			arguments[i] = argument.Name
			if !argument.Free {
				arguments[i] = d.conditionText(model.Fixes(argument))
			}
		}
		text = appendWords(appendWords(text, "arguments"), sorted(arguments)...)
	}
	return text
}

// Rows sums up only the conditions on rows at these hops.
func (d Digests) Rows(hops []trace.Hop) string {
	var room [512]byte
	text := room[:0]
	for _, hop := range hops {
		if hop.View.HidesRows() {
			text = d.appendRows(appendWords(text, hop.Path), hop.View.Rows)
		}
	}
	return sum(text)
}

func (d Digests) appendRows(text []byte, group rows.Condition) []byte {
	items := make([]string, len(group.Items))
	for i, item := range group.Items {
		items[i] = d.conditionText(item)
	}
	return appendWords(text, sorted(items)...)
}

func (d Digests) conditionText(c rows.Condition) string {
	var room [128]byte
	text := room[:0]
	if c.Op != rows.Null && (c.Op != rows.In || c.Lookup != "") { // stored digests have those two with no mark
		text = appendWords(text, strconv.Itoa(int(c.Op)), d.lookups[c.Lookup].digest)
	}
	if c.IsGroup() {
		return string(d.appendRows(text, c))
	}
	values := make([]string, len(c.Values))
	for i, value := range c.Values {
		values[i] = string(value.Type) + ":" + value.Text
	}
	return string(appendWords(appendWords(text, c.Column, c.Claim, c.Issuer, string(c.Type)), sorted(values)...))
}

func sum(text []byte) string {
	if len(text) == 0 {
		return HidesNothing
	}
	hash := sha256.Sum256(text)
	return hex.EncodeToString(hash[:8])
}

// sorted sorts words in place.
func sorted(words []string) []string {
	slices.Sort(words)
	return words
}

// appendWords puts its length before each word, so that no two lists read alike.
func appendWords(b []byte, words ...string) []byte {
	for _, word := range words {
		b = append(append(strconv.AppendInt(b, int64(len(word)), 10), ':'), word...)
	}
	return append(b, ';')
}
