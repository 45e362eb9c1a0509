package explorer

import (
	"math"

	"github.com/rhumbdb/rhumb/geo"
)

const (
	subpixels   = 4       // a path's units to a pixel
	maxVertices = 400_000 // in one answer, give or take a shape
)

// A path is x, y, x, y... in quarters of a view's pixels.
type path []int64

// A sketch is shapes as they look in one view.
type sketch struct {
	Dots  path
	Lines []path
	Areas [][]path // each a shell and its holes

	vertices int
}

func (s *sketch) add(v *view, g geo.Geometry) {
	switch g.Type() {
	case geo.TypePoint:
		if p, ok := g.Point(); ok && v.Box.Intersects(p.Box()) {
			s.Dots = s.Dots.to(v.pixel(p))
			s.vertices++
		}
	case geo.TypeLineString, geo.TypePolygon:
		if !v.Box.Intersects(g.Box()) {
			return
		}
		var paths []path
		for coords := range g.Paths() {
			p := simplify(v, coords)
			paths = append(paths, p)
			s.vertices += len(p) / 2
		}
		if g.Type() == geo.TypePolygon {
			s.Areas = append(s.Areas, paths)
		} else {
			s.Lines = append(s.Lines, paths...)
		}
	default:
		for part := range g.Parts() {
			s.add(v, part)
		}
	}
}

func (p path) to(at geo.Point) path {
	const far = 1 << 50 // JavaScript holds it exactly
	unit := func(pixels float64) int64 { return int64(math.Round(max(-far, min(pixels*subpixels, far)))) }
	return append(p, unit(at.X), unit(at.Y))
}

// simplify leaves out the vertices that would not show: those within a pixel
// of the last one kept, and those that lie beyond the same side of the view as
// both their neighbours. Neither changes what a ring encloses by over a pixel.
func simplify(v *view, coords geo.Coords) path {
	out, n := path{}, coords.Len()
	var kept geo.Point
	for i := range n {
		p := v.pixel(coords.At(i))
		if i > 0 && i < n-1 {
			if dx, dy := p.X-kept.X, p.Y-kept.Y; dx*dx+dy*dy < 1 {
				continue
			}
			if sides := v.beyond(p) & v.beyond(kept); sides != 0 && sides&v.beyond(v.pixel(coords.At(i+1))) != 0 {
				continue
			}
		}
		out, kept = out.to(p), p
	}
	return out
}

// beyond returns a bit for each side of the view that a pixel is well outside.
func (v *view) beyond(p geo.Point) (sides uint8) {
	const stroke = 4
	if p.X < -stroke {
		sides = 1
	} else if p.X > float64(v.Width+stroke) {
		sides = 2
	}
	if p.Y < -stroke {
		sides |= 4
	} else if p.Y > float64(v.Height+stroke) {
		sides |= 8
	}
	return sides
}
