// Package revocation reads the file of tokens that have been cut off, keeps it
// in effect as it changes, and says whether it holds a token.
package revocation

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/squidgate/squidgate/internal/model/claims"
	"github.com/squidgate/squidgate/internal/policyfile/yamldoc"
	"github.com/squidgate/squidgate/internal/text"
	"github.com/squidgate/squidgate/policy"
)

const maxFileBytes = 64 << 20

// anyIssuer is the issuer of an item that names none.
const anyIssuer = ""

// endOfTime is the issuedBefore of an item that has none.
var endOfTime = time.Date(10000, 1, 1, 0, 0, 0, 0, time.UTC)

// File is what one revision of the file says.
type File struct {
	// Items counts the items.
	Items int
	// Warnings are about text that loads, but probably not as it was meant.
	Warnings policy.Problems

	// byClaims and byIssuer give the issuedBefore of the items with claims, and
	// the latest one of those without.
	byClaims claims.Index[time.Time]
	byIssuer map[string]time.Time
	// blank is set if nothing follows "revoked:", as in a file that was cut there.
	blank bool
}

// ReadText reads the file at path, for [Parse].
func ReadText(path string) ([]byte, error) {
	var data bytes.Buffer
	err := readInto(&data, path)
	return data.Bytes(), err
}

func readInto(to io.Writer, path string) error {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("%s is not a regular file", path) // opening a pipe could wait for ever
	}
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()

	n, err := io.Copy(to, io.LimitReader(f, maxFileBytes+1))
	if n > maxFileBytes {
		return fmt.Errorf("%s is larger than the limit of 64 MiB", path)
	}
	return err
}

// revokes reports whether an item matches a token. One with no iat counts as
// issued before any time.
func (f *File) revokes(issuer string, set claims.Set) bool {
	written, _ := set.Text("iat")
	seconds, err := strconv.ParseFloat(written, 64)
	applies := func(before time.Time) bool {
		return err != nil || before.Equal(endOfTime) || !(seconds >= float64(before.UnixMicro())/1e6)
	}

	for _, from := range [...]string{anyIssuer, issuer} {
		if before, found := f.byIssuer[from]; found && applies(before) {
			return true
		}
		for _, before := range f.byClaims.Matching(from, set.Scalars) {
			if applies(before) {
				return true
			}
		}
	}
	return false
}

// reader reads one file.
type reader struct {
	*yamldoc.File
	file  File
	rules []claims.Rule[time.Time]
}

// Parse reads the text of a file. The error is [policy.Problems].
func Parse(name string, data []byte) (*File, error) {
	r := reader{File: yamldoc.Parse(name, data), file: File{byIssuer: map[string]time.Time{}}}
	if len(r.Documents) > 1 {
		r.Report(r.Documents[1], `a second document starts here; put every item in the one list, above any line "..."`)
	} else if len(r.Documents) == 1 {
		r.readRoot(r.Documents[0])
	}
	if len(r.Problems) > 0 {
		return nil, r.Problems.Sorted()
	}
	file := r.file // a copy, so that the parsed YAML can be collected
	file.byClaims, file.Warnings = claims.NewIndex(r.rules), r.Warnings
	return &file, nil
}

func (r *reader) readRoot(root *yaml.Node) {
	hasVersion, hasList := false, false
	for _, field := range r.Fields(root, "the file") {
		switch field.Name() {
		case "version":
			if hasVersion = true; r.Literal(field.Value) != "1" {
				r.Report(field.Key, "version must be 1")
			}
		case "revoked":
			hasList, r.file.blank = true, yamldoc.IsNull(field.Value)
			for _, item := range r.Sequence(field) {
				r.readItem(item)
			}
		default:
			r.Unknown(field, "version", "revoked")
		}
	}
	if len(r.Problems) == 0 && (!hasVersion || !hasList) {
		r.Report(root, `the file needs "version: 1" and the list "revoked"; write "revoked: []" for none`)
	}
}

func (r *reader) readItem(item *yaml.Node) {
	rule, faults := claims.Rule[time.Time]{Value: endOfTime}, len(r.Problems)
	fields := r.Fields(item, "an item of revoked")
	for _, field := range fields {
		switch field.Name() {
		case "claims":
			rule.Claims = r.readClaims(field)
		case "issuer":
			if rule.Issuer = r.word(field); strings.Contains(rule.Issuer, "*") {
				r.Report(field.Value, "an issuer must be written exactly; leave it out for every issuer")
			}
		case "issuedBefore":
			var err error
			if rule.Value, err = claims.ParseTime(r.Literal(field.Value)); err != nil {
				r.Report(field.Key, "issuedBefore "+err.Error())
			}
		default:
			r.Unknown(field, "claims", "issuer", "issuedBefore")
		}
	}

	r.file.Items++
	switch latest, known := r.file.byIssuer[rule.Issuer]; {
	case len(r.Problems) > faults:
	case len(fields) == 0:
		r.Report(item, "the item is empty; write claims, as in {claims: {sub: ann}}, or issuedBefore")
	case len(rule.Claims) > 0:
		r.rules = append(r.rules, rule)
	case !known || rule.Value.After(latest):
		r.file.byIssuer[rule.Issuer] = rule.Value
	}
}

// logFields gives the claim behind each field of the log that someone may copy.
var logFields = map[string]string{"token_id": "jti", "subject": "sub"}

func (r *reader) readClaims(field yamldoc.Field) (matches []claims.Match) {
	faults := len(r.Problems)
	for _, claim := range r.Fields(field.Value, "claims") {
		// These slips would leave an item that looks right and matches nothing.
		switch name := claim.Name(); {
		case claim.Value.Kind == yaml.SequenceNode:
			r.Report(claim.Value, "a claim takes one value; write an item for each")
			continue
		case strings.EqualFold(name, "issuedBefore"), name == "issuer":
			r.Report(claim.Key, name+" belongs beside claims, not inside; for a claim of that name, write /"+name)
		case strings.Contains(claim.Value.Value, ", "), strings.TrimSpace(claim.Value.Value) != claim.Value.Value:
			r.Warn(claim.Value, "this is one value, with its commas and spaces; write an item for each value")
		case logFields[name] != "":
			r.Warn(claim.Key, name+" is a field of the decision log; the claim is usually "+logFields[name])
		case strings.HasPrefix(claim.Value.Value, "sha256:"):
			r.Warn(claim.Value, "a digest matches no claim; for a hashed subject write the subject itself, and for an API key write sub: and the name of its account")
		case strings.Contains(strings.TrimSuffix(claim.Value.Value, "*"), "*"):
			r.Warn(claim.Value, "this * matches only a real *; a pattern can only end in one")
		case claim.Value.ShortTag() == "!!bool" && claim.Value.Value != strings.ToLower(claim.Value.Value):
			r.Warn(claim.Value, "this matches only that very text; write a boolean in lower case")
		}
		match := claims.Match{Claim: strings.TrimSpace(claim.Name()), Value: r.word(claim)}
		if match.Claim == "" || match.Value != "" && strings.Trim(match.Value, "* ") == "" {
			r.Report(claim.Key, "a claim needs a name, and a value that is not a bare *; to cut off every token, write issuedBefore alone")
		}
		matches = append(matches, match)
	}
	if matches == nil && len(r.Problems) == faults {
		r.Report(field.Key, "claims is empty: name one, or leave the key out")
	}
	return matches
}

// word reads text that must not be blank, since an item without it matches more.
func (r *reader) word(field yamldoc.Field) string {
	word := r.Text(field)
	r.WarnOfTypography(field.Value)
	if field.Value.Kind == yaml.ScalarNode && strings.TrimSpace(word) == "" {
		r.Report(field.Key, field.Name()+" has no value")
		return ""
	}
	return word
}

// looksCut reports whether the text of next seems to have been cut short. YAML
// needs no end marker, so such a file often loads, and would lift revocations.
func looksCut(before, after []byte, next *File) bool {
	before, after = plainText(before), plainText(after)
	openLine := after[bytes.LastIndexByte(after, '\n')+1:]
	if before, after = bytes.TrimSpace(before), bytes.TrimSpace(after); bytes.HasSuffix(after, []byte("\n...")) {
		return false
	}
	return next.blank || len(after) < len(before) && bytes.HasPrefix(before, after) || startsALostLine(openLine, before, after)
}

// startsALostLine reports whether start begins a line of before that after lacks. So a file
// that was also edited further up is still seen to be cut.
func startsALostLine(start, before, after []byte) bool {
	if start = bytes.TrimSpace(start); len(start) == 0 {
		return false
	}
	kept := map[string]bool{}
	for line := range bytes.Lines(after) {
		kept[string(bytes.TrimSpace(line))] = true
	}
	for line := range bytes.Lines(before) {
		line = bytes.TrimSpace(line)
		if rest, begins := bytes.CutPrefix(line, start); begins && !kept[string(line)] && !bytes.HasPrefix(bytes.TrimSpace(rest), []byte("#")) {
			return true
		}
	}
	return false
}

func plainText(data []byte) []byte {
	return bytes.ReplaceAll(text.Decode(data), []byte("\r\n"), []byte("\n"))
}
