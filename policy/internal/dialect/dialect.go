// Package dialect lists the syntaxes that the gate reads. Each is a package below this one.
package dialect

import (
	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/policy/internal/dialect/http"
	"github.com/squidgate/squidgate/policy/internal/dialect/jsonapi"
	"github.com/squidgate/squidgate/policy/internal/dialect/odata"
	"github.com/squidgate/squidgate/policy/internal/dialect/postgrest"
	"github.com/squidgate/squidgate/policy/internal/dialect/squid"
	"github.com/squidgate/squidgate/policy/internal/query"
)

// One line for each dialect.
func init() {
	add("squid", squid.Dialect{})
	add("postgrest", postgrest.Dialect{})
	add("odata", odata.Dialect{})
	add("jsonapi", jsonapi.Dialect{})
	add("http", http.Dialect{})
}

var byName = map[model.Dialect]query.Dialect{}

func add(name model.Dialect, d query.Dialect) {
	byName[name] = d
	model.AddDialect(name, d.Traits())
}

// Named gives the dialect that a policy names, or nil.
func Named(name model.Dialect) query.Dialect { return byName[model.OrDefault(name)] }
