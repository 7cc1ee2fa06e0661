package envelope_test

import (
	"encoding/json"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/squidgate/squidgate/internal/server/envelope"
	"github.com/squidgate/squidgate/policy"
)

func TestEachShape(t *testing.T) {
	e := envelope.Error{Status: 400, Reason: "r", Title: "T", Detail: "D.", Hint: "H."}
	for format, want := range map[envelope.Format]string{
		envelope.ServiceNow: `application/json {"error":{"message":"T","detail":"D. H.","reason":"r"},"status":"failure"}`,
		envelope.Problem:    `application/problem+json {"type":"urn:squidgate:reason:r","title":"T","status":400,"detail":"D. H.","reason":"r"}`,
		envelope.PostgREST:  `application/json {"code":"r","message":"D.","details":"T","hint":"H."}`,
		envelope.OData:      `application/json {"error":{"code":"r","message":"D. H."}}`,
		envelope.JSONAPI:    `application/vnd.api+json {"errors":[{"status":"400","code":"r","title":"T","detail":"D. H."}]}`,
	} {
		if got := format.ContentType() + " " + string(format.Encode(e)); got != want {
			t.Errorf("%s: got %s, want %s", format, got, want)
		}
	}
}

func TestPostgRESTAlwaysHasAHint(t *testing.T) {
	if got := string(envelope.PostgREST.Encode(envelope.Error{})); !strings.HasSuffix(got, `,"hint":null}`) {
		t.Error(got)
	}
}

func TestProblemsStandBesideTheError(t *testing.T) {
	e := envelope.Error{Problems: policy.Problems{{Position: policy.Position{File: "f", Line: 1, Column: 2}, Message: "m"}}}
	const want = `{"error":{"message":"","detail":"","reason":""},"errors":[{"file":"f","line":1,"column":2,"message":"m"}],"status":"failure"}`
	if got := string(envelope.ServiceNow.Encode(e)); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestAnyTextGivesValidJSON(t *testing.T) {
	const text = "\"\\\x00\xff</script>"
	for _, format := range envelope.Formats() {
		got := format.Encode(envelope.Error{Reason: text, Title: text, Detail: text, Hint: text, Problems: policy.Problems{{Message: text}}})
		if !json.Valid(got) || !utf8.Valid(got) || strings.Contains(string(got), "<") {
			t.Errorf("%s: %s", format, got)
		}
	}
}

func TestEachDialectHasItsOwnShape(t *testing.T) {
	for dialect, want := range map[policy.Dialect]envelope.Format{
		"": envelope.ServiceNow, policy.Squid: envelope.ServiceNow,
		policy.PostgREST: envelope.PostgREST, policy.OData: envelope.OData, policy.JSONAPI: envelope.JSONAPI,
	} {
		if got := envelope.ForDialect(dialect); got != want {
			t.Errorf("%q: got %s, want %s", dialect, got, want)
		}
	}
}
