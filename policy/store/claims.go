package store

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/squidgate/squidgate/internal/policyfile/policynames"
	"github.com/squidgate/squidgate/policy"
)

// ServedClaims lists the claims that rows have used in any answer of the
// configuration service so far, so that a log can keep their values out. The
// caller must not change the list.
func (s *Snapshot) ServedClaims() []string {
	if s.service == nil {
		return nil
	}
	return s.service.claims.list()
}

// claimNames is a sorted list that only grows, and is read without a lock.
type claimNames struct {
	adding sync.Mutex
	names  atomic.Pointer[[]string]
}

func (c *claimNames) list() []string {
	if names := c.names.Load(); names != nil {
		return *names
	}
	return nil
}

// add notes the claims that the rows of e use.
func (c *claimNames) add(e *policy.Entry) {
	c.adding.Lock()
	defer c.adding.Unlock()
	names := slices.Concat(c.list(), policynames.RowClaimsOf(e))
	slices.Sort(names)
	c.names.Store(new(slices.Compact(names)))
}
