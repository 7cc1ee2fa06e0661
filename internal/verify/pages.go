package verify

import (
	"bytes"
	"encoding/json"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model"
)

// row is one row, entity or resource, by column.
type row map[string]json.RawMessage

// page is one answer, less whatever may differ between two answers to one request.
type page struct {
	// rows are the configuration's own, and related those that the relation led to.
	rows, related []row
	// total is the backend's count of all rows, and echo the request as it says it got it.
	total, echo string
	// unasked counts resources that came with attributes and belong to neither hop.
	unasked int
	// linksOn is set if the answer points at a next page.
	linksOn bool
	// toOne and toMany are set if some row has its related rows as one object, or as a list.
	toOne, toMany bool
}

// hasMore reports whether further rows may follow this page.
func (p *page) hasMore() bool { return p.linksOn || len(p.rows) >= pageRows }

func decodePostgREST(got *answer, _ read) (*page, bool) {
	_, total, _ := strings.Cut(got.Header.Get("Content-Range"), "/")
	p := &page{total: strings.TrimPrefix(total, "*"), echo: got.Header.Get("Content-Location")}
	if json.Unmarshal(got.Body, &p.rows) != nil || p.rows == nil {
		return nil, false
	}
	p.collectNested(relatedAlias)
	return p, true
}

func decodeOData(got *answer, r read) (*page, bool) {
	var body struct {
		Value     []row           `json:"value"`
		Count     json.RawMessage `json:"@odata.count"`
		Short     json.RawMessage `json:"@count"`
		Next      string          `json:"@odata.nextLink"`
		ShortNext string          `json:"@nextLink"`
	}
	if json.Unmarshal(got.Body, &body) != nil || body.Value == nil {
		return nil, false
	}
	p := &page{rows: body.Value, total: string(body.Count) + string(body.Short), linksOn: body.Next+body.ShortNext != ""}
	p.collectNested(r.relation.Name)
	return p, true
}

// hasODataItem reports whether an answer for one entity holds it.
func hasODataItem(body []byte) bool {
	var entity row
	_ = json.Unmarshal(body, &entity) // any other answer holds no entity
	for name, value := range entity {
		if !isAnnotation(name) && string(value) != "null" && string(value) != "[]" {
			return true
		}
	}
	return false
}

// flattenComplex gives the members of a complex property as Address/City, where the
// view lists such paths. Those of a list of complex values have no one value.
func flattenComplex(r row, columns []string) row {
	flat := row{}
	var add func(name string, value json.RawMessage, inList bool)
	add = func(name string, value json.RawMessage, inList bool) {
		var one row
		var many []json.RawMessage
		switch {
		case slices.Contains(columns, name) && inList:
			flat[name] = nil
		case slices.Contains(columns, name), !slices.ContainsFunc(columns, func(c string) bool { return strings.HasPrefix(c, name+"/") }):
			flat[name] = value
		case json.Unmarshal(value, &many) == nil:
			for _, item := range many {
				add(name, item, true)
			}
		case json.Unmarshal(value, &one) == nil:
			for member, value := range one {
				add(name+"/"+member, value, inList)
			}
		default:
			flat[name] = value
		}
	}
	for name, value := range r {
		add(name, value, false)
	}
	return flat
}

var wordBreak = regexp.MustCompile(`([a-z0-9])(?:-|([A-Z]))`)

func underscored(name string) string {
	return strings.ToLower(wordBreak.ReplaceAllString(name, "${1}_$2"))
}

// undoInflection gives host-name or hostName as host_name, where the view lists that.
func undoInflection(r row, columns []string) row {
	plain := row{}
	for name, value := range r {
		if !slices.Contains(columns, name) && slices.Contains(columns, underscored(name)) {
			name = underscored(name)
		}
		plain[name] = value
	}
	return plain
}

func isAnnotation(name string) bool { return strings.ContainsAny(name, "@#") }

func hasJSONAPIItem(body []byte) bool {
	var document struct{ Data json.RawMessage }
	return json.Unmarshal(body, &document) == nil && bytes.ContainsRune(document.Data, '{')
}

// collectNested gathers the one row or the list that each row has under key.
func (p *page) collectNested(key string) {
	for _, parent := range p.rows {
		var one row
		var many []row
		if json.Unmarshal(parent[key], &many) == nil {
			p.related, p.toMany = append(p.related, many...), p.toMany || many != nil
		} else if json.Unmarshal(parent[key], &one) == nil {
			p.related, p.toOne = append(p.related, one), true
		}
	}
}

// resource is one JSON:API resource object.
type resource struct {
	Type          string
	ID            json.RawMessage
	Attributes    row
	Relationships map[string]struct{ Data json.RawMessage }
}

// row has each relationship that gives the id of a related resource. Some servers
// list all the others too, with links alone, and those lead through the gate.
func (r resource) row() row {
	fields := row{"id": r.ID}
	maps.Copy(fields, r.Attributes)
	for name, relationship := range r.Relationships {
		if bytes.ContainsRune(relationship.Data, '{') {
			fields[name] = nil
		}
	}
	return fields
}

func decodeJSONAPI(got *answer, r read) (*page, bool) {
	var body struct {
		Data, Included []resource
		// The format has no total, but these are where servers put one.
		Meta  struct{ Count, Total, Pagination json.RawMessage }
		Links struct{ Next *json.RawMessage }
	}
	if json.Unmarshal(got.Body, &body) != nil || body.Data == nil {
		return nil, false
	}
	p := &page{total: string(slices.Concat(body.Meta.Count, body.Meta.Total, body.Meta.Pagination)), linksOn: body.Links.Next != nil}
	for _, one := range body.Data {
		p.rows = append(p.rows, one.row())
	}

	// Servers give the included resources in no fixed order.
	slices.SortFunc(body.Included, func(a, b resource) int { return strings.Compare(a.Type+string(a.ID), b.Type+string(b.ID)) })
	for _, one := range body.Included {
		switch {
		case r.related != nil && one.Type == model.ResourceType(r.related):
			p.related = append(p.related, one.row())
		case one.Type == model.ResourceType(r.root):
			p.rows = append(p.rows, one.row())
		case len(one.Attributes) > 0:
			p.unasked++
		}
	}
	return p, true
}
