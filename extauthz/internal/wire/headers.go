package wire

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/squidgate/squidgate/internal/server/httpheader"
)

// Header is a name and a value.
type Header struct{ Name, Value string }

// slot is the part of a [Request] that a header fills.
type slot uint8

const (
	unneeded slot = iota
	credential
	rawToken
	authorization
	requestID
	contentType
	contentEncoding
	contentLength
	partialBody
	origin
	preflightMethod
	traceParent
	traceState
	accept
	prefer
	acceptProfile
	contentProfile
	override
	lookalike
	slotCount
)

// neededHeader is a header with a fixed name. One that a backend acts on is read
// in any spelling that the backend could take for it.
type neededHeader struct {
	name        string
	slot        slot
	anySpelling bool
}

// neededByLength has the headers that the gate reads, by the length of their name,
// so that most others are passed over with no comparison.
var neededByLength = func() (table [32][]neededHeader) {
	needed := []neededHeader{
		{"authorization", authorization, false},
		{"x-request-id", requestID, false},
		{"content-type", contentType, false},
		{"content-encoding", contentEncoding, false},
		{"content-length", contentLength, false},
		{"x-envoy-auth-partial-body", partialBody, false},
		{"origin", origin, false},
		{"access-control-request-method", preflightMethod, false},
		{"traceparent", traceParent, false},
		{"tracestate", traceState, false},
		{httpheader.Accept, accept, false},
		{httpheader.Prefer, prefer, false},
		{httpheader.AcceptProfile, acceptProfile, true},
		{httpheader.ContentProfile, contentProfile, true},
	}
	for _, name := range httpheader.Overrides {
		needed = append(needed, neededHeader{name, override, true})
	}
	for _, header := range needed {
		table[len(header.name)] = append(table[len(header.name)], header)
	}
	return table
}()

func (rd *Reader) slotOf(name string) slot {
	switch {
	case name == "" || name[0] == ':':
		return unneeded
	case sameName(name, rd.CredentialHeader):
		return credential
	case sameName(name, rd.RawTokenHeader):
		return rawToken
	}

	if len(name) < len(neededByLength) {
		for _, needed := range neededByLength[len(name)] {
			if sameName(name, needed.name) || needed.anySpelling && httpheader.Spells(name, needed.name) {
				return needed.slot
			}
		}
	}
	for _, guarded := range rd.Guarded {
		if len(name) == len(guarded) && httpheader.Spells(name, guarded) && !sameName(name, guarded) {
			return lookalike
		}
	}
	return unneeded
}

// sameName compares header names in any letter case: Envoy sends lower case, but
// other clients of the API may not.
func sameName(name, wanted string) bool {
	return len(name) == len(wanted) && (name == wanted || strings.EqualFold(name, wanted))
}

// slotted is a needed header.
type slotted struct {
	Header
	slot slot
}

// SetHeaders fills r from headers, which may be in any letter case.
func (rd *Reader) SetHeaders(r *Request, headers []Header) {
	var needed []slotted
	for _, header := range headers {
		if s := rd.slotOf(header.Name); s != unneeded {
			needed = append(needed, slotted{header, s})
		}
	}
	r.fill(needed)
}

// fill joins the values of each slot with commas, in the order given.
func (r *Request) fill(headers []slotted) {
	var values [slotCount]string
	var counts [slotCount]int
	for _, header := range headers {
		values[header.slot] = header.text()
		counts[header.slot]++
	}
	for s, count := range counts {
		if count > 1 {
			values[s] = joinSlot(headers, slot(s))
		}
	}

	r.Credential, r.RawToken = values[credential], values[rawToken]
	r.SentToken, r.SentAuthorization = counts[credential]+counts[rawToken] > 0, counts[authorization] > 0
	r.ID, r.ContentType, r.ContentEncoding = values[requestID], values[contentType], values[contentEncoding]
	r.Origin, r.PreflightMethod = values[origin], values[preflightMethod]
	r.TraceParent, r.TraceState = values[traceParent], values[traceState]
	r.Accept, r.Prefer = values[accept], values[prefer]
	r.AcceptProfile, r.ContentProfile = values[acceptProfile], values[contentProfile]
	r.Override, r.Lookalikes = values[override], values[lookalike]

	if r.Body != "" {
		// Envoy's marker says "false" of a client that pauses exactly at the limit.
		declared, _ := strconv.ParseUint(cmp.Or(values[contentLength], "0"), 10, 64)
		r.BodyCut = r.BodyCut || counts[partialBody] > 0 && values[partialBody] != "false" || declared > uint64(len(r.Body))
	}
}

// text is what a header adds to its slot.
func (h slotted) text() string {
	if h.slot == lookalike {
		return h.Name
	}
	return h.Value
}

func joinSlot(headers []slotted, s slot) string {
	var texts []string
	for _, header := range headers {
		if header.slot == s {
			texts = append(texts, header.text())
		}
	}
	return strings.Join(texts, ",")
}
