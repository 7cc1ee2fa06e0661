package rest_test

import (
	"testing"

	"github.com/squidgate/squidgate/internal/testkit/importtest"
)

func TestEachPathBecomesAClosedRoute(t *testing.T) {
	importtest.Expect(t, `
openapi: 3.1.0
servers: [{url: "/{version}/", variables: {version: {default: v1}}}]
paths:
  /: {get: {}}
  /orders: {post: {}, get: {responses: {200: {content: {application/json: {schema: {properties: {data: {type: array}}}}}}}}}
  /orders/{order.id}/: {$ref: "#/components/pathItems/order", put: {}}
  /elsewhere: {get: {servers: [{url: /other}]}}
  /c: {get: {}, servers: [{url: ./relative}]}
  /d: {get: {}, servers: [{url: "localhost:80/bare"}]}
  /e: {get: {}, servers: [{url: "http://localhost:{port}/port"}]}
  /orders/{id}:cancel: {post: {}}
  /f: {$ref: "#/components/pathItems/order", servers: [{url: v2.1/api}]}
  /g: {get: {servers: []}, servers: []}
  /Orders: {get: {}}
  /a/{configuration}/{x}/{x}: {put: {}, servers: [{url: /other}]}
  /b?action=c: {get: {}}
components: {pathItems: {order: {delete: {}, trace: {}}}}
`, `
		/other/a/{configuration2}/{x}/{x4} a_configuration2_x_x4
		/relative/c c
		/bare/d d
		/port/e e
		/v2.1/api/f f
		/v1/g g
		/v1/orders orders
		/v1/orders/{orderid} orders_orderid
		/v1 root
		a_configuration2_x_x4 [] PUT
		c [] GET
		d [] GET
		e [] GET
		f [] DELETE
		g [] GET
		orders [] GET,POST
		orders_orderid [] POST,PUT,DELETE
		root [] GET`,
		`GET "/elsewhere" is left out`, `in the place of "{id}:cancel"`, "shares a configuration", `"Orders" is left out`, `"b?action=c" is left out`)
}
