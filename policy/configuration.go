package policy

// Configuration is an [Entry] compiled against one policy's scope and role
// containment. It is immutable, and good for that policy only.
type Configuration struct {
	entry     *Entry
	open      bool
	grantedTo nameSet
	relations nameSet
}

// Compile prepares an entry for Decide. The entry need not be one of the
// policy's own, and must not change afterwards.
func (p *Policy) Compile(e *Entry) *Configuration {
	required := p.Required(e)
	return &Configuration{
		entry:     e,
		open:      len(required) == 0,
		grantedTo: p.Granting(required...),
		relations: newNameSet(e.AllowedRelations),
	}
}

// Required lists the roles of which a caller needs one to pass check 3 for e.
// It is empty when API access is enough.
func (p *Policy) Required(e *Entry) []string {
	switch {
	case !e.Predefined && len(e.Roles) > 0:
		return e.Roles
	case !e.Predefined && e.Open:
		return nil
	}
	return []string{p.RoleName(DefaultAccess)}
}

// Lookup compiles the entry in effect for name. It never fails, and keeps
// nothing between calls.
func (p *Policy) Lookup(name string) (*Configuration, error) {
	if e := p.Entry(name); e != nil {
		return p.Compile(e), nil
	}
	return nil, nil
}

func (c *Configuration) admits(caller *Roles) bool {
	return c.open || caller.names.meets(c.grantedTo)
}

func (c *Configuration) permits(relation string) bool {
	return !c.entry.RelationsRestricted || c.relations.has(relation)
}
