package backends

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"net/url"
	"regexp"
	"slices"
	"strings"
)

// pgRequest is a random read, and what the policy says of it.
type pgRequest struct {
	target  string
	headers []string
	// denials are the reasons that the policy calls for. With none, the request must pass.
	denials map[string]bool
	// mayBeUnenforceable is set where that depends on which alternatives are left for the caller.
	mayBeUnenforceable bool
	// ordered is set if the order of every list in the answer is fixed.
	ordered bool
	// features are what it uses, so that a test can show that all were tried.
	features map[string]bool
}

// pgHop is the root or an embed of a request that is being drawn.
type pgHop struct {
	table           *pgTable
	view            pgView
	relation        pgRelation
	alias           string
	parent          *pgHop
	children        []*pgHop
	spread          bool
	outputs         []string // the names under which plain columns are selected
	selectsNone     bool
	hasPath, tested bool // it selects a JSON path, and is tested for null
}

func (h *pgHop) name() string { return strings.Split(h.relation.name, "!")[0] }
func (h *pgHop) key() string  { return cmp.Or(h.alias, h.name()) }

type pgDrawer struct {
	*rand.Rand
	pgRequest
	policy  pgPolicy
	caller  pgCaller
	pairs   []string
	aliases int
	// wantsOrder is set if every list is to be sorted, as far as that can be asked for.
	wantsOrder bool
	// reckless adds what may fail on a row. The denials are then incomplete.
	reckless bool
}

// pgAliases collide with columns, relations and reserved words.
var pgAliases = []string{"secret", "tenant", "gone", "name", "users", "ips", "servers", "limit", "order", "select", "or", "not", "count", "to_json", "my alias", "a.b"}

func drawPGRequest(r *rand.Rand, policy pgPolicy, caller pgCaller, reckless bool) pgRequest {
	d := &pgDrawer{Rand: r, policy: policy, caller: caller, reckless: reckless}
	d.denials, d.features, d.ordered = map[string]bool{}, map[string]bool{}, r.IntN(4) > 0
	d.wantsOrder = d.ordered
	table := pgTableNamed(pick(r, pgTables).name)
	root := &pgHop{table: table, view: policy.view(table.name, caller)}
	switch r.IntN(12) {
	case 0:
		d.features["no select"] = true
	case 1:
		d.add("select", d.aggregates(root))
	default:
		d.add("select", d.fields(root, 0))
	}
	d.keys(root, "", true)
	d.drawHeaders(root)
	r.Shuffle(len(d.pairs), func(i, j int) { d.pairs[i], d.pairs[j] = d.pairs[j], d.pairs[i] })
	d.target = "/" + table.name + "?" + strings.Join(d.pairs, "&")
	return d.pgRequest
}

func (d *pgDrawer) chance(inN int, feature string) bool {
	drawn := d.IntN(inN) == 0
	if drawn {
		d.features[feature] = true
	}
	return drawn
}

func (d *pgDrawer) add(key, value string) {
	d.pairs = append(d.pairs, url.QueryEscape(key)+"="+url.QueryEscape(value))
}

var pgPlainName = regexp.MustCompile(`^[\pL_]+( \pL+)?$`)

func pgQuote(text string) string {
	return `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(text) + `"`
}

// spell quotes a name if it has to, and now and then if it does not.
func (d *pgDrawer) spell(name string) string {
	reserved := []string{"limit", "offset", "order", "select", "columns", "and", "or", "not"}
	if !pgPlainName.MatchString(name) || slices.Contains(reserved, name) || d.chance(8, "quoted name") {
		return pgQuote(name)
	}
	return name
}

// column draws one that is mostly in the view.
func (d *pgDrawer) column(h *pgHop) pgColumn {
	for {
		if c := pick(d.Rand, h.table.allColumns()); h.view.shows(c.name) {
			return c
		} else if c.name != "count" && d.IntN(10) == 0 { // alone, count would count rows
			d.denials["column_not_allowed"] = true
			return c
		}
	}
}

func (d *pgDrawer) fields(h *pgHop, depth int) string {
	var fields []string
	if !h.spread && d.chance(3, "star") {
		fields = append(fields, "*")
	}
	for range d.IntN(3) {
		fields = append(fields, d.field(h))
	}
	for range d.IntN(3 - depth) {
		if embed := d.embed(h, depth+1); embed != "" {
			fields = append(fields, embed)
		}
	}
	if len(fields) == 0 && depth > 0 && !h.spread && d.chance(2, "empty embed") {
		h.selectsNone = true
	} else if len(fields) == 0 {
		fields = append(fields, d.field(h))
	}
	d.Shuffle(len(fields), func(i, j int) { fields[i], fields[j] = fields[j], fields[i] })
	return strings.Join(fields, ",")
}

func (d *pgDrawer) field(h *pgHop) string {
	c := d.column(h)
	text, output := d.spell(c.name), c.name
	if c.sqlType == "jsonb" && d.chance(2, "json path") {
		text, output, h.hasPath = text+pick(d.Rand, []string{"->k", "->>k", "->two words->0", `->"two words"->-1->>k`}), "", true
	}
	switch {
	case strings.HasSuffix(text, "0"):
	case d.reckless && d.chance(3, "cast that may fail"):
		text += "::" + pick(d.Rand, []string{"int", "int", "boolean", "date", "json", "uuid", "regclass", "varchar"})
	case d.chance(6, "cast"):
		text += "::text"
	}
	// What a spread brings must not clash with its parent's own names.
	if h.spread || c.name == "count" || d.chance(4, "alias") {
		if output = pick(d.Rand, pgAliases); h.spread {
			d.aliases++
			output = fmt.Sprint("spread_", strings.Repeat("x", d.aliases))
		}
		text = d.spell(output) + ":" + text
	}
	if c.sqlType != "jsonb" && c.name != "count" {
		h.outputs = append(h.outputs, output)
	} else {
		h.outputs = append(h.outputs, output, output) // twice, so that nothing sorts by it
	}
	return text
}

func (d *pgDrawer) aggregates(h *pgHop) string {
	d.features["aggregate"], d.ordered = true, false
	fields := []string{pick(d.Rand, []string{"count()", "total:id.sum()", "id.max()::text", "id::text.min()", "n:count()::text", "id.avg()"})}
	if c := d.column(h); d.IntN(3) > 0 && c.name != "count" {
		fields = append(fields, pick(d.Rand, []string{"", "kind:"})+d.spell(c.name))
	} else {
		fields = append(fields, "seen:"+d.spell(c.name)+".count()")
	}
	if d.reckless {
		fields = append(fields, "most:"+d.spell(d.column(h).name)+pick(d.Rand, []string{"::int.max()", ".max()::int"}))
	}
	return strings.Join(fields, ",")
}

func (d *pgDrawer) embed(parent *pgHop, depth int) string {
	relation := pick(d.Rand, parent.table.relations)
	h := &pgHop{table: pgTableNamed(relation.table), view: d.policy.view(relation.table, d.caller), relation: relation, parent: parent}
	var text string
	switch {
	case relation.toOne && depth == 1 && d.chance(5, "spread"):
		h.spread, text = true, "..."
	case parent.spread:
		d.aliases++
		h.alias = fmt.Sprint("nested_", strings.Repeat("x", d.aliases))
	case d.chance(2, "embed alias"):
		h.alias = pick(d.Rand, pgAliases)
	}
	// Two embeds with one key are an SQL error, on views as on tables.
	if slices.ContainsFunc(parent.children, func(other *pgHop) bool { return other.key() == h.key() }) {
		return ""
	}
	if h.alias != "" {
		text = d.spell(h.alias) + ":"
	}
	parent.children = append(parent.children, h)
	d.checkRelation(h)
	text += relation.name
	if d.chance(5, "inner") {
		text += "!inner"
	} else if d.chance(10, "left") {
		text += "!left"
	}
	if !relation.toOne && !parent.spread && d.chance(12, "embedded count") {
		h.outputs, h.selectsNone = nil, true
		d.ordered = false
		if d.reckless && d.IntN(2) == 0 {
			return text + "(" + d.aggregates(h) + ")"
		}
		return text + "(" + pick(d.Rand, []string{"count", "count()"}) + ")"
	}
	return text + "(" + d.fields(h, depth) + ")"
}

// checkRelation is the rule about relations, as the manual states it.
func (d *pgDrawer) checkRelation(h *pgHop) {
	refused := d.policy[h.parent.table.name].Relations[h.relation.name] == ""
	path := h.relation.name
	for above := h.parent; above != nil; above = above.parent {
		refused = refused || *above.view.Restricted && !slices.Contains(*above.view.Allowed, path)
		path = above.relation.name + "." + path
	}
	if refused {
		d.denials["relation_not_allowed"] = true
	}
}
