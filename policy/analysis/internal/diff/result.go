package diff

import (
	"slices"

	"github.com/squidgate/squidgate/policy"
)

// Difference is what replacing one policy with another does.
type Difference struct {
	// Widened is empty only if no caller can see or do more under the new policy.
	// It also has each change that cannot be ordered, such as the edited text of
	// a view filter. Narrowed is what some caller loses. Both are sorted by
	// configuration.
	Widened  []Change `json:"widened"`
	Narrowed []Change `json:"narrowed"`
	// Changed has the old and new value of each edited key that is not a matter
	// of allow or deny alone, whether or not the edit widens or narrows.
	Changed []Edit `json:"changed"`
}

// Empty reports whether the two policies do the same.
func (d Difference) Empty() bool { return len(d.Widened)+len(d.Narrowed)+len(d.Changed) == 0 }

// OtherEdits is Changed without the edits that Widened or Narrowed already describe.
func (d Difference) OtherEdits() []Edit {
	described := map[[2]string]bool{}
	for _, change := range slices.Concat(d.Widened, d.Narrowed) {
		described[[2]string{change.Configuration, change.field}] = true
	}
	return slices.DeleteFunc(slices.Clone(d.Changed), func(e Edit) bool { return described[[2]string{e.Configuration, e.Field}] })
}

// The values of [Change.Kind].
const (
	byConfiguration = "configuration"
	byRole          = "role"
	byAPIAccess     = "api_access"
	byAccount       = "account"
	byRelation      = "relation"
	byQualifier     = "qualifier"
	byColumn        = "column"
	byRows          = "rows"
	byMethod        = "method"
	byWrite         = "write"
	byAnyRow        = "any_row"
	byArgument      = "argument"
	bySegments      = "segments"
	byView          = "view"
	byReference     = "reference"
	byParameter     = "parameter"
	byConsole       = "console"
	byPath          = "path"
	byPublicPath    = "public_path"
)

// Change is one widening or narrowing, with a request that shows it.
type Change struct {
	// Configuration is empty for a change to the whole policy.
	Configuration string `json:"configuration"`
	// Kind says what holds in only one policy:
	//   - configuration: it has the configuration, and Role reaches it.
	//   - role: Role passes check 3.
	//   - api_access: Role passes check 1.
	//   - account: the callers of Account get something by its roles.
	//   - relation: Relation can be asked for. That holds under the
	//     configuration's name from other configurations too.
	//   - qualifier: the list binds relations asked for under the configuration's
	//     name. The witness starts from some other configuration.
	//   - column, method: Column is visible, or Method is allowed.
	//   - rows: some rows are visible.
	//   - write: Method can set Column, or the gate sets it. With no Column, Method can write some rows.
	//   - any_row: a foreign key can be written and Relation followed, which reads any row of its table.
	//   - argument: a function can be called with some value for Argument.
	//   - segments: some values of a route's named segments pass.
	//   - view: the backend is told another view, view filter, resource type or
	//     schema, or is spoken to in another dialect.
	//   - reference: another configuration comes with this one, or Relation leads to it.
	//   - parameter: a query key is accepted.
	//   - console: Role or Account holds a role of the console.
	//   - path: a path leads to the configuration, or gives more here than where it leads in the other policy.
	//   - public_path: a path needs no token.
	Kind string `json:"kind"`
	// Role or Account is who gains or loses. Both are empty if that is every
	// caller who reaches the configuration, or every one with no byRole item.
	Role    string `json:"role,omitempty"`
	Account string `json:"account,omitempty"`
	// Relation, Column or Method is what is gained or lost. It is "*" for all that
	// are not listed.
	Relation string `json:"relation,omitempty"`
	Column   string `json:"column,omitempty"`
	Method   string `json:"method,omitempty"`
	Argument string `json:"argument,omitempty"`
	// Summary says it in words, without the configuration's name.
	Summary string `json:"summary"`

	// Roles and Target are the witness, with Account and the fields below: the
	// policy that gives more allows it. The other denies it with Denial or, if
	// that is empty, lets it return other data. Target is empty where no request
	// shows the change.
	Roles  []string `json:"roles"`
	Target string   `json:"target"`
	// RequestMethod is set unless it is GET.
	RequestMethod string `json:"request_method,omitempty"`
	// Body is that of a write or a call.
	Body string `json:"body,omitempty"`
	// At is set where the change holds only from the time at which an account expires.
	At string `json:"at,omitempty"`
	// Claims and Lookups have an example value for each that the views need.
	Claims  map[string]string `json:"claims,omitempty"`
	Lookups map[string]string `json:"lookups,omitempty"`
	// Route is set where no path shows the change, and is then the request's
	// [policy.Request.Configuration].
	Route  string        `json:"route_configuration,omitempty"`
	Denial policy.Reason `json:"denial"`

	// field is the [Edit.Field] that this change describes, if any.
	field string
}

// The values of [Edit.Field], beside admin and read.
const (
	fieldReferences       = "references"
	fieldRelations        = "relations"
	fieldView             = "view"
	fieldViewFilter       = "viewFilter"
	fieldResourceType     = "resourceType"
	fieldPaths            = "paths"
	fieldDialect          = "dialect"
	fieldSchema           = "schema"
	fieldParameters       = "parameters"
	fieldBackendFilters   = "backendFilters"
	fieldOpaqueSkipTokens = "opaqueSkipTokens"
	fieldNoCountColumn    = "noCountColumn"
	// fieldMany is no key of its own, but part of relations.
	fieldMany = "many"
)

// Edit is the old and the new value of a key.
type Edit struct {
	// Configuration is empty for a change to the whole policy.
	Configuration string `json:"configuration"`
	// Field is references, relations, view, viewFilter, resourceType or noCountColumn. For the
	// whole policy it is paths, dialect, schema, parameters, backendFilters or opaqueSkipTokens;
	// admin or read, for the roles that hold that console role; or accounts.NAME, lookups.NAME or routes.PATH.
	Field string `json:"field"`
	// Old and New are the values. A list is sorted and joined with ", ".
	Old string `json:"old"`
	New string `json:"new"`
}
