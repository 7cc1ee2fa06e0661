package main

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/url"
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

// export is what the sample backend answers: in place of rows, what the gate
// told it. A real backend would apply the view and the filter.
type export struct {
	Subject       string `json:"subject,omitempty"`
	Configuration string `json:"configuration,omitempty"`
	View          string `json:"view,omitempty"`
	ViewFilter    string `json:"viewFilter,omitempty"`
}

func backend(w http.ResponseWriter, r *http.Request) {
	fromGate := func(header string) string {
		// The gate percent-encodes these values, and a plus sign is a plus sign.
		value, _ := url.PathUnescape(r.Header.Get(header))
		return value
	}
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(map[string]export{"result": {
		Subject:       fromGate("X-Squidgate-Subject"),
		Configuration: fromGate("X-Squidgate-Configuration"),
		View:          fromGate("X-Squidgate-View"),
		ViewFilter:    fromGate("X-Squidgate-View-Filter"),
	}})
}
