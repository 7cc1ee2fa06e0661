package settings

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// Description is the environment as "squidgate serve" would take it.
type Description struct {
	Settings []Variable `json:"settings"`
	// Errors would each stop the start.
	Errors []string `json:"errors,omitempty"`
	// Invalid is false if the only errors are required settings that are not
	// there yet, as when someone just wants the list.
	Invalid bool `json:"-"`
}

// Describe works out the value in effect of each variable, and every error that
// can be found without opening a file.
func Describe(environment map[string]string) Description {
	s, err := Load(environment)
	d := Description{Settings: Variables(environment)}
	// The server finds these as it builds its parts.
	errParts := errors.Join(s.checkIssuers(), s.CheckURLs())
	if err = errors.Join(err, errParts); err != nil {
		d.Errors = strings.Split(err.Error(), "\n")
		_, errValues := Parse(environment)
		d.Invalid = errors.Join(nearMisses(environment), errValues, s.checkCombinations(), errParts) != nil
	}

	ofGate := map[string]string{}
	for i := range d.Settings {
		v := &d.Settings[i]
		value, _ := v.clean(environment[v.Name]) // its error is among d.Errors
		if v.Name == Prefix+"IDENTITY_HEADER" {
			v.Default, value = s.defaultIdentityHeader(), s.IdentityHeader
		}
		switch setting := v.field.Tag.Get("env"); {
		case v.Group != apiGroup:
			v.Effective = redact(cmp.Or(value, v.field.Tag.Get("envDefault")))
			ofGate[v.Name] = v.Effective
		case v.Default == inherited && strings.TrimSpace(v.Value) == "":
			v.Effective = ofGate[Prefix+setting]
		default:
			v.Effective = redact(value)
		}
		for _, line := range d.Errors {
			if problem, found := strings.CutPrefix(line, v.Name+": "); found && v.Error == "" {
				v.Effective, v.Error = "", problem
			}
		}
	}
	return d
}

// Text describes variables for a terminal.
func Text(variables []Variable) string {
	var b strings.Builder
	group := ""
	for _, v := range variables {
		if v.Group != group {
			group = v.Group
			fmt.Fprintf(&b, "\n%s\n", group)
		}
		fmt.Fprintf(&b, "  %-38s %s\n      %s\n", v.Name, v.state(), v.meaning("%s"))
	}
	return strings.TrimPrefix(b.String(), "\n")
}

func (v Variable) state() string {
	switch {
	case v.Error != "":
		return "ERROR: " + v.Error
	case v.Default == inherited && v.Effective == "" && strings.TrimSpace(v.Value) != "":
		return "off"
	case strings.TrimSpace(v.Value) == "", v.Effective == "":
		return v.Default
	default:
		return fmt.Sprintf("%q (default: %s)", v.Effective, v.Default)
	}
}

// Markdown gives the tables of the settings page.
func Markdown() string {
	var b strings.Builder
	group := ""
	for _, v := range joinAlike(Variables(nil)) {
		if v.Group != group {
			group = v.Group
			fmt.Fprintf(&b, "\n## %s\n\n| Name | Default | Meaning |\n|---|---|---|\n", group)
		}
		value := v.Default
		if value == v.field.Tag.Get("envDefault") && v.Group != apiGroup {
			value = "`" + value + "`"
		}
		fmt.Fprintf(&b, "| `%s` | %s | %s |\n", v.Name, value, v.meaning("`%s`"))
	}
	return strings.TrimPrefix(b.String(), "\n")
}

// joinAlike gives one row to the settings of an API that are described in the same words.
func joinAlike(variables []Variable) (rows []Variable) {
	for _, v := range variables {
		at := slices.IndexFunc(rows, func(row Variable) bool {
			return row.Group == apiGroup && row.Help == v.Help && row.Default == v.Default
		})
		if at < 0 {
			rows = append(rows, v)
		} else {
			rows[at].Name, rows[at].Choices = rows[at].Name+"`, `"+v.Name, nil
		}
	}
	return rows
}

func (v Variable) meaning(choiceFormat string) string {
	if len(v.Choices) == 0 {
		return v.Help
	}
	choices := make([]string, len(v.Choices))
	for i, choice := range v.Choices {
		choices[i] = fmt.Sprintf(choiceFormat, choice)
	}
	return v.Help + " One of " + strings.Join(choices, ", ") + "."
}

var urlUser, urlQuery = regexp.MustCompile(`://[^/]*@`), regexp.MustCompile(`(://.*?\?).*`)

// redact hides the parts of a URL where a credential may be, since this output
// ends up in bug reports.
func redact(value string) string {
	return urlQuery.ReplaceAllString(urlUser.ReplaceAllString(value, "://...@"), "$1...")
}
