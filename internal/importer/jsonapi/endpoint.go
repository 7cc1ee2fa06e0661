package jsonapi

import (
	"strings"

	"github.com/squidgate/squidgate/internal/importer/document"
)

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
		if e.typeIsStated = len(types) == 1; e.typeIsStated {
			e.resourceType = types[0]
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
