package jsonapi_test

import (
	"strings"
	"testing"

	"github.com/squidgate/squidgate/internal/testkit/importtest"
)

// answer is a path whose GET has data with this schema.
func answer(data string) string {
	return `{get: {responses: {200: {content: {application/vnd.api+json: {schema: {properties: {data: ` + data + `}}}}}}}}`
}

var serverList = answer(`{items: {$ref: "#/components/schemas/Server"}}`)

func TestJSONAPIFromSchemas(t *testing.T) {
	importtest.Expect(t, `
openapi: 3.0.3
servers: [{url: "https://{host}/{base}", variables: {host: {default: example.com}, base: {default: api}}}]
paths:
  /v1/servers/: `+serverList+`
  /v1/servers/{id}/: `+serverList+`
  /v1/servers/newest: `+serverList+`
  /v1/people/{id}: `+answer(`{$ref: "#/components/schemas/Person"}`)+`
  /v1/me: `+answer(`{$ref: "#/components/schemas/Person"}`)+`
  /health: {get: {responses: {200: {description: fine}}}}
components:
  schemas:
    PersonType: {enum: [Person]}
    Person:
      allOf:
        - $ref: "#/components/schemas/Person"
        - properties: {type: {allOf: [{$ref: "#/components/schemas/PersonType"}]}}
        - properties: {attributes: {properties: {name: {}, password: {writeOnly: true}}}}
    Server:
      properties:
        type: {const: servers}
        attributes: {properties: {host-name: {}}}
        relationships:
          properties:
            owner: {properties: {data: {oneOf: [{type: "null"}, {properties: {type: {$ref: "#/components/schemas/PersonType"}}}]}}}
            peers: {properties: {data: {items: {properties: {type: {enum: [servers]}}}}}}
            anything: {properties: {data: {properties: {type: {enum: [servers, Person]}}}}}
`, `
		jsonapi /api/v1/{configuration}
		people Person [name]
		servers servers [host-name] owner>people peers>servers`,
		`"/v1/me" is left out`, "where every relation leads")
}

func TestJSONAPIFromExamplesAndRelatedPaths(t *testing.T) {
	example := func(data string) string {
		return `{"get": {"responses": {"200": {"schema": {"properties": {"data": {"example": ` + data + `}}}}}}}`
	}
	importtest.Expect(t, `{"swagger": "2.0", "basePath": "/api", "paths": {
		"/servers/": `+example(`[{"type": "Server", "attributes": {"name": ""}, "relationships": {"owner": {"data": null}}}]`)+`,
		"/servers/{ServerId}/owner": `+example(`{"type": "Person", "id": "0"}`)+`,
		"/people/": `+example(`[{"type": "Person", "attributes": {"salary": 0}}]`)+`}}`, `
		jsonapi /api/{configuration}
		people Person [salary]
		servers Server [name] owner>people`)
}

func TestJSONAPIWithoutTypesMarksItsGuesses(t *testing.T) {
	text := `
openapi: 3.0.2
paths:
  /servers: ` + serverList + `
components:
  schemas:
    Server: {properties: {type: {type: string}, attributes: {properties: {name: {}}}, relationships: {properties: {servers: {}}}}}
`
	importtest.Expect(t, text, "jsonapi /{configuration}\nservers Server [name]", "marked as a guess", "where every relation leads")

	_, result := importtest.Draft(t, text)
	for _, want := range []string{"resourceType: Server   # a guess", "    # relations:\n    #   servers: WHICH_TABLE"} {
		if !strings.Contains(result.Policy, want) {
			t.Errorf("%q is not in\n%s", want, result.Policy)
		}
	}
}

func TestJSONAPITypesComeFromADiscriminator(t *testing.T) {
	resource := func(fields string) string {
		return `{allOf: [{$ref: "#/components/schemas/Any"}, {properties: {` + fields + `}}]}`
	}
	const marked = `"openapi:discriminator": {}, "@context": {}`
	importtest.Expect(t, `
openapi: 3.0.3
paths:
  /servers: `+serverList+`
  /people: `+answer(`{items: {$ref: "#/components/schemas/Person"}}`)+`
  /pets: `+answer(`{items: {$ref: "#/components/schemas/Pet"}}`)+`
components:
  schemas:
    Pet: {allOf: [{$ref: "#/components/schemas/Any"}, {properties: {attributes: {properties: {age: {}}}}, discriminator: {propertyName: type, mapping: {cats: Cat}}}]}
    Any:
      properties: {type: {enum: [hosts, humans]}}
      discriminator: {propertyName: type, mapping: {hosts: "#/components/schemas/Server", humans: Person, animals: Pet}}
    Person: `+resource(`attributes: {properties: {`+marked+`, first-name: {}}}`)+`
    Server: `+resource(`attributes: {properties: {name: {}}}, relationships: {properties: {`+marked+`, owner: {properties: {data: {$ref: "#/components/schemas/Person"}}}}}`), `
		jsonapi /{configuration}
		people humans [first-name]
		pets pets [age]
		servers hosts [name] owner>people`, "marked as a guess") // a pet may be a cat
}

func TestDjangosFieldsAreSpelledAsItsFieldSetsNeed(t *testing.T) {
	django := func(field string) string {
		return "openapi: 3.0.2\npaths: {/servers: " + serverList + "}\ncomponents: {schemas: {reltoone: {}, " +
			"Server: {properties: {type: {const: hosts}, attributes: {properties: {" + field + ": {}}}}}}}"
	}
	importtest.Expect(t, django("host-name"), "jsonapi /{configuration}\nservers hosts [host_name]")
	importtest.Expect(t, django("hostName"), "jsonapi /{configuration}\nservers hosts [hostName]", `"hostName" will not come back`)
}
