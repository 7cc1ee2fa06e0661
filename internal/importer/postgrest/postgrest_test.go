package postgrest_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/internal/testkit/importtest"
)

func keyPart(table string) string {
	return strings.Replace(importtest.ForeignKey(table), "This is", `This is a Primary Key.<pk/>\nThis is`, 1)
}

func TestPostgRESTRelationsHaveTheNamesThatAreNotAmbiguous(t *testing.T) {
	importtest.Expect(t, importtest.PostgREST(`
		"users": {"properties": {"id": {}, "boss": `+importtest.ForeignKey("users")+`}},
		"servers": {"properties": {"id": {}, "owner": `+importtest.ForeignKey("users")+`, "admin": `+importtest.ForeignKey("users")+`}},
		"ips": {"properties": {"server": `+importtest.ForeignKey("servers")+`, "first name": {}}}`), `
		postgrest /{configuration}
		ips [server,first name] servers>servers servers!server>servers
		servers [id,owner,admin] ips>ips ips!server>ips users!admin>users users!owner>users
		users [id,boss] boss>users servers!admin>servers servers!owner>servers users>users users!boss>users`)
}

func TestAJunctionTableJoinsItsTwoSides(t *testing.T) {
	importtest.Expect(t, importtest.PostgREST(`
		"a": {"properties": {"id": {}}}, "b": {"properties": {"id": {}}},
		"ab": {"properties": {"x": `+keyPart("a")+`, "y": `+keyPart("b")+`}}`), `
		postgrest /{configuration}
		a [id] ab>ab ab!x>ab b>b b!ab>b
		ab [x,y] a>a a!x>a b>b b!y>b
		b [id] a>a a!ab>a ab>ab ab!y>ab`)
}

func TestAColumnCalledLikeAnotherTableTakesThePlainNameAway(t *testing.T) {
	importtest.Expect(t, importtest.PostgREST(`
		"a": {"properties": {"id": {}}}, "b": {"properties": {"id": {}}},
		"c": {"properties": {"a": `+importtest.ForeignKey("b")+`, "x": `+importtest.ForeignKey("a")+`}}`), `
		postgrest /{configuration}
		a [id] c>c c!x>c
		b [id] c>c c!a>c
		c [a,x] a!x>a b>b b!a>b`)
}

func TestWhatAPolicyCannotNameIsLeftOut(t *testing.T) {
	importtest.Expect(t, importtest.PostgREST(`
		"Users": {"properties": {"id": {}}}, "users": {"properties": {"secret": {}}}, "a b": {"properties": {"id": {}}},
		"c": {"properties": {"u": `+importtest.ForeignKey("users")+`}}, "none": {}`), `
		postgrest /{configuration}
		Users [id]
		c [u]`,
		`"a b" is left out`, `"none" is left out`, `"users" is left out`, `relation "users" of "c"`, `relation "users!u" of "c"`)
}

func TestAWideTableIsWrappedAndKeepsItsColumns(t *testing.T) {
	var columns []string
	for i := range 200 {
		columns = append(columns, fmt.Sprint("column ", i))
	}
	importtest.Expect(t, importtest.PostgREST(`"a": {"properties": {"`+strings.Join(columns, `": {}, "`)+`": {}}}`),
		"postgrest /{configuration}\na ["+strings.Join(columns, ",")+"]")
}
