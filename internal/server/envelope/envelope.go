// Package envelope writes an error as JSON, in the shape that an API's usual
// clients show. The gate's denials and the management API both use it.
package envelope

import (
	"encoding/json"
	"strconv"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/text"
	"github.com/squidgate/squidgate/policy"
)

// Format is one shape of an error.
type Format string

// The formats, by their names in SQUIDGATE_ERROR_FORMAT.
const (
	ServiceNow Format = "servicenow"
	Problem    Format = "problem" // RFC 9457
	PostgREST  Format = "postgrest"
	OData      Format = "odata"
	JSONAPI    Format = "jsonapi"
)

// Formats lists every format.
func Formats() []Format { return []Format{ServiceNow, Problem, PostgREST, OData, JSONAPI} }

// ForDialect returns the format of the errors that the dialect's own servers send.
func ForDialect(dialect policy.Dialect) Format {
	return Format(model.TraitsOf(dialect).ErrorFormat)
}

// Error is what a client is told.
type Error struct {
	Status int
	// Reason is the stable code, and Title a few words for it.
	Reason, Title string
	// Detail says what was refused, and Hint, which may be empty, what to ask
	// instead. Both are whole sentences.
	Detail, Hint string
	// Problems are the faults of a configuration. Only ServiceNow and Problem
	// have a place for them.
	Problems policy.Problems
}

// ContentType is the media type of the format.
func (f Format) ContentType() string {
	switch f {
	case Problem:
		return "application/problem+json"
	case JSONAPI:
		return "application/vnd.api+json"
	default:
		return "application/json"
	}
}

// Encode returns e in this format. The result is valid UTF-8 whatever e holds.
func (f Format) Encode(e Error) []byte {
	b := make(body, 0, 192+len(e.Detail)+len(e.Hint))
	switch f {
	case PostgREST:
		// Its clients show message alone, and some need all four keys.
		b = b.text(`{"code":`, e.Reason).text(`,"message":`, e.Detail).text(`,"details":`, e.Title)
		if e.Hint == "" {
			return append(b, `,"hint":null}`...)
		}
		return append(b.text(`,"hint":`, e.Hint), '}')

	case OData:
		return append(b.text(`{"error":{"code":`, e.Reason).text(`,"message":`, e.explanation()), `}}`...)

	case JSONAPI:
		b = b.text(`{"errors":[{"status":`, strconv.Itoa(e.Status)).text(`,"code":`, e.Reason)
		return append(b.text(`,"title":`, e.Title).text(`,"detail":`, e.explanation()), `}]}`...)

	case Problem:
		b = b.text(`{"type":`, "urn:squidgate:reason:"+e.Reason).text(`,"title":`, e.Title)
		b = strconv.AppendInt(append(b, `,"status":`...), int64(e.Status), 10)
		return append(b.text(`,"detail":`, e.explanation()).text(`,"reason":`, e.Reason).problems(e.Problems), '}')

	default:
		b = b.text(`{"error":{"message":`, e.Title).text(`,"detail":`, e.explanation()).text(`,"reason":`, e.Reason)
		return append(append(b, '}').problems(e.Problems), `,"status":"failure"}`...)
	}
}

// explanation joins the detail and the hint, for a format with one place for both.
func (e Error) explanation() string {
	if e.Hint == "" {
		return e.Detail
	}
	return e.Detail + " " + e.Hint
}

// body is JSON under construction. Denials can be most of the traffic, so they
// are written without reflection.
type body []byte

func (b body) text(before, value string) body {
	return text.AppendJSON(append(b, before...), value)
}

func (b body) problems(problems policy.Problems) body {
	if len(problems) == 0 {
		return b
	}
	encoded, _ := json.Marshal(problems) // strings and numbers cannot fail
	return append(append(b, `,"errors":`...), encoded...)
}
