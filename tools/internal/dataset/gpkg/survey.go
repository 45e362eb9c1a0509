package gpkg

import (
	"slices"

	"github.com/rhumbdb/rhumb/geo"
	"github.com/rhumbdb/rhumb/tools/internal/dataset"
)

// A shapes is what a layer must declare about a table's geometries.
type shapes struct {
	types     []geo.Type
	some, all geo.Dims // the dimensions that some, and that all, of them have
	extent    geo.Box
}

// survey reads t once, to learn its shapes.
func survey(t *dataset.Table) (shapes, error) {
	s := shapes{all: geo.XYZM, extent: geo.EmptyBox()}
	err := t.Each(func(f dataset.Feature) error {
		if g := f.Geometry; !g.IsNull() {
			if !slices.Contains(s.types, g.Type()) {
				s.types = append(s.types, g.Type())
			}
			s.some, s.all, s.extent = s.some|g.Dims(), s.all&g.Dims(), s.extent.Union(g.Box())
		}
		return nil
	})
	return s, err
}
