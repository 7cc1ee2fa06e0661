package policy

import (
	"errors"

	"github.com/squidgate/squidgate/policy/internal/lint"
	"github.com/squidgate/squidgate/policy/internal/query"
)

// Warnings lists what is legal but probably not meant, in file order.
func (p *Policy) Warnings() Problems {
	return lint.Warnings(lint.Gate{
		Policy: p, Rest: p.RoleName(Rest), DefaultAccess: p.RoleName(DefaultAccess), Admin: p.RoleName(Admin), Read: p.RoleName(Read),
		NameIn: p.nameIn, Unenforceable: neighbours{policy: p, known: map[string]*Configuration{}}.unenforceable,
	})
}

// nameIn gives the name of the configuration that a path leads to, or "".
func (p *Policy) nameIn(path string) string {
	x := evaluation{policy: p, from: p, request: Request{Target: path}, tree: query.NewTree()}
	defer x.tree.Release()
	name, _ := x.nameInPath()
	return name
}

// neighbours are the configurations that the relations of one view lead to, each compiled
// once for all views. Those further away cannot make a plain read unenforceable, and a
// dialect that walks them all would do so for every view.
type neighbours struct {
	policy *Policy
	known  map[string]*Configuration
	names  map[string]bool
}

func (c neighbours) Lookup(name string) (*Configuration, error) {
	if !c.names[name] {
		return nil, nil
	}
	if e := c.policy.Entry(name); e != nil && c.known[name] == nil {
		c.known[name] = c.policy.Compile(e)
	}
	return c.known[name], nil
}

// unenforceable tries the plainest read of a view, and gives what its caller is told
// if the dialect cannot print the view.
func (c neighbours) unenforceable(v *compiledView) string {
	c.names = map[string]bool{}
	for _, link := range v.Entry.Relations {
		c.names[link.Configuration] = true
	}
	x := evaluation{policy: c.policy, from: c, request: Request{Roles: NewRoles(), Claims: StandInClaims("", nil)}, tree: query.NewTree()}
	defer x.tree.Release()
	err := x.parse()
	if err == nil {
		_, err = x.narrow([]*compiledView{v})
	}
	if refusal, is := errors.AsType[*Refusal](err); is && refusal.Fault == query.Unenforceable {
		return refusal.Detail + " " + refusal.Hint
	}
	return ""
}
