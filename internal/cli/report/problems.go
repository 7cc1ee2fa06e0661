package report

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/squidgate/squidgate/internal/identity"
	"github.com/squidgate/squidgate/internal/identity/revocation"
	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/view"
	"github.com/squidgate/squidgate/internal/policyfile"
	"github.com/squidgate/squidgate/internal/policyfile/policydir"
	"github.com/squidgate/squidgate/internal/text"
	"github.com/squidgate/squidgate/policy"
)

// Validation is the result of validate.
type Validation struct {
	Valid          bool            `json:"valid"`
	Configurations int             `json:"configurations"`
	Errors         policy.Problems `json:"errors"`
	Warnings       policy.Problems `json:"warnings"`
	// Notes hold only for some backends. A right policy may have one, so they never fail it.
	Notes policy.Problems `json:"notes,omitempty"`
	// Revocations counts the items of a valid file of those, if one was checked.
	Revocations *int `json:"revocations,omitempty"`
	// Policy is nil unless it is valid.
	Policy *policy.Policy `json:"-"`

	files []policyfile.File
	// subject starts the verdict, if more or less than a policy was checked.
	subject string
}

// Validate loads the policy at path. The error says that it could not be read.
func Validate(path string) (Validation, error) {
	v := Validation{Errors: policy.Problems{}, Warnings: policy.Problems{}}
	var warnings policy.Problems
	contents, err := policydir.Read(path)
	v.files = contents.Files
	if err == nil {
		v.Policy, warnings, err = contents.Parse()
	}
	if err == nil {
		v.Valid, v.Configurations, v.Warnings = true, len(v.Policy.Entries()), append(v.Warnings, warnings...)
		v.Notes = inflectedFields(v.Policy)
	} else if !errors.As(err, &v.Errors) {
		return v, err
	}
	return v, nil
}

var inflected = regexp.MustCompile(`-|[a-z0-9][A-Z]`)

// inflectedFields notes the first column that is spelled as an answer may show it, in
// a dialect with field sets. Other servers need just that spelling.
func inflectedFields(p *policy.Policy) policy.Problems {
	if !model.TraitsOf(p.Dialect()).ResourceTypes {
		return nil
	}
	for _, e := range p.Entries() {
		for _, v := range view.Compile(e, p.Dialect()) {
			if at := slices.IndexFunc(v.Columns, inflected.MatchString); at >= 0 {
				return policy.Problems{{Position: v.Entry.At.Columns, Message: fmt.Sprintf("if the server is Django REST framework, a column such as %q will not "+
					`come back unless it is spelled as in the serializer, usually with underscores; "squidgate verify" names each that is lost`, v.Columns[at])}}
			}
		}
	}
	return nil
}

// AddRevocations also checks a file of revocations. v is zero if that is all there is.
func (v *Validation) AddRevocations(path string) error {
	v.subject = "The policy and the revocations are"
	if v.Errors == nil {
		*v = Validation{Valid: true, Errors: policy.Problems{}, Warnings: policy.Problems{}, subject: "The revocations are"}
	}
	data, err := revocation.ReadText(path)
	if err != nil {
		return err
	}
	v.files = append(v.files, policyfile.File{Name: path, Data: data})

	file, err := revocation.Parse(path, data)
	if problems, invalid := errors.AsType[policy.Problems](err); invalid {
		v.Valid, v.Errors = false, append(v.Errors, problems...)
		return nil
	}
	v.Revocations, v.Warnings = &file.Items, append(v.Warnings, file.Warnings...)
	return nil
}

// Fails reports whether the policy is invalid or, if strict, has a warning.
func (v Validation) Fails(strict bool) bool { return !v.Valid || strict && len(v.Warnings) > 0 }

// Bundle is the result of bundle.
type Bundle struct {
	Validation
	File string `json:"policy"`
}

// Bundle prints the file alone.
func (p *Printer) Bundle(b Bundle) { p.policyFile(b.File) }

// Validation prints each problem above the line that it is about.
func (p *Printer) Validation(v Validation) {
	sources := map[string][]string{}
	for _, file := range v.files {
		decoded := text.Decode(file.Data)
		sources[file.Name] = strings.Split(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(decoded)), "\n")
	}
	show := func(s style, problem policy.Problem) {
		p.line(s, problem.String())
		if lines := sources[problem.File]; problem.Line >= 1 && problem.Line <= len(lines) && lines[problem.Line-1] != "" {
			p.excerpt(identity.MaskKeys(lines[problem.Line-1]), problem.Position)
		}
	}
	for _, problem := range v.Errors {
		show(red, problem)
	}
	for _, problem := range v.Warnings {
		problem.Message = "warning: " + problem.Message
		show(yellow, problem)
	}
	for _, problem := range v.Notes {
		problem.Message = "note: " + problem.Message
		show(plain, problem)
	}

	subject := cmp.Or(v.subject, "The policy is")
	if !v.Valid {
		p.line(red, fmt.Sprintf("%s invalid: %s.", subject, count(len(v.Errors), "error")))
		return
	}
	var counts []string
	if v.Policy != nil || v.Revocations == nil {
		counts = append(counts, count(v.Configurations, "configuration"))
	}
	if v.Revocations != nil {
		counts = append(counts, count(*v.Revocations, "item"))
	}
	p.line(green, fmt.Sprintf("%s valid: %s, %s.", subject, strings.Join(counts, ", "), count(len(v.Warnings), "warning")))
}

// excerpt shows only the part of a long line around the column, since a
// generated JSON policy is all one line.
func (p *Printer) excerpt(line string, at policy.Position) {
	const room = 70
	before, after := cutRunes(line, at.Column-1)
	if extra := utf8.RuneCountInString(before) - room; extra > 0 {
		_, before = cutRunes(before, extra)
		before = "..." + before
	}
	if kept, rest := cutRunes(after, room); rest != "" {
		after = kept + "..."
	}
	before = Safe(before)
	p.raw(p.paint(faint, fmt.Sprintf("%6d |", at.Line)) + " " + before + Safe(after) + "\n")
	p.raw(p.paint(faint, "       |") + " " + strings.Repeat(" ", utf8.RuneCountInString(before)) + "^\n")
}

func cutRunes(text string, n int) (before, after string) {
	for at := range text {
		if n--; n < 0 {
			return text[:at], text[at:]
		}
	}
	return text, ""
}

// Error prints why a command could not run.
func (p *Printer) Error(err error) {
	// A problem may quote a line break, which must not start a line.
	if problems, ok := errors.AsType[policy.Problems](err); ok && problems.Error() == err.Error() {
		for _, problem := range problems {
			p.line(plain, problem.String())
		}
		return
	}
	for line := range strings.SplitSeq(strings.TrimRight(err.Error(), "\n"), "\n") {
		p.line(plain, strings.ReplaceAll(line, "\t", "  "))
	}
}
