package policy_test

import (
	"testing"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/internal/dialect/dialecttest"
)

// linkedViews has a relation to each kind of view.
const linkedViews = `
version: 1
dialect: odata
scope: ""
custom:
  All:
    roles: [rest]
    relations: {Free: Free, Closed: Free, Few: Few, Some: Some, Inbox: Inbox}
    relationsRestricted: true
    allowedRelations: [Free, Few, Some, Inbox]
  Listed: {roles: [rest], columns: [ID, Free], relations: {Free: Free}, relationsRestricted: true}
  Free: {roles: [rest]}
  Few: {roles: [rest], columns: [ID]}
  Some: {roles: [rest], rows: {Live: true}}
  Inbox: {roles: [rest], methods: [POST]}
`

func TestARelationNamedAsAColumnShowsNothingHidden(t *testing.T) {
	c := dialecttest.NewCaller(t, linkedViews)
	c.Forwards(t, map[string]string{"/All?$filter=Few eq null&$orderby=Free": "", "/Listed?$select=ID&$filter=Free eq null": ""})
	c.Refuses(t, policy.ViewUnenforceable, "/All?$filter=Some eq null")
	c.Refuses(t, policy.ColumnNotAllowed,
		"/All?$filter=Closed eq null", "/All?$filter=Inbox eq null", "/All?$filter=free eq null", "/All?$orderby=Few", "/All?$filter=Other/any(o: o eq 1)")
}

func TestAStarLeavesOutAListedRelation(t *testing.T) {
	dialecttest.NewCaller(t, linkedViews).Forwards(t, map[string]string{"/Listed": "/Listed?$select=ID"})
}
