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
)

func readHeaders(t *query.Tree) (err error) {
	known := func(mediaType string) bool { return slices.Contains(mediaTypes, mediaType) }
	if t.Accept, err = query.NarrowAccept(t.Input.Accept, known, mediaParameter.MatchString, "application/json"); err != nil {
		return err
	}

	// A server may ignore any preference. So unknown ones are dropped rather than
	// refused, and return=minimal is no promise that a write returns nothing.
	var kept []string
	for item := range strings.SplitSeq(t.Input.Prefer, ",") {
		if item = strings.TrimSpace(item); item != "" && preference.MatchString(item) {
			kept = append(kept, item)
		}
	}
	t.Prefer = strings.Join(kept, ",")
	t.Returns = t.Input.HasResult()
	return nil
}
