package rhumb

import (
	"fmt"
	"slices"
	"strings"

	"github.com/rhumbdb/rhumb/composite"
	"github.com/rhumbdb/rhumb/index"
	"github.com/rhumbdb/rhumb/rstar"
	"github.com/rhumbdb/rhumb/twodr"
)

// Kinds returns the index kinds that every database knows. The first is the default.
func Kinds() []index.Kind {
	return []index.Kind{
		rstar.Kind(), composite.Kind(composite.BTree4), composite.Kind(composite.KDB2),
		composite.Kind(composite.CompositeBTree), composite.Kind(composite.CompositeKDB),
		composite.Kind(composite.RStar1D), twodr.Kind(),
	}
}

// kindSet is the kinds that one open database knows.
type kindSet []index.Kind

// reservedNames are what plans and options call other ways to find records.
var reservedNames = []string{"scan", "none", "id", "property"}

func newKindSet(extra []index.Kind) (kindSet, error) {
	kinds := kindSet(Kinds())
	for _, k := range extra {
		if k.Name == "" || k.Create == nil || k.Open == nil || k.Version < 0 {
			return nil, fmt.Errorf("index kind %q: %w: it needs a Name, Create, Open and a Version from 0 up", k.Name, ErrInvalid)
		}
		if _, err := kinds.find(k.Name, 0); err == nil || slices.Contains(reservedNames, k.Name) {
			return nil, fmt.Errorf("index kind %q %w", k.Name, ErrExists)
		}
		kinds = append(kinds, k)
	}
	return kinds, nil
}

// find returns the kind that can use an index of that version.
func (s kindSet) find(name string, version int) (*index.Kind, error) {
	for i := range s {
		if k := &s[i]; k.Name == name && k.Version >= version {
			return k, nil
		} else if k.Name == name {
			return nil, fmt.Errorf("%w: %q is at version %d, and this program has version %d", ErrUnknownKind, name, version, k.Version)
		}
	}
	names := make([]string, len(s))
	for i := range s {
		names[i] = s[i].Name
	}
	return nil, fmt.Errorf("%w %q; this program has %s", ErrUnknownKind, name, strings.Join(names, ", "))
}
