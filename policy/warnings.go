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
		NameIn: p.nameIn, Unenforceable: compiledOnce{p, map[string]*Configuration{}}.unenforceable,
	})
}

// nameIn gives the name of the configuration that a path leads to, or "".
func (p *Policy) nameIn(path string) string {
	x := evaluation{policy: p, from: p, request: Request{Target: path}, tree: query.NewTree()}
	defer x.tree.Release()
	name, _ := x.nameInPath()
	return name
}

// compiledOnce spares the reads of many views from compiling what they relate to again.
type compiledOnce struct {
	policy *Policy
	known  map[string]*Configuration
}

func (c compiledOnce) Lookup(name string) (*Configuration, error) {
	if e := c.policy.Entry(name); e != nil && c.known[name] == nil {
		c.known[name] = c.policy.Compile(e)
	}
	return c.known[name], nil
}

// unenforceable tries the plainest read of a view, and gives what its caller is told
// if the dialect cannot print the view.
func (c compiledOnce) unenforceable(v *compiledView) string {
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
