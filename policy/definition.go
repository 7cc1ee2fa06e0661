package policy

// What a policy file means when it leaves out scope or paths.
const (
	DefaultScope = "x_a46gh_squidx"
	DefaultPath  = "/api/x_a46gh_squidx/v1/data/{configuration}"
)

// Definition is a policy as written. [New] checks it and makes it usable.
type Definition struct {
	// Scope prefixes the built-in roles. Empty leaves them bare.
	Scope string
	// Paths are templates, each with one {configuration} segment.
	Paths []Path
	// PublicPaths pass with no token. They match byte for byte.
	PublicPaths []Path
	// Roles say which roles contain which.
	Roles []Role
	// Entries are the configurations of both layers.
	Entries []Entry
}

// Path is a path template or a public path.
type Path struct {
	Text string
	At   Position
}

// Role gives its holders every role that it contains, transitively.
type Role struct {
	Name     string
	Contains []string
	At       Position
}

// Entry is one configuration as written.
type Entry struct {
	Name        string
	Description string
	// Predefined entries always need defaultAccess. A custom entry of the same
	// name replaces one whole.
	Predefined bool
	// Roles each give access. With none, the entry needs defaultAccess, unless
	// it is Open to every caller with API access.
	Roles []string
	Open  bool
	// AllowedRelations count only when RelationsRestricted is set.
	RelationsRestricted bool
	AllowedRelations    []string
	// References come with the configuration, with no role check of their own.
	References []string
	// View and ViewFilter are handed to the backend, which applies them.
	View, ViewFilter string
	At               EntryPositions
}

// EntryPositions say where an entry and its keys stand. A key that was left
// out has the position of the name.
type EntryPositions struct {
	Name, Roles, Relations, References Position
}

// ValidName reports whether name can be that of a configuration or relation:
// 1 to 128 ASCII letters, digits, underscores and hyphens.
func ValidName(name string) bool {
	if name == "" || len(name) > 128 {
		return false
	}
	for i := range len(name) {
		switch c := name[i]; {
		case 'a' <= c && c <= 'z', c == '_', 'A' <= c && c <= 'Z', '0' <= c && c <= '9', c == '-':
		default:
			return false
		}
	}
	return true
}
