// Package policy holds squidgate's authorization model and the one function
// that applies it, [Policy.Decide]. It does no I/O and reads no clock, so the
// server, the commands and the console cannot disagree.
package policy

import "strings"

// maxTarget bounds the work that one request can ask for.
const maxTarget = 64 << 10

// Request is what a decision depends on.
type Request struct {
	// Roles are the caller's verified roles. Nil is a caller with no token.
	Roles *Roles
	// Target is the path and query as sent, still percent-encoded.
	Target string
	// Method and ContentType tell whether a body could carry form fields.
	// Repeated content types are joined with commas.
	Method, ContentType string
	// Configuration, when set, names the configuration in place of the path
	// templates. It must come from the operator, never from the client.
	Configuration string
}

// Configurations finds configurations by name. A [Policy] is one; the store
// package puts a cache and a configuration service in front of it.
type Configurations interface {
	// Lookup returns nil, nil when no such configuration exists, and an error
	// when it cannot tell. Decide passes it valid names only.
	Lookup(name string) (*Configuration, error)
}

// Decide runs the four checks in order and stops at the first that fails.
// To decide on the policy's own entries, pass the policy itself as from.
func (p *Policy) Decide(r Request, from Configurations) Decision {
	if p.IsPublic(r.Target) {
		return Decision{Reason: PublicPath}
	}
	if r.Roles == nil {
		return Decision{Reason: TokenMissing}
	}

	// Check 1: API access. It comes first so that outsiders learn no names.
	if !r.Roles.names.meets(p.apiAccess) {
		return Decision{Reason: APIRoleMissing}
	}

	// Check 2: the configuration exists.
	root, d := p.findRoot(r, from)
	if root == nil {
		return d
	}

	// Check 3: the caller holds one of its roles, or it has none.
	if !root.admits(r.Roles) {
		return d.because(ConfigurationRoleMissing, nil)
	}

	// Check 4: every relation asked for is allowed.
	return p.checkRelations(r, root, from, d)
}

// findRoot returns the configuration that r names, or nil and the denial.
func (p *Policy) findRoot(r Request, from Configurations) (*Configuration, Decision) {
	if len(r.Target) > maxTarget {
		return nil, Decision{Reason: TargetTooLong}
	}
	var room [12]string
	segments, err := appendSegments(room[:0], pathOf(r.Target))
	if err != nil {
		return nil, Decision{Reason: PathMalformed, Err: err}
	}
	name := r.Configuration
	if name == "" {
		if name = p.templates.nameIn(segments); name == "" {
			return nil, Decision{Reason: PathUnknown}
		}
	}
	if !ValidName(name) {
		return nil, Decision{Reason: ConfigurationUnknown}
	}
	root, err := from.Lookup(name)
	switch {
	case err != nil:
		return nil, Decision{Reason: Unavailable, Configuration: name, Err: err}
	case root == nil:
		return nil, Decision{Reason: ConfigurationUnknown, Configuration: name}
	}
	return root, Decision{Configuration: name, Entry: root.entry}
}

func (p *Policy) checkRelations(r Request, root *Configuration, from Configurations, d Decision) Decision {
	var room [16]Relation
	asked, err := AppendRelations(room[:0], r.Target)
	if err != nil {
		return d.because(QueryMalformed, err)
	}
	// The root's list goes first because it needs no lookup, which could fail.
	for _, relation := range asked {
		if !root.permits(relation.Name) {
			return d.refusing(relation, root)
		}
	}
	if root.entry.RelationsRestricted && r.HasFormBody() {
		return d.because(FormBodyRefused, nil)
	}
	var under [maxQualifiers]string
	for _, qualifier := range appendQualifiers(under[:0], asked) {
		for _, name := range p.spellings(qualifier) {
			if name == "" {
				continue
			}
			other, err := from.Lookup(name)
			if err != nil {
				return d.because(Unavailable, err)
			}
			if other == nil {
				continue
			}
			if relation, refused := other.firstRefused(asked, qualifier); refused {
				return d.refusing(relation, other)
			}
		}
	}
	return d.because(Allowed, nil)
}

// firstRefused finds a relation under qualifier that c does not permit. The
// relations of one list share their key, which may be most of the target, so it
// is read once for them all: a slow check is an allow where the proxy fails open.
func (c *Configuration) firstRefused(asked []Relation, qualifier string) (Relation, bool) {
	if !c.entry.RelationsRestricted {
		return Relation{}, false
	}
	previous, under := "", false
	for _, relation := range asked {
		if relation.Under != previous {
			previous, under = relation.Under, relation.isUnder(qualifier)
		}
		if under && !c.permits(relation.Name) {
			return relation, true
		}
	}
	return Relation{}, false
}

// spellings lists the valid names that a backend which ignores letter case
// could take qualifier for. Unused places are empty.
func (p *Policy) spellings(qualifier string) (names [3]string) {
	lower := fold(qualifier)
	if !ValidName(lower) {
		return names
	}
	names[0] = lower
	if qualifier != lower && ValidName(qualifier) {
		names[1] = qualifier
	}
	if defined := p.mixedCase[lower]; defined != qualifier {
		names[2] = defined
	}
	return names
}

// HasFormBody reports whether a backend might merge the request's body into
// its query, where the gate could not see the relations asked for.
func (r Request) HasFormBody() bool {
	if r.ContentType == "" || r.Method == "GET" || r.Method == "HEAD" { //nolint:usestdlibvars // this package does not import net/http
		return false
	}
	for contentType := range strings.SplitSeq(strings.ToLower(r.ContentType), ",") {
		contentType = strings.TrimSpace(contentType)
		if strings.HasPrefix(contentType, "application/x-www-form-urlencoded") || strings.HasPrefix(contentType, "multipart/") {
			return true
		}
	}
	return false
}
