package backends

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
)

func (d drawer) jsonapiRequest(t table) string {
	path, pairs := "/"+t.name, url.Values{}
	returned := []table{t}
	if d.sometimes(3, "include") {
		to := pick(d.Rand, t.relations)
		include := to.name
		if returned = append(returned, tableNamed(to.table)); d.sometimes(3, "a dotted include") {
			next := pick(d.Rand, returned[1].relations)
			include, returned = include+"."+next.name, append(returned, tableNamed(next.table))
		}
		pairs.Set("include", include)
	}
	for i, each := range returned {
		if !d.sometimes(4, fmt.Sprint("fields at depth ", min(i, 1))) {
			continue
		}
		fields := d.column(each) + "," + d.column(each)
		if d.sometimes(2, "a relation among the fields") {
			fields += "," + pick(d.Rand, each.relations).name
		}
		pairs.Set("fields["+each.resourceType+"]", fields)
	}

	if d.sometimes(6, "item") {
		path += fmt.Sprint("/", 1+d.IntN(4))
	} else {
		d.jsonapiChooseRows(t, pairs)
	}
	// A view with a list of values can be read only one value at a time.
	for _, column := range slices.Sorted(maps.Keys(d.policy.views[t.name].rows)) {
		if allowed := d.policy.views[t.name].rows[column].cells; len(allowed) > 1 && d.IntN(6) > 0 {
			pairs.Set("filter["+column+"]", pick(d.Rand, allowed).text())
		}
	}
	return strings.TrimSuffix(path+"?"+pairs.Encode(), "?")
}

func (d drawer) jsonapiChooseRows(t table, pairs url.Values) {
	field := func(feature string) (field, column string) {
		if to := pick(d.Rand, t.relations); d.sometimes(5, "path") {
			column = d.column(tableNamed(to.table))
			return to.name + "." + column, column
		}
		d.features[feature], column = true, d.column(t)
		return column, column
	}
	if d.IntN(3) == 0 {
		name, column := field("filter")
		pairs.Set("filter["+name+"]", d.cell(column).text())
	}
	if d.IntN(3) == 0 {
		name, _ := field("sort")
		if d.sometimes(2, "descending") {
			name = "-" + name
		}
		pairs.Set("sort", name)
	}
	if d.sometimes(4, "page") {
		pairs.Set("page[size]", "3")
		pairs.Set("page[number]", fmt.Sprint(1+d.IntN(2)))
	}
}

// shownResource is what two answers must agree on. Which relationships a resource
// names depends on its field set, and the included resources show what they lead to.
type shownResource struct {
	Type       string                     `json:"type"`
	ID         string                     `json:"id"`
	Attributes map[string]json.RawMessage `json:"attributes,omitempty"`
}

// jsonapiShownPart takes the hidden columns and the links out of an answer.
func (p inventoryPolicy) jsonapiShownPart(_ table, body string) string {
	var document struct {
		Data     json.RawMessage
		Included []shownResource
		Meta     json.RawMessage
	}
	var data []shownResource
	if json.Unmarshal([]byte(body), &document) != nil {
		return body
	}
	if json.Unmarshal(document.Data, &data) != nil && json.Unmarshal([]byte("["+string(document.Data)+"]"), &data) != nil {
		return body
	}
	for _, r := range slices.Concat(data, document.Included) {
		t := inventory[slices.IndexFunc(inventory, func(t table) bool { return t.resourceType == r.Type })]
		// safrs gives an empty attribute for each name of a field set that is none.
		maps.DeleteFunc(r.Attributes, func(name string, value json.RawMessage) bool {
			return string(value) == `""` || !p.views[t.name].shows(name)
		})
	}
	slices.SortFunc(document.Included, func(a, b shownResource) int { return strings.Compare(a.Type+a.ID, b.Type+b.ID) })
	return fmt.Sprint("data:", toJSON(data), " included ", toJSON(document.Included), " ", pgCanonical(document.Meta, true))
}
