package odata_test

import (
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/policy/internal/dialect/dialecttest"
)

var (
	quoted    = regexp.MustCompile(`'[^']*'`)
	innermost = regexp.MustCompile(`\([^()]*\)`)
	inView    = regexp.MustCompile(`^((ID|Name|Owner|Ips|Rack)(,|$))+$`)
)

// outermost takes every string and all that is in parentheses out of an option.
func outermost(option string) string {
	option = quoted.ReplaceAllString(option, "_")
	for innermost.MatchString(option) {
		option = innermost.ReplaceAllString(option, "_")
	}
	return option
}

// FuzzQuery reads what is forwarded without the product's parser. The view must
// hold in it, whatever the caller sent.
func FuzzQuery(f *testing.F) {
	for _, seed := range []string{
		"$select=*,Name&$orderby=length(Name) desc,ID&$top=2&$skip=1&$count=true", "$filter=ID eq 1 or not (Name in ('a''b',null)) and -ID add 1 lt 2.5",
		"$filter=Ips/all(i:i/ID gt 1 or i/ID div 2 eq 1) or Rack/Servers/any()", "$filter=Rack/Tags/any(t:t eq duration'P1D')&$format=json",
		"$select=Owner&$expand=Owner($filter=Name eq ';)';$select=ID),Rack($expand=Site($orderby=X))", "$skiptoken='&client=%27)&$filter=Tenant eq 'acme'",
		"$filter=Owner/Gone eq null and (startswith(Owner/Name,'a') or Owner/ID in (1)) and Ips/any(i:i/Server/Owner/ID ne null)&$orderby=Owner/Name",
		"$filter=Racks/any(r:r/Servers/all(s:s/ID eq r/ID)) and A eq 01234567-89ab-cdef-0123-456789abcdef",
	} {
		f.Add(seed)
	}
	c := dialecttest.NewCaller(f, views+"backendFilters: [toOne]")
	f.Fuzz(func(t *testing.T, query string) {
		if c.Decide(t, "/Sites?"+query).Allowed() {
			c.Replays(t, "/Sites?"+query)
		}
		d := c.Decide(t, "/Servers?"+query)
		if !d.Allowed() {
			return
		}
		c.Replays(t, "/Servers?"+query)
		options, err := url.ParseQuery(strings.TrimPrefix(d.Forward.Target, "/Servers?"))
		if err != nil || len(options["$filter"]) != 1 || len(options["$select"]) != 1 || !inView.MatchString(options.Get("$select")) {
			t.Fatalf("forwarded %s: %v", d.Forward.Target, err)
		}
		rest, leads := strings.CutPrefix(options.Get("$filter"), "Tenant eq 'acme'")
		if rest = outermost(rest); !leads || rest != "" && !strings.HasPrefix(rest, " and ") || strings.ContainsAny(rest, "()'") || strings.Contains(rest, " or ") {
			t.Fatalf("the view's condition does not bind the whole of %s", options.Get("$filter"))
		}
	})
}
