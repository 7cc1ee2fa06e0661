package settings

import (
	"cmp"
	"encoding"
	"errors"
	"fmt"
	"io/fs"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/caarlos0/env/v11"

	"github.com/squidgate/squidgate/extauthz"
	"github.com/squidgate/squidgate/internal/server/httpheader"
	"github.com/squidgate/squidgate/internal/text"
)

// Load reads the settings for serving. The error joins one line for each fault:
// a misspelt name, a bad value, or settings that do not go together.
func Load(environment map[string]string) (*Settings, error) {
	s, errValues := Parse(environment)
	return s, errors.Join(nearMisses(environment), errValues, s.CheckForServing())
}

// Parse reads the settings. The error joins one line for each bad value, and
// such a value is left at its default, so the caller can go on to find more.
func Parse(environment map[string]string) (*Settings, error) {
	var errs []error
	cleaned := map[string]string{}
	for _, v := range Variables(environment) {
		value, err := v.clean(environment[v.Name])
		if err != nil {
			errs = append(errs, fmt.Errorf("%s: %w", v.Name, err))
		}
		if value != "" {
			cleaned[v.Name] = value
		}
	}

	s := &Settings{}
	errs = append(errs, env.ParseWithOptions(s, env.Options{Environment: cleaned, Prefix: Prefix}))
	errs = append(errs, s.parseIssuers(environment, cleaned))
	s.IdentityHeader = cmp.Or(s.IdentityHeader, s.defaultIdentityHeader())
	errs = append(errs, s.parseAPIs(environment, cleaned))
	return s, errors.Join(errs...)
}

func (s *Settings) defaultIdentityHeader() string {
	if s.IdentityMode == IdentityHeader {
		return "x-jwt-payload"
	}
	return "authorization"
}

// Verifies reports whether the process checks signatures itself.
func (s *Settings) Verifies() bool { return s.IdentityMode == IdentityJWT || s.ConsoleAddr != "" }

// clean returns the value as the parser should see it, and what is wrong with
// it. A value in quotes comes back without them, beside its error, so that it is
// not also reported as missing.
func (v Variable) clean(value string) (string, error) {
	value = strings.TrimSpace(value)
	if hasQuotes(value) {
		bare, _ := v.clean(strings.Map(dropQuote, value))
		return bare, fmt.Errorf("the value %q has quotes, which would be taken as part of it; remove them (docker --env-file does not)", redact(value))
	}

	switch {
	case value == "", v.field.Tag.Get("unset") == "off" && strings.EqualFold(value, "off"):
		return "", nil
	case len(v.Choices) > 0 && !slices.Contains(v.Choices, strings.ToLower(value)):
		return "", fmt.Errorf("%q is not one of %s", value, strings.Join(v.Choices, ", "))
	case len(v.Choices) > 0:
		return strings.ToLower(value), nil
	}

	if err := v.checkType(value); err != nil {
		return "", err
	}
	return value, nil
}

// checkType holds value to the type of the variable's field, and to its min tag.
func (v Variable) checkType(value string) error {
	least := v.field.Tag.Get("min")
	switch field := reflect.New(v.field.Type).Interface().(type) {
	case encoding.TextUnmarshaler:
		return field.UnmarshalText([]byte(value))
	case *time.Duration:
		floor, _ := time.ParseDuration(least)
		if d, err := time.ParseDuration(value); err != nil || d < floor {
			return fmt.Errorf("%q is not a duration with a unit, such as 30s, of at least %s", value, least)
		}
	case *int:
		floor, _ := strconv.ParseInt(least, 10, 32)
		if n, err := strconv.ParseInt(value, 10, 32); err != nil || n < floor {
			return fmt.Errorf("%q is not a whole number from %s to 2147483647", value, least)
		}
	case *bool:
		if _, err := strconv.ParseBool(value); err != nil {
			return fmt.Errorf("%q is not true or false", value)
		}
	}
	return nil
}

// quotes are those of shells and of word processors.
const quotes = "\"'`‘’“”„«»"

// hasQuotes finds a quote at either end of the value, of an item of a comma or
// JSON list, or of either side of an "=".
func hasQuotes(value string) bool {
	for part := range strings.FieldsFuncSeq(value, func(r rune) bool { return r == ',' || r == '=' }) {
		if part = strings.Trim(part, " \t[]"); strings.Trim(part, quotes) != part {
			return true
		}
	}
	return false
}

func dropQuote(r rune) rune {
	if strings.ContainsRune(quotes, r) {
		return -1
	}
	return r
}

// List is a comma-separated value, less spaces and empty items.
type List []string

// UnmarshalText splits value.
func (l *List) UnmarshalText(value []byte) error {
	if *l = text.List(string(value)); len(*l) == 0 {
		return errors.New("it is not a comma list of at least one item")
	}
	return nil
}

// FileMode is a set of permission bits, written in octal.
type FileMode fs.FileMode

// UnmarshalText reads octal digits.
func (m *FileMode) UnmarshalText(text []byte) error {
	bits, err := strconv.ParseUint(string(text), 8, 9)
	if err != nil {
		return fmt.Errorf("%q is not octal permissions, such as 0660", text)
	}
	*m = FileMode(bits)
	return nil
}

// Origins is a comma list of web origins, each as a browser writes it.
type Origins []string

// UnmarshalText splits value and checks each origin.
func (o *Origins) UnmarshalText(value []byte) error {
	var list List
	if err := list.UnmarshalText(value); err != nil {
		return err
	}
	*o = nil
	for _, item := range list {
		origin, err := httpheader.ParseOrigin(item)
		if err != nil {
			return err
		}
		*o = append(*o, origin)
	}
	return nil
}

// ClaimHeaders is a comma list of CLAIM=HEADER.
type ClaimHeaders []extauthz.ClaimHeader

// UnmarshalText splits each item at its last "=", since a claim's name may hold one.
func (c *ClaimHeaders) UnmarshalText(value []byte) error {
	var list List
	if err := list.UnmarshalText(value); err != nil {
		return err
	}
	*c = nil
	for _, item := range list {
		at := strings.LastIndexByte(item, '=')
		if at <= 0 {
			return fmt.Errorf("%q is not CLAIM=HEADER, such as email=x-user-email", item)
		}
		*c = append(*c, extauthz.ClaimHeader{Claim: strings.TrimSpace(item[:at]), Header: strings.ToLower(strings.TrimSpace(item[at+1:]))})
	}
	return nil
}

func (c ClaimHeaders) headers() []string {
	var names []string
	for _, item := range c {
		names = append(names, item.Header)
	}
	return names
}

// SplitAddress gives the arguments for net.Listen or net.Dial.
func SplitAddress(address string) (network, rest string) {
	if path, ok := strings.CutPrefix(address, "unix:"); ok {
		return "unix", strings.TrimPrefix(path, "//")
	}
	return "tcp", address
}
