package odata_test

import (
	"net/url"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/policy/internal/dialect/dialecttest"
)

func TestTheOutlineHoldsNamesAndNoValues(t *testing.T) {
	outline := dialecttest.NewCaller(t, views).Replays(t, "/Servers?$filter=Tenant eq 'acme' and Name in ('private',77) and Rack ne null and "+
		"Ips/any(private: private/ID has NS.Private'private')&$expand=Rack($filter=ID gt 2077-07-07;$top=77)&$skiptoken=private&client=private")
	const want = "$filter=Name in ('0',0) and Rack ne null and Ips/any(sg1:sg1/ID has '0')&$expand=Rack($filter=ID gt 2000-01-01;$top=1)&client=1&$skiptoken=x/x"
	if got, _ := url.PathUnescape(outline.Query); got != want || !outline.Complete {
		t.Errorf("got %s", got)
	}
	if got := strings.Join(outline.Relations, " ") + "; " + strings.Join(outline.Columns, " "); got != "Ips Rack; Ips.ID Name Rack.ID" {
		t.Errorf("got %s", got)
	}
}

func TestQueryAsksForAColumnAtTheEndOfAPath(t *testing.T) {
	if got := dialecttest.NewCaller(t, views).Policy.Query("Servers", []string{"Rack", "Site"}, "City"); got != "?$expand=Rack($expand=Site($select=City))" {
		t.Errorf("got %s", got)
	}
}
