package decisionlog

import (
	"regexp"
	"slices"
	"strings"
	"sync"
	"weak"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/trace"
	"github.com/squidgate/squidgate/policy"
)

// masking keeps values out of the records of one policy. It is immutable.
type masking struct {
	// policy is weak so that an idle log does not keep a replaced one in memory.
	policy weak.Pointer[policy.Policy]
	// claims are those that any rows use. A value that one configuration
	// filters by must not be logged with a request for another.
	claims model.NameSet
	// claimWords finds their names in a sentence. It is nil if there are none.
	claimWords *regexp.Regexp
	paths      Paths
	digests    Digests
}

// maskings has the masking of each API's latest policy.
type maskings struct{ byAPI sync.Map }

func (ms *maskings) of(e *Event) *masking {
	stored, _ := ms.byAPI.Load(e.API)
	m, _ := stored.(*masking)
	switch {
	case m == nil || m.policy.Value() != e.Policy:
		m = &masking{policy: weak.Make(e.Policy), paths: PathsOf(e.Policy), digests: DigestsOf(e.Policy)}
		m.claims = Digests{}.claimsIn(model.EveryCondition(new(e.Policy.Definition())))
	case !slices.ContainsFunc(e.ServedClaims, func(name string) bool { return !m.claims.Has(name) }):
		return m
	}
	m = m.withClaims(e.ServedClaims)
	if e.Policy != noPolicy() { // the name of an unknown API could be any
		ms.byAPI.Store(e.API, m)
	}
	return m
}

// claimsAt lists the claims that the caller's views use.
func (m *masking) claimsAt(hops []trace.Hop) (names []string) {
	for i, hop := range hops {
		conditions := hop.View.Rows
		if i == 0 {
			conditions = model.AllConditions(hop.View.Entry)
		}
		names = append(names, m.digests.claimsIn(conditions)...)
	}
	return names
}

func (m masking) withClaims(more []string) *masking {
	m.claims = model.NewNameSet(slices.Concat(m.claims, more))
	if len(m.claims) > 0 {
		// A claim has several spellings, which all end in the same word.
		words := make([]string, len(m.claims))
		for i, name := range m.claims {
			words[i] = regexp.QuoteMeta(strings.ToValidUTF8(name[strings.LastIndexAny(name, "./")+1:], ""))
		}
		m.claimWords = regexp.MustCompile(`(^|\W)(` + strings.Join(words, "|") + `)(\W|$)`)
	}
	return &m
}

var quotedText = regexp.MustCompile(`"(\\.|[^"\\])*"`)

// detail takes the values out of a refused token's detail, if that is about a
// claim that rows use.
func (m *masking) detail(text string) string {
	if m.claimWords == nil || !strings.Contains(text, `"`) || !m.claimWords.MatchString(text) {
		return text
	}
	return quotedText.ReplaceAllString(text, "(not logged)")
}

// hiddenValues are one caller's values of the claims that rows use. A value
// with spaces or commas also stands as its words, as it would among roles.
type hiddenValues map[string]bool

func valuesOf(claims *policy.Claims, names []string) hiddenValues {
	if len(names) == 0 || claims == nil {
		return nil
	}
	hidden := hiddenValues{}
	for _, name := range names {
		for _, value := range claims.Texts(name) {
			hidden[value], hidden[strings.TrimSpace(value)] = true, true
			for item := range strings.SplitSeq(value, ",") {
				hidden[strings.TrimSpace(item)] = true
			}
			for word := range strings.FieldsSeq(value) {
				hidden[word] = true
			}
		}
	}
	delete(hidden, "")
	return hidden
}

func (h hiddenValues) mask(name string) string {
	if h[name] {
		return Digest(name)
	}
	return name
}

// maskRoles replaces each role that is a hidden value by its digest. So it does with
// one that only ends in such a value, since an issuer's roles may have been given a
// prefix.
func (h hiddenValues) maskRoles(roles []string) {
	if len(h) == 0 {
		return
	}
	for i, role := range roles {
		for start := range len(role) {
			if h[role[start:]] {
				roles[i] = Digest(role)
				break
			}
		}
	}
}
