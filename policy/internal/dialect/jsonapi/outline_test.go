package jsonapi_test

import (
	"net/url"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/policy/internal/dialect/dialecttest"
)

func TestTheOutlineHoldsNamesAndNoValues(t *testing.T) {
	outline := dialecttest.NewCaller(t, views).Replays(t,
		"/servers?filter[tenant]=acme&filter[name]=private&include=owner&fields[Server]=owner&fields[User]=email&page[size]=77&client=private")
	const want = "filter[name]=0&include=owner&fields[Server]=owner&fields[User]=email&page[size]=1&client=1"
	if got, _ := url.PathUnescape(outline.Query); got != want || !outline.Complete {
		t.Errorf("got %s", got)
	}
	if got := strings.Join(outline.Relations, " ") + "; " + strings.Join(outline.Columns, " "); got != "owner; name owner.email" {
		t.Errorf("got %s", got)
	}
}

func TestQueryAsksForAColumnAtTheEndOfAPath(t *testing.T) {
	if got := dialecttest.NewCaller(t, views).Policy.Query("servers", []string{"owner"}, "email"); got != "?include=owner&fields%5BUser%5D=email" {
		t.Errorf("got %s", got)
	}
}
