package policy

import (
	"github.com/squidgate/squidgate/policy/internal/dialect/jsonapi"
	"github.com/squidgate/squidgate/policy/internal/dialect/odata"
	"github.com/squidgate/squidgate/policy/internal/dialect/postgrest"
	"github.com/squidgate/squidgate/policy/internal/dialect/squid"
	"github.com/squidgate/squidgate/policy/internal/query"
)

// dialects has one line for each dialect.
var dialects = map[Dialect]query.Dialect{
	Squid:     squid.Dialect{},
	PostgREST: postgrest.Dialect{},
	OData:     odata.Dialect{},
	JSONAPI:   jsonapi.Dialect{},
}

// Dialect returns the syntax of the policy's requests. It is never empty.
func (p *Policy) Dialect() Dialect { return p.def.Dialect.orDefault() }

func (d Dialect) orDefault() Dialect {
	if d == "" {
		return Squid
	}
	return d
}
