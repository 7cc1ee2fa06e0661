// Package jsonapi reads the OpenAPI description of a JSON:API server. No standard
// says what that looks like, so it goes by the answers that the document describes.
package jsonapi

import (
	"errors"
	"path"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/importer/api"
	"github.com/squidgate/squidgate/internal/importer/document"
	"github.com/squidgate/squidgate/policy"
)

const caveat = `Each resourceType must be exactly the "type" in the server's answers: asked for the fields of another name, ` +
	"a server returns every field. The id always comes back; add it to columns to let callers filter and sort by it. " +
	"Where the server is known to apply a filter to one item, say so in backendFilters."

// ErrNotJSONAPI is the error for the description of some other API.
var ErrNotJSONAPI = errors.New("none of the GET answers is a JSON:API collection")

// server is the endpoints of one description.
type server struct {
	byPath map[string]endpoint
	// tablesOf names the collections of each resource type.
	tablesOf map[string][]string
}

// Read gives each collection, with its attributes and relationships.
func Read(root document.Node) (api.Description, error) {
	d := api.Description{Dialect: policy.JSONAPI, Caveat: caveat}
	s := server{map[string]endpoint{}, map[string][]string{}}
	endpoints := endpointsOf(root)
	for _, e := range endpoints {
		s.byPath[e.path] = e
	}

	var collections []endpoint
	for _, e := range endpoints {
		at, isItem := strings.CutSuffix(e.path, "/{}")
		switch {
		case s.isBelowAnother(e.path):
		case strings.Contains(at, "{}"), at == "", at == "/", !isItem && !e.resource.isList:
			d.Warn("%.140q is left out: the gate reads only /COLLECTION and /COLLECTION/ID", e.path)
		default:
			e.path = at
			collections = append(collections, e)
			s.tablesOf[e.resourceType] = append(s.tablesOf[e.resourceType], path.Base(at))
		}
	}
	if endpoints == nil {
		return d, ErrNotJSONAPI
	}

	base := root.BasePath()
	for _, e := range collections {
		d.Bases = append(d.Bases, base+path.Dir(e.path))
		d.Tables = append(d.Tables, s.table(e))
	}
	if root.Get("components", "schemas", "reltoone").Exists() { // only Django's generator writes it
		spellForDjango(&d)
	}
	return d, nil
}

// spellForDjango writes host-name as host_name. Django REST framework can show its
// fields with hyphens, but drops one from a field set unless it has underscores there.
func spellForDjango(d *api.Description) {
	var camelCase string
	spell := func(name *string) {
		if *name = strings.ReplaceAll(*name, "-", "_"); *name != strings.ToLower(*name) {
			camelCase = *name
		}
	}
	for _, t := range d.Tables {
		for i := range t.Columns {
			spell(&t.Columns[i])
		}
		for i := range t.Relations {
			spell(&t.Relations[i].Name)
		}
	}
	if camelCase != "" {
		d.Warn("if the server sets JSON_API_FORMAT_FIELD_NAMES, a field such as %.140q will not come back until the policy spells it as the serializer does, with underscores", camelCase)
	}
}

// isBelowAnother is true of an item, a relationship or an action of a collection.
func (s server) isBelowAnother(at string) bool {
	for at = path.Dir(at); at != "/"; at = path.Dir(at) {
		if _, found := s.byPath[at]; found {
			return true
		}
	}
	return false
}

func (s server) table(e endpoint) api.Table {
	t := api.Table{Name: path.Base(e.path), ResourceType: e.resourceType, TypeIsGuess: !e.typeIsStated}
	if t.ResourceType == "" {
		t.ResourceType = t.Name
	}
	// The id comes back whatever the view. Listing it would allow filter[id], for
	// which safrs drops every other filter if its key has another name.
	if t.Columns = e.resource.member("attributes").names(); t.Columns == nil {
		t.Columns = []string{"id"} // a view needs one column
	}

	relationships := e.resource.member("relationships")
	for _, name := range relationships.names() {
		types := relationships.member(name).member("data").types()
		if related := s.byPath[e.path+"/{}/"+name]; len(types) == 0 && related.resourceType != "" {
			types = []string{related.resourceType}
		}
		t.Relations = append(t.Relations, s.relation(name, types))
	}
	return t
}

// relation leads to the collection of its type. It is not guessed from its name
// alone, since the wrong configuration would leave the real type's fields open.
func (s server) relation(name string, types []string) api.Relation {
	if len(types) == 0 {
		return api.Relation{Name: name, Note: "the description does not give its type"}
	}
	r := api.Relation{Name: name, Note: "of type " + strings.Join(types, " or ")}
	if len(types) == 1 {
		switch tables := s.tablesOf[types[0]]; {
		case len(tables) == 1:
			r.Target = tables[0]
		case slices.Contains(tables, types[0]):
			r.Target = types[0]
		case slices.Contains(tables, name):
			r.Target = name
		}
	}
	return r
}

const mediaType = "application/vnd.api+json"

// endpoint is a path at which GET gives resources.
type endpoint struct {
	// path has no final slash, and {} for each variable.
	path string
	// resource is the shape of the primary data.
	resource shape
	// resourceType is a guess from the name of the schema unless typeIsStated.
	resourceType string
	typeIsStated bool
}

// endpointsOf lists the endpoints in the order of the document.
func endpointsOf(root document.Node) (endpoints []endpoint) {
	for _, item := range root.Get("paths").Members() {
		operation := item.Resolve().Get("get")
		response := operation.Get("responses", "200").Resolve()
		content := contentOf(response)

		var body shape
		seen := map[document.Node]bool{}
		body.add(content.Get("schema"), seen)
		body.add(response.Get("schema"), seen) // OpenAPI 2
		body.addExample(content.Get("example"))

		e := endpoint{path: withoutVariables(item.Name), resource: body.member("data")}
		types := e.resource.types()
		if len(types) == 1 {
			e.resourceType, e.typeIsStated = types[0], true
		} else if len(types) == 0 {
			e.resourceType = e.resource.schemaName()
		}
		if e.typeIsStated || e.resource.member("attributes").names() != nil || e.resource.member("relationships").names() != nil {
			endpoints = append(endpoints, e)
		}
	}
	return endpoints
}

// contentOf picks JSON:API's media type, with any parameters, and else plain JSON.
func contentOf(response document.Node) document.Node {
	for _, content := range response.Get("content").Members() {
		if strings.HasPrefix(content.Name, mediaType) {
			return content
		}
	}
	return response.Get("content", "application/json")
}

func withoutVariables(path string) string {
	segments := strings.Split("/"+strings.Trim(path, "/"), "/")
	for i, segment := range segments {
		if strings.Contains(segment, "{") {
			segments[i] = "{}"
		}
	}
	return strings.Join(segments, "/")
}
