package index

import "github.com/rhumbdb/rhumb/iostat"

// Counter is an Index that can count the entries in a region faster than it
// can yield them.
type Counter interface {
	// Count returns how many entries Search would yield, and the work done.
	Count(Region) (int64, iostat.Counts, error)
}
