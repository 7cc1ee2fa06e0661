package verify_test

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/policy"
)

// filtering is a backend with one order and its owner. It gives nothing for a filter
// that matches nothing, except in a target that holds ignoredIn.
func filtering(dialect policy.Dialect, owner, ignoredIn string) func(*deployment) {
	return onRead(func(w http.ResponseWriter, r *http.Request) {
		target, _ := url.PathUnescape(r.RequestURI)
		none := (strings.Contains(target, "squidgate_verify") || strings.Contains(target, "false")) && !strings.Contains(target, ignoredIn)
		order, one, all := `{"id": 7, "state": "data"}`, "%s", `{"value": [%s]}`
		if dialect == policy.JSONAPI {
			order, one, all = `{"type": "orders", "id": "7", "attributes": {"state": "data"}}`, `{"data": %s}`, `{"data": [%s]}`
		}
		switch isItem := strings.Contains(r.URL.Path, "7"); {
		case isItem && none:
			http.NotFound(w, r)
		case isItem:
			fmt.Fprintf(w, one, order)
		case strings.Contains(target, "$expand") && none:
			fmt.Fprintf(w, all, `{"id": 7, "owner": null}`)
		case strings.Contains(target, "$expand"):
			fmt.Fprintf(w, all, `{"id": 7, "owner": `+owner+`}`)
		case none:
			fmt.Fprintf(w, all, "")
		default:
			fmt.Fprintf(w, all, order)
		}
	})
}

func TestEachClaimOfBackendFiltersIsTested(t *testing.T) {
	const entries = `
custom:
  orders: {roles: [], columns: [id, state], rows: {tenant: {claim: tenant}}, relations: {owner: users}}
  users: {roles: [hr], columns: [name], rows: {tenant: {claim: tenant}}}`
	const owner, nowhere = `{"name": "data"}`, "#"
	for _, c := range []struct {
		dialect                  policy.Dialect
		claims, owner, ignoredIn string
		verified                 bool
		want                     string
	}{
		{policy.OData, "items", owner, nowhere, true, "passed orders: a filter on one item"},
		{policy.OData, "items", owner, "(7)", false, "failed orders: a filter on one item"},
		{policy.JSONAPI, "items", owner, nowhere, true, "passed orders: a filter on one item"},
		{policy.JSONAPI, "items", owner, "/7", false, "failed orders: a filter on one item"},
		{policy.OData, "toOne", owner, nowhere, true, "passed orders with owner: a filter on the relation"},
		{policy.OData, "toOne", owner, "$expand", false, "failed orders with owner: a filter on the relation"},
		{policy.OData, "toOne", owner, "owner/", false, "failed orders with owner: a filter through the relation = rows"},
		{policy.OData, "toOne", "[" + owner + "]", nowhere, false, "failed orders with owner: a filter through .* to many"},
		{policy.OData, "toOne", "null", nowhere, false, "^Hidden rows depend on backendFilters, and no answer tested toOne"},
		{policy.JSONAPI, "toOne", owner, nowhere, true, "passed orders: the backend's filters"},
	} {
		d := &deployment{policy: loadPolicy(t, c.dialect, "backendFilters: ["+c.claims+"]"+entries), roles: []string{"rest"}}
		filtering(c.dialect, c.owner, c.ignoredIn)(d)
		report, text := d.verify(t, "")
		expect(t, report, text, c.verified, c.want)
	}
}

func TestARelationMarkedAsLeadingToManyIsTested(t *testing.T) {
	const owner = `{"name": "data"}`
	p := loadPolicy(t, policy.OData, `custom:
  orders: {roles: [], columns: [id, state], relations: {owner: {to: users, many: true}}}
  users: {roles: [hr], columns: [name], rows: {tenant: {claim: tenant}}}`)
	for _, c := range []struct {
		owner, ignoredIn string
		verified         bool
		want             string
	}{
		{"[" + owner + "]", "#", true, "passed orders with owner: a filter on the relation"},
		{"[" + owner + "]", "$expand", false, "failed orders with owner: a filter on the relation"},
		{owner, "#", false, "failed orders with owner: the relation = the policy says that it leads to many"},
	} {
		d := &deployment{policy: p, roles: []string{"rest"}}
		filtering(policy.OData, c.owner, c.ignoredIn)(d)
		report, text := d.verify(t, "")
		expect(t, report, text, c.verified, c.want)
	}
}

func TestABackendWhosePathsEndInASlash(t *testing.T) {
	p := loadPolicy(t, policy.JSONAPI, "backendFilters: [items]\ncustom: {orders: {roles: [], columns: [state], rows: {tenant: {claim: tenant}}}}")
	for _, without := range []int{http.StatusMovedPermanently, http.StatusNotFound} {
		d := &deployment{policy: p, roles: []string{"rest"}}
		onRead(status(without))(d)
		bare := d.intercept
		filtering(policy.JSONAPI, "", "#")(d)
		slashed := d.intercept
		d.intercept = func(w http.ResponseWriter, r *http.Request) bool {
			if strings.HasSuffix(r.URL.Path, "/") {
				return slashed(w, r)
			}
			return bare(w, r)
		}
		report, text := d.verify(t, "")
		expect(t, report, text, true, "passed orders: the rewrite", "passed orders: a filter on one item")
	}
}

func TestNoCountColumnIsTested(t *testing.T) {
	const entries = `
custom:
  orders: {roles: [], columns: [limit, state], noCountColumn: true, relations: {owner: users}}
  users: {roles: [hr], columns: [name], noCountColumn: true}`
	for _, c := range []struct {
		own, related string
		verified     bool
		want         string
	}{
		{`[{"count": 0}]`, `[{"related_rows": {"count": 0}}]`, true, "(?s)passed orders: noCountColumn.*passed orders with owner: noCountColumn"},
		{`[]`, `[{"related_rows": [{"count": 0}]}]`, false, "failed orders: noCountColumn"},
		{`[{"count": 0}]`, `[{"related_rows": null}]`, false, "failed orders with owner: noCountColumn .* from users"},
		{`[{"count": 0}]`, `[{"related_rows": []}]`, false, "failed orders with owner: noCountColumn"},
		{`{}`, `[]`, true, "(?s)unchecked orders: noCountColumn.*unchecked orders with owner: noCountColumn"},
	} {
		d := &deployment{policy: loadPolicy(t, policy.PostgREST, entries), roles: []string{"rest", "default_access"}}
		onRead(func(w http.ResponseWriter, r *http.Request) {
			switch {
			case strings.Contains(r.RequestURI, "=count&state=is.null&state=not.is.null"):
				fmt.Fprint(w, c.own)
			case strings.Contains(r.RequestURI, "(count)"):
				fmt.Fprint(w, c.related)
			default:
				fmt.Fprint(w, `[{"state": "data"}]`)
			}
		})(d)
		report, text := d.verify(t, "")
		expect(t, report, text, c.verified, c.want)
	}
}
