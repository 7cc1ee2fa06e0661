package base

import (
	"cmp"
	"slices"
)

// SearchTree holds how a search got to each name that it reached.
type SearchTree map[string]searchStep

type searchStep struct {
	// Previous is the name that the search came from, or "" at a start.
	Previous, start string
	// length counts the names from the start to here.
	length int
}

// Walk searches breadth first, so each chain in the result is a shortest one.
func Walk(starts []string, next func(string) []string) SearchTree {
	tree := SearchTree{}
	var queue []string
	visit := func(names []string, previous string) {
		from := tree[previous]
		for _, name := range names {
			if !tree.Has(name) {
				tree[name], queue = searchStep{previous, cmp.Or(from.start, name), from.length + 1}, append(queue, name)
			}
		}
	}

	visit(starts, "")
	for ; len(queue) > 0; queue = queue[1:] {
		visit(next(queue[0]), queue[0])
	}
	return tree
}

// Has reports whether the search reached name.
func (t SearchTree) Has(name string) bool { return t[name].length > 0 }

// ChainFrom lists the names from name back to where the search started, or
// nothing if the search did not reach it.
func (t SearchTree) ChainFrom(name string) []string {
	chain := make([]string, t[name].length)
	for i := range chain {
		chain[i], name = name, t[name].Previous
	}
	return chain
}

// BriefChainFrom is [SearchTree.ChainFrom] with "…" in place of the middle of a long chain.
func (t SearchTree) BriefChainFrom(name string) []string {
	const longest = 6
	step := t[name]
	if step.length <= longest {
		return t.ChainFrom(name)
	}
	return []string{name, step.Previous, t[step.Previous].Previous, "…", step.start}
}

// ChainTo is [SearchTree.ChainFrom] in the order of the search.
func (t SearchTree) ChainTo(name string) []string {
	chain := t.ChainFrom(name)
	slices.Reverse(chain)
	return chain
}

// Closest returns the one of names with the shortest chain, or "" if the search
// reached none.
func (t SearchTree) Closest(names []string) string {
	best := ""
	for _, name := range names {
		if t.Has(name) && (best == "" || t[name].length < t[best].length) {
			best = name
		}
	}
	return best
}

// ShortestChainTo is the shortest chain to any of names.
func (t SearchTree) ShortestChainTo(names []string) []string { return t.ChainTo(t.Closest(names)) }
