package input

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/policy"
)

// Methods are the HTTP methods that a question about a policy may name.
var Methods = []string{"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS", "TRACE"}

// CheckMethod refuses a misspelt method, to which the answer would be "nobody".
func CheckMethod(method string) error {
	if !slices.Contains(Methods, method) {
		return fmt.Errorf("%.60q is not one of %s", method, strings.Join(Methods, ", "))
	}
	return nil
}

// CheckRelation refuses what cannot name a relation in the policy's dialect.
// Outside the squid dialect, a dotted path of relations passes too.
func CheckRelation(p *policy.Policy, relation string) error {
	e := policy.Entry{Name: "any", RelationsRestricted: true, AllowedRelations: []string{relation}}
	if len(policy.CheckEntry(&e, p.Dialect())) > 0 {
		return fmt.Errorf("%.140q is not the name of one relation", relation)
	}
	return nil
}

// CheckColumn refuses what cannot name one column in the policy's dialect.
func CheckColumn(p *policy.Policy, column string) error {
	switch {
	case p.Dialect() == policy.Squid:
		return errors.New("the squid dialect has no columns; its backend applies the view that the configuration names")
	case column == "" || column == "*" || strings.Contains(column, ","):
		return fmt.Errorf("%.140q is not the name of one column", column)
	}
	return nil
}
