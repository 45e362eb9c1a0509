package index

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/rhumbdb/rhumb/pager"
)

// Kind is a way to index boxes, as a database knows it.
type Kind struct {
	Name string // such as "rstar"

	// Version numbers the kind's page layout. A database neither uses nor
	// changes an index that a later version wrote.
	Version int

	// Create makes an empty index, which remembers its parameters.
	Create func(tx *pager.Tx, params Params) (Index, error)

	// Open returns the index with that anchor.
	Open func(tx *pager.Tx, anchor pager.PageID) (Index, error)
}

// Params are the settings of a new index, by name. Every kind of ours takes
// "max-entries", the most entries that a node may hold.
type Params map[string]string

// Allow returns an error if p has a name that is not among those given.
func (p Params) Allow(names ...string) error {
	for _, name := range slices.Sorted(maps.Keys(p)) {
		if !slices.Contains(names, name) {
			return fmt.Errorf("%w: no parameter %q; this kind takes %s", ErrInvalid, name, strings.Join(names, ", "))
		}
	}
	return nil
}

// Int returns the named parameter as a whole number, or 0 if it is absent.
func (p Params) Int(name string) (int, error) {
	text, ok := p[name]
	if !ok {
		return 0, nil
	}
	n, err := strconv.Atoi(text)
	if err != nil {
		return 0, fmt.Errorf("%w: parameter %s is %q, not a whole number", ErrInvalid, name, text)
	}
	return n, nil
}
