package postgrest_test

import (
	"runtime"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/internal/dialect/dialecttest"
)

func viewer(t *testing.T) dialecttest.Caller {
	return dialecttest.NewCaller(t, `
version: 1
dialect: postgrest
scope: ""
custom:
  posts: {roles: [rest], relations: {comments: comments, votes: votes, notes: notes, events: events}}
  comments: {roles: [rest], columns: [id], rows: {tenant: {claim: tenant}}, noCountColumn: true}
  votes: {roles: [rest], columns: [id]}
  events: {roles: [rest], rows: {at: {gte: {claim: since}}}, methods: [GET, POST]}
  notes:
    roles: [rest]
    columns: [id]
    rows: {anyOf: [{author: {claim: tenant}}, {gone: null, tags: {overlaps: [a, "b,c"]}}]}
`)
}

func TestALoneCountIsSentBareOnlyIfNoColumnHasThatName(t *testing.T) {
	viewer(t).Forwards(t, map[string]string{
		"/posts?select=comments(count),votes(count)": "/posts?select=comments(count),votes(count())&comments.tenant=eq.acme",
		"/comments?select=n:count::text":             "/comments?select=n:count::text&tenant=eq.acme",
	})
	viewer(t).Refuses(t, policy.ColumnNotAllowed, "/comments?select=id,count", "/comments?select=count->a", "/comments?count=gt.1", "/posts?select=...comments(count)")
}

func TestOnlyAWholeConditionMayBeRepeated(t *testing.T) {
	const printed = `or=(author.eq.acme,and(gone.is.null,tags.ov."{\"a\",\"b,c\"}"))`
	viewer(t).Forwards(t, map[string]string{"/notes": "/notes?select=id&" + printed, "/posts?select=n:notes(id)": "/posts?select=n:notes(id)&n." + printed})
	viewer(t).Refuses(t, policy.ColumnNotAllowed, "/notes?author=eq.acme", "/notes?or=(author.eq.acme)", "/notes?not."+printed, "/notes?and"+printed[2:],
		"/notes?"+strings.Replace(printed, "gone.is", "gone.not.is", 1), "/notes?"+strings.Replace(printed, "b,c", "b", 1), "/notes?or=(id.eq.1,"+strings.Replace(printed, "=", "", 1)+")")
}

func TestAnEstimateIsExactWhereRowsAreHidden(t *testing.T) {
	for target, exact := range map[string]bool{"/votes": false, "/comments": true, "/posts?select=comments!inner()": true} {
		for _, prefer := range []string{"count=planned", "count=estimated"} {
			c := viewer(t)
			if c.Request.Headers.Prefer = "tx=commit," + prefer; exact {
				prefer = "count=exact"
			}
			if got := c.Decide(t, target).Forward; got == nil || got.Prefer != "tx=commit,"+prefer {
				t.Errorf("%s: got %+v", target, got)
			}
		}
	}
}

func TestATimeZoneCannotMoveACondition(t *testing.T) {
	for since, moves := range map[string]bool{
		"2024-01-02": true, "2024-01-02T10:00:00": true, "2024-01-02 10:00": true, "Jan 2, 2024 4:05 PM": true, "20240102": true, "today": true, "Yesterday UTC": true,
		"2024-01-02T10:00:00+01:00": false, "12345": false, "acme": false, "org_7": false, "123e4567-e89b-12d3-a456-426614174000": false,
	} {
		c := viewer(t).WithClaims(`{"since": "` + since + `"}`)
		c.Request.Headers.Prefer = "timezone=Pacific/Kiritimati"
		for _, target := range []string{"/events", "/posts?select=events(id)"} {
			if d := c.Decide(t, target); d.Allowed() == moves {
				t.Errorf("%s on %s: got %s", since, target, d.Reason)
			}
		}
	}
	c := dialecttest.NewCaller(t, `{version: 1, dialect: postgrest, scope: "", custom: {days: {roles: [rest], rows: {at: "2024-01-02"}, methods: [POST]}}}`)
	c.Request.CanWrite, c.Request.Body, c.Request.Headers.Prefer = true, "{}", "timezone=UTC"
	c.Refuses(t, policy.ViewUnenforceable, "POST /days")
}

func TestALongTargetIsNotRepeatedInTheAnswer(t *testing.T) {
	many := `{"tenant": ["` + strings.Repeat("a", 600) + `", "` + strings.Repeat("b", 600) + `"]}`
	for target, want := range map[string]string{
		"/votes?id=eq.1": "", "/comments?id=eq.1": "/comments?id=eq.1", "/comments?id=eq.é": "/comments", "/votes?id=eq." + strings.Repeat("1", 1100): "/votes",
	} {
		if got := viewer(t).WithClaims(many).Decide(t, target).Forward.Location; got != want {
			t.Errorf("%.40s: got %.40q", target, got)
		}
	}
}

func TestNoRequestTakesMuchMemory(t *testing.T) {
	c := dialecttest.NewCaller(t, `{version: 1, dialect: postgrest, scope: "", custom: {
  a: {roles: [rest], methods: [GET, POST], rows: {tags: {overlaps: {claim: long}}}, relations: {a: a}},
  f: {roles: [rest], arguments: {a: "*"}}}}`).WithClaims(`{"long": "` + strings.Repeat("x", 40_000) + `"}`)
	c.Request.CanWrite, c.Request.Body = true, "{}"
	compiled := c.Compile()
	for _, shape := range [][4]string{
		{"GET", "/a?a=in.(", ",", ")"}, {"GET", "/a?", "a=in.(" + strings.Repeat(",", 200) + ")&", ""}, {"GET", "/a?or=(", "a.in.(,,),", "a.eq.1)"},
		{"GET", "/a?a=match(any).{", "a,", "a}"}, {"GET", "/a?", "a=match." + strings.Repeat("(.)", 80) + "&", ""},
		{"GET", "/a?", "tags=ov.{" + strings.Repeat("a", 60) + "}&", ""}, {"GET", "/a?select=a", "->a", ""}, {"GET", "/a?select=count()", ",b:a->c", ""},
		{"GET", "/a?select=a(*)&order=a", ",a(b)", ""}, {"POST", "/a?columns=a", ",a", ""}, {"GET", "/rpc/f?", "a&", ""},
	} {
		for _, size := range []int{8 << 10, 63 << 10} {
			c.Request.Method, c.Request.Target = shape[0], shape[1]+strings.Repeat(shape[2], size/len(shape[2]))+shape[3]
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			d := c.Policy.Decide(c.Request, compiled)
			if runtime.ReadMemStats(&after); after.TotalAlloc-before.TotalAlloc > 8<<20 {
				t.Errorf("%.40s is %s, and takes %d bytes", c.Request.Target, d.Reason, after.TotalAlloc-before.TotalAlloc)
			}
		}
	}
}
