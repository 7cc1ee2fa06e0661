package fetch

import (
	"strings"
	"sync"

	"github.com/hashicorp/golang-lru/v2/simplelru"
)

// Cache is an LRU that is bounded in bytes as well as in entries, since others
// choose how large an entry is. It is safe for concurrent use.
type Cache[V any] struct {
	mu            sync.Mutex
	entries       *simplelru.LRU[string, sized[V]]
	bytes, budget int
}

type sized[V any] struct {
	value V
	bytes int
}

// NewCache returns an empty cache. One of no entries keeps nothing.
func NewCache[V any](entries, bytes int) *Cache[V] {
	c := &Cache[V]{}
	if entries > 0 {
		c.budget = bytes
	}
	// It fails only for a size that is not positive.
	c.entries, _ = simplelru.NewLRU(max(entries, 1), func(_ string, gone sized[V]) { c.bytes -= gone.bytes })
	return c
}

// Get returns the value under key, and counts that as a use.
func (c *Cache[V]) Get(key string) (value V, found bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	entry, found := c.entries.Get(key)
	return entry.value, found
}

// Put keeps a value that holds on to about that many bytes. It copies the key,
// which may be borrowed from a buffer that the next request will overwrite.
func (c *Cache[V]) Put(key string, value V, bytes int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.entries.Remove(key)
	if bytes += len(key); bytes > c.budget {
		return
	}
	c.entries.Add(strings.Clone(key), sized[V]{value, bytes})
	for c.bytes += bytes; c.bytes > c.budget; {
		c.entries.RemoveOldest()
	}
}

// Remove forgets key.
func (c *Cache[V]) Remove(key string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.entries.Remove(key)
}

// Len is the number of entries.
func (c *Cache[V]) Len() int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.entries.Len()
}
