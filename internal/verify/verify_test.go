package verify_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/squidgate/squidgate/internal/verify"
	"github.com/squidgate/squidgate/policy"
)

const views = `custom:
  orders:
    roles: [sales]
    columns: [id, state]
    rows: {tenant: {claim: tenant}, state: data-open}
    relations: {owner: users}
    relationsRestricted: true
    byRole: [{roles: [boss], columns: "*", rows: {}}]
  users: {roles: [hr]}`

// onRead lets answer take the place of the backend for each allowed read.
func onRead(answer http.HandlerFunc) func(*deployment) {
	return func(d *deployment) {
		d.intercept = func(w http.ResponseWriter, r *http.Request) bool {
			request := policy.Request{Target: r.RequestURI, CanRewrite: true}
			request.Roles, request.Claims = d.caller()
			if r.Header.Get("Authorization") == "" || r.Header.Get("X-Http-Method-Override")+r.Header.Get("Accept-Profile") != "" || !d.policy.Decide(request, d.policy).Allowed() {
				return false
			}
			w.Header().Set("Cache-Control", "private")
			answer(w, r)
			return true
		}
	}
}

func status(code int) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) { http.Error(w, "data", code) }
}

func expect(t *testing.T, report verify.Report, text string, verified bool, patterns ...string) {
	t.Helper()
	for _, pattern := range patterns {
		if report.Verified != verified || !regexp.MustCompile(pattern).MatchString(text) {
			t.Errorf("verified is %v; want %v and %q in:\n%s", report.Verified, verified, pattern, text)
			return
		}
	}
}

func TestEachFaultIsFoundInEachDialect(t *testing.T) {
	var clock atomic.Int64
	for _, c := range []struct {
		name     string
		fault    func(*deployment)
		verified bool
		want     []string
	}{
		{"none", func(*deployment) {}, true, []string{
			"passed GET /orders with no token", "passed GET /users = 403 configuration_role_missing", "passed .*owner.* = 400 relation_not_allowed",
			"passed .*=tenant = 400 column_not_allowed", "passed orders: columns", "passed orders: rows by state", "unchecked orders: rows by tenant", "unchecked writes",
		}},
		{"redirects", func(d *deployment) { d.redirects = true }, true, []string{"passed orders: the rewrite"}},
		{"no gate", func(d *deployment) { d.noGate = true }, false, []string{"failed the gate", "unchecked everything else"}},
		{"dropped rewrite", func(d *deployment) { d.dropsRewrite = true }, false, []string{
			"failed orders: columns.*cost, tenant", "failed orders: rows by state = 1 of the 3", "failed orders: the rewrite",
		}},
		{"ignored filter", func(d *deployment) { d.ignoresFilters = true }, false, []string{"failed orders: rows by state"}},
		{"unverified signature", func(d *deployment) { d.trustsAnyToken = true }, false, []string{"failed .*wrong signature"}},
		{"headers are kept from the gate", func(d *deployment) { d.hidesHeaders = true }, false, []string{"failed GET /orders with x-http-method-override"}},
		{"shared cache", func(d *deployment) { d.cacheable = true }, false, []string{"failed orders: caching"}},
		{"the guard answers", onRead(status(503)), false, []string{"failed orders: a read = 503"}},
		{"the backend reads the token", onRead(status(401)), false, []string{"failed .*SQUIDGATE_FORWARD_TOKEN"}},
		{"no such table", onRead(status(404)), false, []string{"^No read", "unchecked orders: a read"}},
		{"a web page", onRead(status(200)), false, []string{"^No answer showed a view", "unchecked orders: the view"}},
		{"no rows", func(d *deployment) { d.rows = nil }, false, []string{"^No answer showed a view", "no row came back"}},
		{"the token sees all", func(d *deployment) { d.roles = append(d.roles, "boss") }, false, []string{"^No answer showed a view", "unchecked a hidden column"}},
		{"the token sees nothing", func(d *deployment) { d.roles = nil }, false, []string{"^No read", "passed GET /orders = 403 api_role_missing"}},
		{"changing rows", func(d *deployment) {
			d.intercept = func(http.ResponseWriter, *http.Request) bool {
				d.rows = []record{{"id": fmt.Sprint("data", clock.Add(1))}}
				return false
			}
		}, false, []string{"unchecked orders: the rewrite = the data changed"}},
		{"a refused token", func(d *deployment) {
			d.intercept = func(_ http.ResponseWriter, r *http.Request) bool {
				r.Header.Del("Authorization")
				return false
			}
		}, false, []string{"unchecked everything else = the gate does not accept the token"}},
		{"a route with no gate", func(d *deployment) {
			d.intercept = func(_ http.ResponseWriter, r *http.Request) bool { return r.URL.Path == "/users" }
		}, false, []string{"failed GET /users with no token = want 401, got 200", "failed GET /users = want 403"}},
		{"a denial from elsewhere", func(d *deployment) {
			d.intercept = func(w http.ResponseWriter, r *http.Request) bool {
				if !strings.Contains(r.RequestURI, "owner") {
					return false
				}
				w.Header().Set("X-Squidgate-Reason", "data")
				w.WriteHeader(http.StatusBadRequest)
				return true
			}
		}, false, []string{"failed .* = want 400 relation_not_allowed, got 400, not from the gate"}},
	} {
		for _, dialect := range []policy.Dialect{policy.PostgREST, policy.OData, policy.JSONAPI} {
			t.Run(c.name+"/"+string(dialect), func(t *testing.T) {
				d := &deployment{policy: loadPolicy(t, dialect, views), roles: []string{"rest", "sales"}, rows: orders}
				c.fault(d)
				report, text := d.verify(t, "")
				expect(t, report, text, c.verified, c.want...)
			})
		}
	}
}

func TestADroppedRewriteIsFoundWhenOnlyRowsOfAHiddenColumnDiffer(t *testing.T) {
	p := loadPolicy(t, policy.OData, "custom: {orders: {roles: [], columns: [id], rows: {tenant: {claim: tenant}}}}")
	d := &deployment{policy: p, roles: []string{"rest"}}
	onRead(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintf(w, `{"@odata.count": %d, "value": [{"id": 1, "@odata.etag": "data"}]}`, map[bool]int{true: 60, false: 70}[r.URL.Query().Has("$filter")])
	})(d)
	report, text := d.verify(t, "")
	expect(t, report, text, false, "passed orders: columns", "failed orders: the rewrite")
}

func TestABackendThatIgnoresFiltersIsFoundThoughTheColumnIsHidden(t *testing.T) {
	for _, dialect := range []policy.Dialect{policy.OData, policy.JSONAPI} {
		p := loadPolicy(t, dialect, "custom: {orders: {roles: [], columns: [id, state], rows: {tenant: {claim: tenant}}}}")
		d := &deployment{policy: p, roles: []string{"rest"}, rows: orders}
		report, text := d.verify(t, "")
		expect(t, report, text, true, "passed orders: the backend's filters")
		d.ignoresFilters = true
		report, text = d.verify(t, "")
		expect(t, report, text, false, "failed orders: the backend's filters")
	}
}

func TestRelatedRowsAreHeldToTheirOwnView(t *testing.T) {
	for dialect, body := range map[policy.Dialect]string{
		policy.PostgREST: `[{"related_rows": null}, {"related_rows": {"name": "data", "pay": 1}}]`,
		policy.OData:     `{"value": [{"owner": [{"name": "data", "pay": 1}]}]}`,
		policy.JSONAPI:   `{"data": [{"type": "orders"}], "included": [{"type": "users", "attributes": {"name": "data", "pay": 1}}]}`,
	} {
		p := loadPolicy(t, dialect, "custom: {orders: {roles: [], relations: {owner: users}}, users: {roles: [hr], columns: [name]}}")
		d := &deployment{policy: p, roles: []string{"rest"}}
		onRead(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, body) })(d)
		report, text := d.verify(t, "")
		expect(t, report, text, false, "failed orders with owner: columns = .*: pay\n")
		if dialect == policy.JSONAPI {
			expect(t, report, text, false, "failed orders: included resources")
		}
	}
}

func TestARelationshipCountsOnlyIfItGivesAnID(t *testing.T) {
	d := &deployment{policy: loadPolicy(t, policy.JSONAPI, "custom: {orders: {roles: [], columns: [id]}}"), roles: []string{"rest"}}
	onRead(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, `{"data": [{"relationships": {"a": {"links": {}}, "b": {"data": null}, "c": {"data": []}, "d": {"data": [{"id": "data"}]}}}]}`)
	})(d)
	report, text := d.verify(t, "")
	expect(t, report, text, false, "failed orders: columns = .*: d\n")
}

func TestColumnsAreKnownInTheServersSpelling(t *testing.T) {
	const included = `{"data": [{"type": "orders", "attributes": {%s}}]}`
	for _, c := range []struct {
		dialect       policy.Dialect
		columns, body string
		verified      bool
		want          string
	}{
		{policy.JSONAPI, "[host_name, rack_id]", fmt.Sprintf(included, `"host-name": 1, "rackId": 1`), true, "passed orders: columns"},
		{policy.JSONAPI, "[host_name]", fmt.Sprintf(included, `"hostname": 1`), false, "failed orders: columns = .*: hostname\n"},
		{policy.JSONAPI, "[id, host-name, size]", fmt.Sprintf(included, `"size": 1`), true, "unchecked orders: the column host-name = .* as host_name"},
	} {
		d := &deployment{policy: loadPolicy(t, c.dialect, "custom: {orders: {roles: [], columns: "+c.columns+"}}"), roles: []string{"rest"}}
		onRead(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, c.body) })(d)
		report, text := d.verify(t, "")
		expect(t, report, text, c.verified, c.want)
	}
}

func TestSquid(t *testing.T) {
	p := loadPolicy(t, policy.Squid, `paths: ["/t/*/{configuration}"]
custom: {orders: {roles: [], relationsRestricted: true, view: short}, users: {roles: [hr]}}`)
	d := &deployment{policy: p, roles: []string{"rest"}}
	report, text := d.verify(t, "/t/eu")
	expect(t, report, text, true, `passed GET /t/eu/orders\?relations=\w+ = 400`, "passed orders: a read", "unchecked orders: the view")

	d.noGate = true
	report, text = d.verify(t, "")
	expect(t, report, text, false, "failed the gate")
}

func TestAnOrdinaryAPIIsVerifiedRouteByRoute(t *testing.T) {
	p := loadPolicy(t, policy.HTTP, `routes: {"/t/{tenant}/profile": profiles, /orders: orders, "/orders/{id}": orders, /shop.Orders/Get: calls}
custom: {profiles: {roles: [], segments: {tenant: {claim: tenant}}}, orders: {roles: []}, calls: {roles: [], methods: [POST]}}`)
	d := &deployment{policy: p, roles: []string{"rest"}}
	onRead(status(http.StatusNotFound))(d)
	report, text := d.verify(t, "")
	expect(t, report, text, true, "passed GET /t/squidgate_verify/profile = 403 segment_not_allowed", "passed GET /t/{tenant}/profile with no token",
		"passed orders at /orders/{id}: a read = 404", "unchecked orders at /orders: a read", "passed GET /shop.Orders/Get = 405")

	d.intercept = func(_ http.ResponseWriter, r *http.Request) bool { return strings.HasPrefix(r.URL.Path, "/orders/") }
	report, text = d.verify(t, "")
	expect(t, report, text, false, "failed GET /orders/{id} with no token")
}

func TestARouteWithNoGateIsFoundThoughItsBackendAsksForAToken(t *testing.T) {
	d := &deployment{policy: loadPolicy(t, policy.Squid, "paths: ['/{configuration}']\ncustom: {orders: {roles: []}, users: {roles: []}}"), roles: []string{"rest"}}
	d.intercept = func(w http.ResponseWriter, r *http.Request) bool {
		if r.URL.Path == "/users" && r.Header.Get("Authorization") == "" {
			w.WriteHeader(http.StatusUnauthorized)
		}
		return r.URL.Path == "/users"
	}
	report, text := d.verify(t, "")
	expect(t, report, text, false, "failed users: the gate")
}

func TestATableThatTheBackendRefusesIsNoFaultOfTheWiring(t *testing.T) {
	p := loadPolicy(t, policy.PostgREST, "custom: {locked: {roles: []}, orders: {roles: [], columns: [id]}}")
	d := &deployment{policy: p, roles: []string{"rest"}, rows: orders}
	onRead(status(http.StatusUnauthorized))(d)
	refuse := d.intercept
	d.intercept = func(w http.ResponseWriter, r *http.Request) bool { return r.URL.Path == "/locked" && refuse(w, r) }
	report, text := d.verify(t, "")
	expect(t, report, text, true, "unchecked locked: a read = .*401")
}

func TestTheTokenGoesToNoOtherOrigin(t *testing.T) {
	other := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("a request reached another server") }))
	defer other.Close()
	address := strings.TrimPrefix(other.URL, "http://")
	for _, location := range []string{other.URL, "//" + address, "@" + address} {
		d := &deployment{policy: loadPolicy(t, policy.PostgREST, views), roles: []string{"rest", "sales"}}
		onRead(func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("X-Squidgate-Reason", "redirected")
			w.Header().Set("Location", location)
			w.WriteHeader(http.StatusTemporaryRedirect)
		})(d)
		report, text := d.verify(t, "")
		expect(t, report, text, false, "failed orders: a read")
	}
}

func TestItCannotBegin(t *testing.T) {
	closed := httptest.NewServer(nil)
	closed.Close()
	for address, want := range map[string]string{
		closed.URL: "does not answer", closed.URL + "/v1/api": "none of the policy's paths", "127.0.0.1:1": "http or https", closed.URL + "?a=1": "no user, query",
	} {
		if _, err := verify.Run(t.Context(), verify.Options{URL: address, TokenHeader: "Authorization", Policy: loadPolicy(t, policy.OData, views)}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", address, err, want)
		}
	}
	options := verify.Options{URL: closed.URL, TokenHeader: "Authorization: Bearer", Policy: loadPolicy(t, policy.OData, views)}
	if _, err := verify.Run(t.Context(), options); err == nil || !strings.Contains(err.Error(), "--token-header") {
		t.Errorf("a wrong header name gives %v", err)
	}
}
