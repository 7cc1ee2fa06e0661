package main

import (
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/extauthz/issuertest"
)

const rest = "x_a46gh_squidx.rest"

// accounts are the roles of each example account.
var accounts = map[string][]string{
	"monitoring": {rest, "x_a46gh_squidx.defaultAccess"},
	"accounting": {rest, "accounting_data_access"},
	"infra":      {rest, "infra_data_access"},
	"apps":       {rest, "app_data_access"},
	"lead":       {rest, "infra_lead"},
	"support":    {"rest", "support"}, // for envoy/compose/postgrest.yml
	"admin":      {"x_a46gh_squidx.admin"},
	"reader":     {"x_a46gh_squidx.read"},
}

// issuer is a test issuer that also hands out tokens, at /token/ACCOUNT.
type issuer struct{ *issuertest.Issuer }

func newIssuer(url string) issuer { return issuer{issuertest.New(url, "RS256")} }

func (i issuer) tokenFor(account string) string {
	return i.Sign(issuertest.Claims{"sub": account, "roles": accounts[account], "tenant": "acme"})
}

func (i issuer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	switch account, asked := strings.CutPrefix(r.URL.Path, "/token/"); {
	case !asked:
		i.Issuer.ServeHTTP(w, r)
	case accounts[account] == nil:
		http.Error(w, "the accounts are "+strings.Join(slices.Sorted(maps.Keys(accounts)), ", "), http.StatusNotFound)
	default:
		fmt.Fprintln(w, i.tokenFor(account))
	}
}
