package backends

import (
	"encoding/json"
	"fmt"
	"net/url"
	"slices"
	"strings"
)

func (d drawer) odataRequest(t table) string {
	path, options := "/"+odatapy.spell(t.name), []string(nil)
	d.policy.views[t.name].rows.each(func(_ string, c condition) {
		d.features["rows with "+c.kind] = true
		if c.claim != "" {
			d.features["the claim "+c.claim] = true
		}
	})
	switch {
	case d.sometimes(12, "key"):
		path, options = fmt.Sprintf("%s(%d)", path, 1+d.IntN(4)), d.odataOptions(t, false, 0)
	case d.sometimes(10, "/$count"):
		path, options = path+"/$count", []string{"$filter=" + d.odataFilter(t, "", 0)}
	default:
		options = d.odataOptions(t, true, 0)
	}
	for i, option := range options {
		key, value, _ := strings.Cut(option, "=")
		options[i] = key + "=" + strings.ReplaceAll(url.QueryEscape(value), "+", "%20")
	}
	return strings.TrimSuffix(path+"?"+strings.Join(options, "&"), "?")
}

func (d drawer) odataOptions(t table, many bool, depth int) (options []string) {
	if d.sometimes(3, "$select") {
		options = append(options, "$select="+odatapy.spell(d.column(t))+pick(d.Rand, []string{"", ",*", "," + odatapy.spell(d.column(t))}))
	}
	if depth < 3 && d.sometimes(3, fmt.Sprint("$expand at depth ", min(depth, 1))) {
		var items []string
		for _, i := range d.Perm(len(t.relations))[:1+d.IntN(len(t.relations))] {
			to := t.relations[i]
			item := odatapy.spell(to.name)
			if nested := d.odataOptions(tableNamed(to.table), !to.toOne, depth+1); nested != nil {
				item += "(" + strings.Join(nested, ";") + ")"
			}
			items = append(items, item)
		}
		options = append(options, "$expand="+strings.Join(items, ","))
	}
	if !many {
		return options
	}
	if d.sometimes(2, fmt.Sprint("$filter at depth ", min(depth, 1))) {
		options = append(options, "$filter="+d.odataFilter(t, "", 0))
	}
	if d.sometimes(3, "$orderby") {
		member, _ := d.odataMember(t, "")
		options = append(options, "$orderby="+member+pick(d.Rand, []string{"", " asc", " desc", " desc,ID desc"}))
	}
	for _, option := range []string{"$top=3", "$skip=1", "$count=true"} {
		if d.sometimes(5, option) {
			options = append(options, option)
		}
	}
	return options
}

// odataMember draws a column of t or of a row that it points at. prefix is a lambda's variable.
func (d drawer) odataMember(t table, prefix string) (member, column string) {
	if to := t.relations[0]; to.toOne && d.sometimes(6, "path") {
		if len(d.policy.views[to.table].rows) > 0 {
			d.features["a path to a view that hides rows"] = true
		}
		return d.odataMember(tableNamed(to.table), prefix+odatapy.spell(to.name)+"/")
	}
	column = d.column(t)
	return prefix + odatapy.spell(column), column
}

func (d drawer) odataFilter(t table, prefix string, depth int) string {
	inner := func() string { return d.odataFilter(t, prefix, depth+1) }
	to := pick(d.Rand, t.relations)
	related := prefix + odatapy.spell(to.name)
	lambda := func(quantifier string) string {
		variable := fmt.Sprint("v", depth)
		return related + "/" + quantifier + "(" + variable + ":" + d.odataFilter(tableNamed(to.table), variable+"/", depth+1) + ")"
	}
	switch {
	case depth == 3:
	case d.sometimes(7, "or"):
		return inner() + " or " + inner()
	case d.sometimes(9, "and"):
		return inner() + " and " + inner()
	case d.sometimes(8, "not"):
		return "not (" + inner() + ")"
	case !to.toOne && d.sometimes(3, "any"):
		return lambda("any")
	case !to.toOne && d.sometimes(2, "all"):
		return lambda("all")
	case !to.toOne && d.sometimes(3, "any()"):
		return related + "/any()"
	case !to.toOne && d.sometimes(4, "a count in a filter"):
		return related + "/$count lt 2"
	case to.toOne && d.sometimes(8, "a relation that is null"):
		return related + " ne null"
	}
	return d.odataComparison(t, prefix)
}

func (d drawer) odataComparison(t table, prefix string) string {
	member, column := d.odataMember(t, prefix)
	value := func() string {
		c := d.cell(column)
		if c[0] != '"' {
			return string(c)
		}
		return "'" + strings.ReplaceAll(c.text(), "'", "''") + "'"
	}
	switch isText := cellsOf(column)[0][0] == '"'; {
	case d.sometimes(8, "null"):
		return member + pick(d.Rand, []string{" eq null", " ne null"})
	case d.sometimes(6, "in"):
		return member + " in (" + value() + "," + value() + ")"
	case column == "live":
		return member + pick(d.Rand, []string{"", " eq true", " ne true"})
	case isText && d.sometimes(2, "functions"):
		return fmt.Sprintf(pick(d.Rand, []string{"contains(%s,%s)", "startswith(tolower(%s),%s)", "length(%s) le length(%s)", "indexof(%s,%s) lt 0"}), member, value())
	case !isText && d.sometimes(2, "arithmetic"):
		return fmt.Sprintf(pick(d.Rand, []string{"%s add 1 mul 2 gt %s", "4 sub %s sub 1 le %s", "-%s mod 2 lt %s", "6 div %s gt %s"}), member, value())
	}
	return member + pick(d.Rand, []string{" eq ", " ne ", " ne ", " gt ", " le "}) + value()
}

// odataShownPart takes the hidden columns and the context out of an answer.
func (p inventoryPolicy) odataShownPart(t table, body string) string {
	var list []json.RawMessage
	var object map[string]json.RawMessage
	switch {
	case json.Unmarshal([]byte(body), &list) == nil:
		for i, item := range list {
			list[i] = json.RawMessage(p.odataShownPart(t, string(item)))
		}
		return toJSON(list)
	case json.Unmarshal([]byte(body), &object) != nil:
		return body
	}
	for key, value := range object {
		name := strings.ToLower(key)
		switch at := slices.IndexFunc(t.relations, func(to relation) bool { return to.name == name }); {
		case name == "value":
			object[key] = json.RawMessage(p.odataShownPart(t, string(value)))
		case at >= 0:
			object[key] = json.RawMessage(p.odataShownPart(tableNamed(t.relations[at].table), string(value)))
		case !strings.HasSuffix(name, "@odata.count") && (strings.Contains(name, "@") || !p.views[t.name].shows(name)):
			delete(object, key)
		}
	}
	return toJSON(object)
}
