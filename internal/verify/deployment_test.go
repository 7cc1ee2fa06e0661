package verify_test

import (
	"encoding/json"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/internal/verify"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/store"
)

// token is what the test's proxy takes for a good one.
const token = "aGVhZA.Y2xhaW1z.c2lnbmF0dXJl"

type record map[string]string

// orders are the backend's rows. Every value starts with "data".
var orders = []record{
	{"id": "data1", "tenant": "data-a", "state": "data-open", "cost": "data-secret"},
	{"id": "data2", "tenant": "data-b", "state": "data-open", "cost": "data-secret"},
	{"id": "data3", "tenant": "data-a", "state": "data-shut", "cost": "data-secret"},
}

// deployment is a proxy with a gate and a small backend, each with faults to switch on.
type deployment struct {
	policy *policy.Policy
	roles  []string
	rows   []record

	redirects, dropsRewrite, noGate, trustsAnyToken, cacheable, ignoresFilters, hidesHeaders bool
	// write answers any request that is no GET. If it is nil, there must be none.
	write http.HandlerFunc
	// intercept may answer in the deployment's place.
	intercept func(http.ResponseWriter, *http.Request) bool
}

func loadPolicy(t *testing.T, dialect policy.Dialect, rest string) *policy.Policy {
	t.Helper()
	file := filepath.Join(t.TempDir(), "policy.yaml")
	if err := os.WriteFile(file, []byte("version: 1\nscope: ''\ndialect: "+string(dialect)+"\n"+rest+"\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	p, err := store.Load(file)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func (d *deployment) caller() (*policy.Roles, *policy.Claims) {
	return policy.NewRoles(d.roles...), policy.NewClaims([]byte(`{"tenant": "data-a"}`))
}

func (d *deployment) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if d.intercept != nil && d.intercept(w, r) {
		return
	}
	request := policy.Request{Target: r.RequestURI, CanRewrite: !d.redirects}
	if !d.hidesHeaders {
		request.Headers = policy.Headers{Override: r.Header.Get("X-Http-Method-Override"), AcceptProfile: r.Header.Get("Accept-Profile")}
	}
	if sent := r.Header.Get("Authorization"); sent == "Bearer "+token || sent != "" && d.trustsAnyToken {
		request.Roles, request.Claims = d.caller()
	}
	decision, target := d.policy.Decide(request, d.policy), r.RequestURI
	switch {
	case d.noGate:
	case !decision.Allowed():
		if decision.Reason == policy.Redirected {
			w.Header().Set("Location", decision.Forward.Target)
		}
		w.Header().Set("X-Squidgate-Reason", string(decision.Reason))
		w.WriteHeader(decision.Reason.Status())
		return
	case decision.Forward != nil && !d.dropsRewrite:
		target = decision.Forward.Target
	}
	if !d.cacheable {
		w.Header().Set("Cache-Control", "private, no-store")
	}
	d.answer(w, httptest.NewRequest(http.MethodGet, target, nil))
}

// answer knows a list of columns and equality, in each dialect's spelling.
func (d *deployment) answer(w http.ResponseWriter, r *http.Request) {
	query := r.URL.Query()
	selected := query.Get("select") + query.Get("$select") + query.Get("fields[orders]")
	rows, resources := []record{}, []map[string]json.RawMessage{}
	for _, row := range d.rows {
		row, matches := maps.Clone(row), query.Get("$filter") != "false" && !strings.Contains(query.Get("$filter"), " false") || d.ignoresFilters
		for column, value := range row {
			_, compared, _ := strings.Cut(query.Get("$filter"), column+" eq '")
			wanted := strings.TrimPrefix(query.Get(column), "eq.") + query.Get("filter["+column+"]") + compared
			matches = matches && (wanted == "" || strings.HasPrefix(wanted, value) || d.ignoresFilters)
			if selected != "" && selected != "*" && column != "id" && !slices.Contains(strings.Split(selected, ","), column) {
				delete(row, column)
			}
		}
		if attributes, _ := json.Marshal(row); matches {
			rows, resources = append(rows, row), append(resources, map[string]json.RawMessage{"type": []byte(`"orders"`), "attributes": attributes})
		}
	}

	switch out := json.NewEncoder(w); d.policy.Dialect() {
	case policy.OData:
		_ = out.Encode(map[string][]record{"value": rows})
	case policy.JSONAPI:
		_ = out.Encode(map[string][]map[string]json.RawMessage{"data": resources})
	default:
		_ = out.Encode(rows)
	}
}

// verify gives the report, and its findings one a line. It fails the test on a
// write that it does not expect, and on a report that holds data or the token.
func (d *deployment) verify(t *testing.T, path string) (verify.Report, string) {
	t.Helper()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case r.Method == http.MethodGet:
			d.ServeHTTP(w, r)
		case d.write != nil:
			d.write(w, r)
		default:
			t.Errorf("verify sent %s", r.Method)
		}
	}))
	defer server.Close()

	options := verify.Options{URL: server.URL + path, Policy: d.policy, Token: token, TokenHeader: "Authorization"}
	options.Roles, options.Claims = d.caller()
	report, err := verify.Run(t.Context(), options)
	if err != nil {
		t.Fatal(err)
	}
	text := report.Lacks + "\n"
	for _, f := range report.Findings {
		text += string(f.Outcome) + " " + f.Subject + " = " + f.Detail + "\n"
	}
	if strings.Contains(strings.ReplaceAll(text, "data changed", ""), "data") || strings.Contains(text, "Y2xhaW1z") {
		t.Errorf("the report holds data:\n%s", text)
	}
	return report, text
}
