package squid

import (
	"bytes"
	"strings"

	"github.com/squidgate/squidgate/policy/internal/query"
)

// keyWords is what the words of one key ask for. A word counts wherever it
// stands, so x[relations][0] is read as x.relations is.
type keyWords struct {
	// lists is set if the value lists relations, as in X.relations. listUnder is X.
	lists     bool
	listUnder string
	// lastFiltered is the R of X.R.filter. filtered holds any before it.
	lastFiltered query.Relation
	filtered     []query.Relation
	// encodedQuery is set if the value may be a ServiceNow query, and queryUnder
	// is then the words before the one that says so.
	encodedQuery bool
	queryUnder   string
}

func (w *keyWords) relationKey() bool { return w.lists || w.lastFiltered.Name != "" }

// readKey splits a decoded key into words, once. A NUL ends it, as it does for
// a backend written in C.
func readKey(key string) (w keyWords, err error) {
	key, _, _ = strings.Cut(key, "\x00")
	var previous, beforePrevious, before string
	count := 0
	for word, rest := query.CutWord(key); word != ""; word, rest = query.CutWord(rest) {
		counts := true
		switch {
		case query.EqualFolded(word, "relations"):
			w.lists, w.listUnder = true, before
		case query.EqualFolded(word, "filter"), query.EqualFolded(word, "filteron"):
			w.encodedQuery, w.queryUnder = true, before
			if w.lastFiltered.Name != "" {
				w.filtered = append(w.filtered, w.lastFiltered)
			}
			w.lastFiltered = query.Relation{Under: beforePrevious, Name: previous}
		case query.EqualFolded(word, "encodedquery"), query.EqualFolded(word, "sysparm_query"), query.EqualFolded(word, "query"):
			w.encodedQuery, w.queryUnder = true, before
		default:
			counts = false
		}
		if counts && count > MaxQualifiers {
			return w, errTooManyQualifiers
		}
		count++
		previous, beforePrevious, before = word, before, upTo(key, rest)
	}
	return w, nil
}

// upTo gives key without rest, and without the dot that stood between them.
func upTo(key, rest string) string { return strings.TrimSuffix(key[:len(key)-len(rest)], ".") }

// startsNewQuery reports whether a ServiceNow query, still percent-encoded,
// would get out from under a filter that the backend puts before it. ^NQ does so
// anywhere. At the very start, so do a bare NQ and an OR, which would join the
// filter's last condition.
func startsNewQuery(encoded string) bool {
	var room [512]byte
	text, _ := query.AppendUnescaped(room[:0], encoded)
	start := bytes.TrimLeft(text, "^ ")
	if bytes.HasPrefix(start, []byte("NQ")) || bytes.HasPrefix(start, []byte("OR")) && !bytes.HasPrefix(start, []byte("ORDERBY")) {
		return true
	}
	for i := 0; i+2 < len(text); i++ {
		if text[i] == '^' && text[i+1]|0x20 == 'n' && text[i+2]|0x20 == 'q' {
			return true
		}
	}
	return false
}
