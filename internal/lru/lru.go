// Package lru is a cache of bounded size that drops what was used least
// recently. It is safe for concurrent use.
package lru

import "sync"

// A Cache maps keys to values, up to a fixed number of them.
type Cache[K comparable, V any] struct {
	mu       sync.Mutex
	capacity int
	entries  map[K]*entry[K, V]
	ring     entry[K, V] // ring.next is the newest entry, ring.prev the oldest
	loading  map[K]*load[V]
}

type entry[K comparable, V any] struct {
	prev, next *entry[K, V]
	key        K
	value      V
}

type load[V any] struct {
	done  sync.WaitGroup
	ok    bool // false if the loader panicked
	value V
	err   error
}

// New returns a cache that holds up to capacity values, and at least one.
func New[K comparable, V any](capacity int) *Cache[K, V] {
	c := &Cache[K, V]{
		capacity: max(capacity, 1),
		entries:  make(map[K]*entry[K, V]),
		loading:  make(map[K]*load[V]),
	}
	c.ring.prev, c.ring.next = &c.ring, &c.ring
	return c
}

// Get returns the value kept for key, and marks it as used.
func (c *Cache[K, V]) Get(key K) (V, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.get(key)
}

// Add keeps value for key, dropping the oldest value if the cache is full.
func (c *Cache[K, V]) Add(key K, value V) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.add(key, value)
}

// Load returns the value kept for key, or else keeps and returns what loader
// makes. Callers that want the same key at once share one call of loader,
// during which the cache is not locked. Errors are not kept.
func (c *Cache[K, V]) Load(key K, loader func() (V, error)) (V, error) {
	c.mu.Lock()
	if value, ok := c.get(key); ok {
		c.mu.Unlock()
		return value, nil
	}
	if l := c.loading[key]; l != nil {
		c.mu.Unlock()
		l.done.Wait()
		if !l.ok {
			return loader()
		}
		return l.value, l.err
	}
	l := new(load[V])
	l.done.Add(1)
	c.loading[key] = l
	c.mu.Unlock()

	defer func() {
		c.mu.Lock()
		delete(c.loading, key)
		if l.ok && l.err == nil {
			c.add(key, l.value)
		}
		c.mu.Unlock()
		l.done.Done()
	}()
	l.value, l.err = loader()
	l.ok = true
	return l.value, l.err
}

func (c *Cache[K, V]) get(key K) (value V, ok bool) {
	e := c.entries[key]
	if e == nil {
		return value, false
	}
	e.unlink()
	c.pushNewest(e)
	return e.value, true
}

func (c *Cache[K, V]) add(key K, value V) {
	e := c.entries[key]
	switch {
	case e != nil:
		e.unlink()
	case len(c.entries) >= c.capacity:
		e = c.ring.prev
		e.unlink()
		delete(c.entries, e.key)
	default:
		e = new(entry[K, V])
	}
	e.key, e.value = key, value
	c.entries[key] = e
	c.pushNewest(e)
}

func (c *Cache[K, V]) pushNewest(e *entry[K, V]) {
	e.prev, e.next = &c.ring, c.ring.next
	e.prev.next, e.next.prev = e, e
}

func (e *entry[K, V]) unlink() {
	e.prev.next, e.next.prev = e.next, e.prev
}
