package policy_test

import (
	"strings"
	"testing"

	"github.com/squidgate/squidgate/internal/policyfile"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/internal/dialect/dialecttest"
)

const shopPolicy = `
version: 1
dialect: http
scope: ""
paths: ["/data/{configuration}"]
publicPaths: [/**]
routes:
  /orders: orders
  /orders/{id}: orders
  /orders/export: closed
  /orders/{id}/refund: refunds
  /{any}/export/all: closed
  /files/**: orders
  /files/{name}: closed
  /users/{user}/profile/**: profiles
  /teams/{team}/{user}: teams
  /shop.v1.Orders/Get: refunds
custom:
  orders: {roles: [rest]}
  other: {roles: [rest]}
  closed: {roles: [NO_ROLE_YET]}
  refunds: {roles: [rest], methods: [POST]}
  profiles:
    roles: [rest]
    segments: {user: {claim: sub}}
    byRole: [{roles: [support], segments: {}}]
  teams:
    roles: [rest]
    segments: {anyOf: [{team: [open, 7]}, {team: {claim: teams}, user: {claim: sub}}]}
`

// decides expects each target, which may follow a method, to get the reason that it is mapped to.
func decides(t *testing.T, c dialecttest.Caller, cases map[string]policy.Reason) {
	t.Helper()
	for target, want := range cases {
		r := c.Request
		if r.Target = target; !strings.HasPrefix(target, "/") {
			r.Method, r.Target, _ = strings.Cut(target, " ")
		}
		if d := c.Policy.Decide(r, c.Policy); d.Reason != want {
			t.Errorf("%s: got %s (%v), want %s", target, d.Reason, d.Err, want)
		}
	}
}

func TestRoutes(t *testing.T) {
	c := dialecttest.NewCaller(t, shopPolicy).WithClaims(`{"sub": "ann lee", "teams": ["a", "b"]}`)
	c.Request.Roles = policy.NewRoles("rest", policy.NoRole)
	decides(t, c, map[string]policy.Reason{
		"/orders?relations=any&a=%zz": policy.Allowed, "/orders/": policy.Allowed, "/orders/3": policy.Allowed, "HEAD /orders/3": policy.Allowed,
		"POST /orders/3/refund": policy.Allowed, "POST /shop.v1.Orders/Get": policy.Allowed, "/files": policy.Allowed, "/files/a/b": policy.Allowed,
		"/data/other": policy.Allowed, "/elsewhere": policy.PublicPath,

		"/orders/export": policy.ConfigurationRoleMissing, "/orders/%65xport": policy.ConfigurationRoleMissing,
		"/files/a": policy.ConfigurationRoleMissing, "/orders/export/all": policy.ConfigurationRoleMissing, "/files/export/all": policy.Allowed,
		"/orders/EXPORT": policy.PathMalformed, "/Orders": policy.PathMalformed, "/order%C5%BF": policy.PathMalformed, "/orders/3;x": policy.PathMalformed,
		"/data/orders": policy.ConfigurationUnknown, "/data/profiles": policy.ConfigurationUnknown,
		"DELETE /orders/3": policy.MethodNotAllowed, "/orders/3/refund": policy.MethodNotAllowed,
		"/orders?_method=DELETE": policy.ParameterNotAllowed, "/orders?a=1;%5FMETHOD[]=DELETE": policy.ParameterNotAllowed, "/orders?a#": policy.QueryMalformed,
		"/orders?.method=DELETE": policy.ParameterNotAllowed, "/orders?+%2Emethod[]=DELETE": policy.ParameterNotAllowed, "/orders?payment.method=card&method=a": policy.Allowed,

		"/users/ann%20lee/profile": policy.Allowed, "/users/ann%20lee/profile/photo": policy.Allowed, "/teams/open/bob": policy.Allowed,
		"/teams/7/bob": policy.Allowed, "/teams/b/ann%20lee": policy.Allowed,
		"/users/bob/profile": policy.SegmentNotAllowed, "/users/Ann%20Lee/profile": policy.SegmentNotAllowed, "DELETE /users/bob/profile": policy.SegmentNotAllowed,
		"/teams/07/bob": policy.SegmentNotAllowed, "/teams/b/bob": policy.SegmentNotAllowed, "/teams/c/ann%20lee": policy.SegmentNotAllowed,
	})
	decides(t, c.WithClaims(`{}`), map[string]policy.Reason{"/users/ann/profile": policy.SegmentNotAllowed, "/teams/open/ann": policy.Allowed})

	c.Request.Roles = policy.NewRoles("rest", "support")
	decides(t, c, map[string]policy.Reason{"/users/bob/profile": policy.Allowed})
	c.Request.Configuration = "profiles"
	decides(t, c, map[string]policy.Reason{"/users/bob/profile": policy.Allowed, "/elsewhere": policy.ConfigurationUnknown, "/orders": policy.PathMalformed})

	c.Request = policy.Request{}
	decides(t, c, map[string]policy.Reason{"/orders": policy.TokenMissing, "/ORDERS": policy.TokenMissing, "/orders/3/other": policy.PublicPath})
}

func TestOrdinaryAPIWithListedParameters(t *testing.T) {
	decides(t, dialecttest.NewCaller(t, shopPolicy+"parameters: [page]\n"), map[string]policy.Reason{
		"/orders?page=1&page": policy.Allowed, "/orders?page=a;b": policy.Allowed,
		"/orders?all=1": policy.ParameterNotAllowed, "/orders?page=1;all=1": policy.ParameterNotAllowed, "/orders?page;all": policy.ParameterNotAllowed,
	})
}

func TestRoutesToTablesAndFunctions(t *testing.T) {
	c := dialecttest.NewCaller(t, `
version: 1
dialect: postgrest
scope: ""
paths: ["/v1/{configuration}"]
publicPaths: [/**]
routes: {/v1/Order Items: order_items, /v1/rpc/Sum Up: sum_up}
custom:
  order_items: {roles: [rest], columns: [id]}
  notes: {roles: [rest]}
  search: {roles: [rest], arguments: {}}
  sum_up: {roles: [rest], arguments: {}}
`)
	c.Forwards(t, map[string]string{"/v1/Order%20Items": "/v1/Order Items?select=id"})
	decides(t, c, map[string]policy.Reason{
		"/v1/rpc/search": policy.Allowed, "/v1/rpc/Sum%20Up": policy.Allowed, "/v1/order_items": policy.ConfigurationUnknown,
		"/v1/search": policy.ConfigurationUnknown, "/v1/rpc/sum_up": policy.ConfigurationUnknown, "/v1/rpc/notes": policy.PathUnknown,
	})

	c = dialecttest.NewCaller(t, `
version: 1
dialect: odata
scope: ""
backendFilters: [items]
routes: {/Servers: own}
custom:
  own: {roles: [rest], rows: {Tenant: {claim: tenant}}}
  Servers: {roles: [rest]}
`)
	c.Forwards(t, map[string]string{"/Servers(3)": "/Servers(3)?$filter=Tenant eq 'acme'", "/Servers/$count": "/Servers/$count?$filter=Tenant eq 'acme'"})
	decides(t, c, map[string]policy.Reason{"/servers(3)": policy.PathMalformed, "/Servers/3/Owner": policy.PathUnknown})
}

func TestFaultyRoutes(t *testing.T) {
	for rest, want := range map[string]string{
		"dialect: http\nroutes: {'/a/{x}': a, '/A/{y}': a}\ncustom: {a: {}}":                                      "matches the same paths",
		"dialect: http\nroutes: {'/a/{x}.json': a}\ncustom: {a: {}}":                                              "the only patterns",
		"dialect: http\nroutes: {'/a/[id]': a}\ncustom: {a: {}}":                                                  "the only patterns",
		"dialect: http\nroutes: {'/a/:id': a}\ncustom: {a: {}}":                                                   "the only patterns",
		"dialect: http\nroutes: {'/a/<id>': a}\ncustom: {a: {}}":                                                  "the only patterns",
		"dialect: http\nroutes: {'/a/{rest...}': a}\ncustom: {a: {}}":                                             "the only patterns",
		"dialect: http\nroutes: {'/a/{proxy+}': a}\ncustom: {a: {}}":                                              "the only patterns",
		"dialect: http\nroutes: {'/a/{rest:path}': a}\ncustom: {a: {}}":                                           "the only patterns",
		"dialect: http\nroutes: {'/a/**/b': a}\ncustom: {a: {}}":                                                  "the only patterns",
		"dialect: http\nroutes: {'/{x}/{x}': a}\ncustom: {a: {}}":                                                 "twice",
		"dialect: http\nroutes: {'/{configuration}': a}\ncustom: {a: {}}":                                         "belongs to paths",
		"dialect: http\nroutes: {/a: b}\ncustom: {a: {}}":                                                         "not defined",
		"dialect: http\nroutes: {'/a/{x}': a, /b: a}\ncustom: {a: {byRole: [{roles: [r], segments: {x: 1}}]}}":    "has no {x}",
		"dialect: http\ncustom: {a: {segments: {x: 1}}}":                                                          "no route leads",
		"dialect: postgrest\nroutes: {'/a/{x}': a}\ncustom: {a: {}}":                                              "must end in the name",
		"dialect: postgrest\nroutes: {/rpc/a: a}\ncustom: {a: {}}":                                                "needs arguments",
		"dialect: postgrest\nroutes: {/a: a}\ncustom: {a: {arguments: {}}}":                                       "must follow /rpc",
		"dialect: postgrest\nroutes: {'/{x}/a': a}\ncustom: {a: {segments: {x: 1}}, b: {relations: {parent: a}}}": "could not be checked",
	} {
		_, err := policyfile.Parse([]policyfile.File{{Name: "policy.yaml", Data: []byte("version: 1\n" + rest)}})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngot %v, want %q", rest, err, want)
		}
	}
}
