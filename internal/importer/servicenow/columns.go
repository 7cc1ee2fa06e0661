package servicenow

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// field is something that a column can hold.
type field struct {
	key, label string
	// aliases are the normal forms of its other likely names. Squid publishes
	// its labels, but not its column names.
	aliases []string
	// hint is in the normal form of a column that may well be this field under
	// a name that is not known. It is set where missing one would widen access.
	hint string
}

var nameField = field{"name", "Configuration Name", []string{"configuration", "configname"}, ""}

var fields = []field{
	nameField,
	{"roles", "Roles", []string{"role"}, ""},
	{"relationsRestricted", "Relations Restricted", []string{"restrictrelations"}, "restrict"},
	{"allowedRelations", "Allowed Relations", nil, ""},
	{"view", "Database View", []string{"viewname"}, "view"},
	{"viewFilter", "View Filter", []string{"filter"}, "filter"},
	{"references", "References", nil, ""},
	{"description", "Description", []string{"shortdescription"}, ""},
	{"active", "Active", nil, "activ"},
}

// Fields lists the keys of [Options.Columns].
func Fields() []string {
	var keys []string
	for _, f := range fields {
		keys = append(keys, f.key)
	}
	return keys
}

var (
	columnPrefix = regexp.MustCompile(`^(u_|x_a46gh_squidx_)`)
	punctuation  = regexp.MustCompile(`[^\pL\pN]+`)
)

// normal makes "View Filter", "view_filter" and "u_view_filter" the same.
func normal(column string) string {
	return punctuation.ReplaceAllString(columnPrefix.ReplaceAllString(strings.ToLower(strings.TrimSpace(column)), ""), "")
}

// matches lists the columns that could hold f.
func (im *importer) matches(f field, columns []string) []string {
	names := append([]string{normal(f.key), normal(f.label)}, f.aliases...)
	if mapped, ok := im.Columns[f.key]; ok {
		if mapped == "" {
			return nil
		} else if slices.Contains(columns, mapped) {
			return []string{mapped}
		}
		names = []string{normal(mapped)}
	}
	return slices.DeleteFunc(slices.Clone(columns), func(column string) bool { return !slices.Contains(names, normal(column)) })
}

// matchColumns maps the key of each field that the export has to its column.
func (im *importer) matchColumns(columns []string) (map[string]string, error) {
	found, spare := map[string]string{}, slices.Clone(columns)
	var errs []error
	for _, f := range fields {
		switch matches := im.matches(f, columns); {
		case len(matches) > 1:
			errs = append(errs, fmt.Errorf("the columns %q could each be %s; choose one with --column %s=COLUMN", matches, f.label, f.key))
		case len(matches) == 1:
			found[f.key] = matches[0]
			spare = slices.DeleteFunc(spare, func(column string) bool { return column == matches[0] })
		case im.Columns[f.key] != "":
			errs = append(errs, fmt.Errorf("the export has no column %q for %s; its columns are %.40q", im.Columns[f.key], f.label, columns))
		}
	}
	if len(errs) > 0 {
		return nil, errors.Join(errs...)
	}
	for _, f := range fields {
		if _, ok := found[f.key]; !ok {
			errs = append(errs, im.judgeMissing(f, found, columns, spare))
		}
	}
	return found, errors.Join(errs...)
}

// judgeMissing says whether the import can do without a field.
func (im *importer) judgeMissing(f field, found map[string]string, columns, spare []string) error {
	fix := fmt.Sprintf("add it to the export, or name it with --column %s=COLUMN", f.key)
	_, waived := im.Columns[f.key]
	likely := slices.IndexFunc(spare, func(column string) bool {
		return f.hint != "" && strings.Contains(normal(column), f.hint) && !strings.HasPrefix(column, "sys_")
	})
	switch {
	case f.key == "name":
		return fmt.Errorf("the export has no %s column: %s; its columns are %.40q", f.label, fix, columns)
	case f.key == "roles" && !im.Predefined:
		return fmt.Errorf("the export has no Roles column, so it does not say who may reach what: %s; its columns are %.40q", fix, columns)
	case waived:
	case f.key == "relationsRestricted" && found["allowedRelations"] != "":
		return fmt.Errorf("the export has Allowed Relations but no %s column, so it does not say which lists apply: %s", f.label, fix)
	case likely >= 0:
		return fmt.Errorf("the export has no %s column, but %q may be it: say so with --column %s=%[2]q, or deny it with --column %[3]s=", f.label, spare[likely], f.key)
	case f.key == "relationsRestricted", f.key == "view", f.key == "viewFilter":
		im.warn(fmt.Sprintf("the export has no %s column, so no configuration gets that limit; if the table has one, %s", f.label, fix))
	case f.key == "allowedRelations" && found["relationsRestricted"] != "":
		im.warn(fmt.Sprintf("the export has no %s column, so a restricted configuration allows no relation; %s", f.label, fix))
	}
	return nil
}

// ParseColumns reads the FIELD=COLUMN pairs of --column into [Options.Columns].
func ParseColumns(flags []string) (map[string]string, error) {
	columns := map[string]string{}
	for _, flag := range flags {
		key, column, ok := strings.Cut(flag, "=")
		at := slices.IndexFunc(Fields(), func(field string) bool { return strings.EqualFold(field, strings.TrimSpace(key)) })
		if !ok || at < 0 {
			return nil, fmt.Errorf("--column %q: write FIELD=COLUMN, where FIELD is one of %s", flag, strings.Join(Fields(), ", "))
		}
		columns[Fields()[at]] = strings.TrimSpace(column)
	}
	return columns, nil
}
