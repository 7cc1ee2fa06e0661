package odata

import (
	"regexp"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/policy/internal/query"
)

var (
	// mediaTypes holds text/plain because that is the type of a count.
	mediaTypes     = []string{"*/*", "application/json", "text/plain"}
	mediaParameter = regexp.MustCompile(`(?i)^((odata\.)?(metadata=(none|minimal|full)|streaming=(true|false))|(ieee754compatible|exponentialdecimals)=(true|false)|charset=utf-8)$`)

	// preference leaves out change tracking and asynchronous answers, whose links
	// lead around the view, and annotations, which can hold anything.
	preference = regexp.MustCompile(`(?i)^((odata\.)?maxpagesize=\d+|return=(minimal|representation)|omit-values=(nulls|defaults))$`)

	errFormat = query.ParameterError("the request asks for another format than JSON",
		"$format may only be json, or application/json with OData's own parameters.", "Leave it out.")
)

// readFormat gives the value of $format that the server gets.
func readFormat(value string) (string, error) {
	items := strings.SplitN(strings.ToLower(value), ";", 8)
	for i, item := range items {
		items[i] = plainParameter(item)
		if i == 0 && items[i] != "json" && items[i] != "application/json" || i > 0 && !mediaParameter.MatchString(items[i]) {
			return "", errFormat
		}
	}
	if items[0] = "application/json"; len(items) == 1 {
		return "json", nil
	}
	return strings.Join(items, ";"), nil
}

// plainParameter takes away the blanks and quotes that HTTP allows in name=value.
func plainParameter(text string) string {
	name, value, hasValue := strings.Cut(text, "=")
	if !hasValue {
		return strings.TrimSpace(name)
	}
	return strings.TrimSpace(name) + "=" + strings.Trim(value, " \t\"")
}

func readHeaders(t *query.Tree) (err error) {
	known := func(mediaType string) bool { return slices.Contains(mediaTypes, mediaType) }
	if t.Accept, err = query.NarrowAccept(strings.ReplaceAll(t.Input.Accept, `"`, ""), known, mediaParameter.MatchString, "application/json"); err != nil {
		return err
	}

	// A server may ignore any preference. So unknown ones are dropped rather than
	// refused, and return=minimal is no promise that a write returns nothing.
	var kept []string
	for item := range strings.SplitSeq(t.Input.Prefer, ",") {
		item, _, _ = strings.Cut(item, ";")
		if item = plainParameter(item); item != "" && preference.MatchString(item) {
			kept = append(kept, item)
		}
	}
	t.Prefer = strings.Join(kept, ",")
	t.Returns = t.Input.HasResult()
	return nil
}
