package geo

import "github.com/rhumbdb/rhumb/geo/internal/exact"

// edge is a piece of a shape: a side of a ring, a piece of a line, or a point.
// Only a point has equal ends.
type edge struct {
	a, b  Point
	part  int32 // the number of its polygon, or partLine or partPoint
	first bool  // of its path
}

const (
	partLine  = -1
	partPoint = -2
)

func (e *edge) isArea() bool { return e.part >= 0 }

func (e *edge) box() Box { return spanning(e.a, e.b) }

// spanning returns the least box that holds a and b.
func spanning(a, b Point) Box {
	if a.X > b.X {
		a.X, b.X = b.X, a.X
	}
	if a.Y > b.Y {
		a.Y, b.Y = b.Y, a.Y
	}
	return Box{a.X, a.Y, b.X, b.Y}
}

func (b Box) has(p Point) bool {
	return b.MinX <= p.X && p.X <= b.MaxX && b.MinY <= p.Y && p.Y <= b.MaxY
}

func (b Box) corners() [4]Point {
	return [4]Point{{b.MinX, b.MinY}, {b.MaxX, b.MinY}, {b.MaxX, b.MaxY}, {b.MinX, b.MaxY}}
}

// isFlat reports whether b lacks width or height.
func (b Box) isFlat() bool { return b.MinX == b.MaxX || b.MinY == b.MaxY }

// way is the direction from one point to another, kept as the two points
// because their difference would round.
type way struct{ from, to Point }

func (w way) reverse() way { return way{w.to, w.from} }

// turn returns 1 if o points to the left of w, -1 if to the right, else 0.
func (w way) turn(o way) int {
	return exact.Turn(exact.Point(w.from), exact.Point(w.to), exact.Point(o.from), exact.Point(o.to))
}

// side returns 1 if p is to the left of the line from a to b, -1 if it is to
// the right, and 0 if it is on it.
func side(a, b, p Point) int {
	return exact.Turn(exact.Point(a), exact.Point(b), exact.Point(a), exact.Point(p))
}

func (e *edge) has(p Point) bool { return e.box().has(p) && side(e.a, e.b, p) == 0 }

func (e *edge) meets(f *edge) bool {
	return e.box().Intersects(f.box()) &&
		side(e.a, e.b, f.a)*side(e.a, e.b, f.b) <= 0 && side(f.a, f.b, e.a)*side(f.a, f.b, e.b) <= 0
}

func (e *edge) meetsBox(b Box) bool {
	own := e.box()
	return own.Intersects(b) && (own.isFlat() || b.Contains(own) || e.straddles(own.Intersection(b)) <= 0)
}

// straddles returns -1 if the line of e has corners of b on both sides, 1 if
// it misses b, and otherwise 0.
func (e *edge) straddles(b Box) int {
	if (e.a.X < e.b.X) == (e.a.Y < e.b.Y) {
		b.MinY, b.MaxY = b.MaxY, b.MinY
	}
	return side(e.a, e.b, Point{b.MinX, b.MinY}) * side(e.a, e.b, Point{b.MaxX, b.MaxY})
}
