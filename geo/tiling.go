package geo

import (
	"math"

	"github.com/rhumbdb/rhumb/geo/internal/sphere"
)

// Tiling is the nine tiles of one reference, upright or turned.
//
// A shape is in a tile that holds a piece of it of its own dimension: an area
// of a polygon, a length of a line, a point of a point. If the reference has
// no width or no height, some tiles are rays, segments or a point, and a shape
// is in one if it has any point there. A collection is in its members' tiles.
//
// The zero value has no tiles.
type Tiling struct {
	ref      Box // in the frame, if that is oblique
	frame    frame
	quarters uint8 // the right angles in the heading, if the frame is not oblique
	oblique  bool
	exists   bool
}

// NewTiling returns the upright tiles of a reference with the box b.
func NewTiling(b Box) Tiling { return Tiling{ref: b, exists: !b.IsEmpty()} }

// NewTurnedTiling returns the tiles of b in a frame whose front is heading
// degrees clockwise from north, after Liu, Shekhar and Chawla. On [LonLat], x
// is first shrunk by the cosine of the latitude at the middle of b's box.
// Multiples of 90 are exact. There are no tiles if heading is not finite.
func NewTurnedTiling(s Space, b *Shape, heading float64) Tiling {
	if b.IsEmpty() || heading-heading != 0 {
		return Tiling{}
	}
	if quarters, ok := rightAngles(heading); ok {
		return Tiling{ref: b.box, quarters: quarters, exists: true}
	}
	g := Tiling{ref: EmptyBox(), frame: newFrame(heading), oblique: true, exists: true}
	if s == LonLat {
		g.frame.shrink = sphere.Cos(b.box.Center().Y)
	}
	b.find(b.root(), func(box Box) bool { return !g.ref.Contains(g.frame.box(box)) }, func(e *edge) bool {
		g.ref = g.ref.Union(spanning(g.frame.point(e.a), g.frame.point(e.b)))
		return false
	})
	return g
}

func rightAngles(heading float64) (quarters uint8, ok bool) {
	return uint8(int(math.Mod(heading, 360)/90) & 3), math.Mod(heading, 90) == 0
}

func (g *Tiling) has(t Tile) bool { return g.exists && t <= TileSE }

func (g *Tiling) area(t Tile) area {
	t = t.upright(g.quarters)
	return area{t.x(), t.y(), g.ref}
}

// Bounds returns the boxes that a shape in tile t may have. At an oblique
// heading it admits all, and [Tiling.TestCover] does the pruning.
func (g Tiling) Bounds(t Tile) Bounds {
	switch {
	case !g.has(t):
		return noBounds()
	case g.oblique:
		return Unbounded()
	}
	a := g.area(t)
	return boundsOf(a.x.bounds(g.ref.xs()), a.y.bounds(g.ref.ys()))
}

// Test says whether a shape with the bounding box tight is in tile t. It
// decides more than [Tiling.TestCover], since the shape touches every side.
func (g Tiling) Test(t Tile, tight Box) Verdict {
	if g.oblique || !g.has(t) || tight.IsEmpty() {
		return g.TestCover(t, tight)
	}
	return g.area(t).test(tight)
}

// TestCover says whether the shapes in cover are in tile t. It always decides
// for a point.
func (g Tiling) TestCover(t Tile, cover Box) Verdict {
	if !g.has(t) || cover.IsEmpty() {
		return Never
	}
	a := g.area(t)
	if !g.oblique {
		return a.testCover(cover)
	}
	cover = cover.finite()
	image := g.frame.box(cover)
	v := a.testCover(image)
	if v == Maybe && !g.frame.mayMeet(g.frame.shrunk(cover), a.clip(image), 0) {
		return Never
	}
	return v
}

// Holds reports whether a is in tile t.
func (g Tiling) Holds(t Tile, a *Shape) bool {
	if v := g.Test(t, a.Box()); v != Maybe {
		return v == Always
	}
	return g.among(1<<t, a) != 0
}

// Tiles returns the tiles that a is in.
func (g Tiling) Tiles(a *Shape) TileSet {
	if !g.exists || a.IsEmpty() {
		return 0
	}
	return g.among(2<<TileSE-1, a)
}

func (g *Tiling) among(wanted TileSet, a *Shape) TileSet {
	if g.oblique {
		a = a.moved(g.frame.point)
		defer a.release()
	}
	var in TileSet
	for t := range TileSE + 1 {
		if wanted.Has(t) && g.area(t).holds(a) {
			in |= 1 << t
		}
	}
	return in
}

// Extent returns the bounding box of the part of tile t in world. It may be empty.
func (g Tiling) Extent(t Tile, world Box) Box {
	return extent(world, func(b Box) Verdict { return g.TestCover(t, b) })
}

// TestTurnedCovers is [Tile.TestCovers] for the tiles of [NewTurnedTiling].
func (t Tile) TestTurnedCovers(s Space, heading float64, a, b Box) Verdict {
	if quarters, ok := rightAngles(heading); ok {
		return t.upright(quarters).TestCovers(a, b)
	}
	if t > TileSE || heading-heading != 0 || a.IsEmpty() || b.IsEmpty() {
		return Never
	}
	// The way from some point of b to some point of a lies in the tile of the
	// origin. The difference box holds all such ways.
	ways := Box{a.MinX - b.MaxX, a.MinY - b.MaxY, a.MaxX - b.MinX, a.MaxY - b.MinY}
	slack := frameSlack(a) + frameSlack(b)
	if !ways.grow(slack).IsValid() {
		return Maybe
	}
	if s == LonLat {
		least, most := min(sphere.Cos(b.MinY), sphere.Cos(b.MaxY)), sphere.Cos(max(b.MinY, -b.MaxY, 0))
		ways.MinX, ways.MaxX = min(ways.MinX*least, ways.MinX*most), max(ways.MaxX*least, ways.MaxX*most)
	}
	f, tile := newFrame(heading), area{t.x(), t.y(), Box{}}
	image := f.box(ways).grow(slack)
	v := tile.testCover(image)
	if v == Maybe && t != TileO && !f.mayMeet(ways, tile.clip(image), slack) {
		return Never
	}
	return v
}

// frame turns the plane to an oblique heading. Tiles do not depend on scale,
// so the larger of sin and cos is a half: then nothing overflows, and the
// diagonals are exact on whole numbers.
type frame struct{ sin, cos, shrink float64 }

func newFrame(heading float64) frame {
	h := NewHeading(heading)
	size := 2 * max(math.Abs(h.dx), math.Abs(h.dy))
	return frame{h.dx / size, h.dy / size, 1}
}

// point returns how far p is to the right and to the front. Rounding keeps
// each monotonic in x and in y, so the corners of a box bound its image.
func (f *frame) point(p Point) Point {
	x := float64(p.X * f.shrink)
	return Point{float64(x*f.cos) - float64(p.Y*f.sin), float64(x*f.sin) + float64(p.Y*f.cos)}
}

func (f *frame) box(b Box) Box {
	c := b.corners()
	return spanning(f.point(c[0]), f.point(c[2])).Union(spanning(f.point(c[1]), f.point(c[3])))
}

func (f *frame) shrunk(b Box) Box { return Box{b.MinX * f.shrink, b.MinY, b.MaxX * f.shrink, b.MaxY} }

// mayMeet reports whether the box b, already shrunk, may meet the box image
// of the frame. It looks along b's own axes, which the frame's cannot do.
func (f *frame) mayMeet(b, image Box, slack float64) bool {
	squared := f.sin*f.sin + f.cos*f.cos
	back := frame{-f.sin / squared, f.cos / squared, 1}
	source := back.box(image).grow(8 * (slack + frameSlack(b)))
	return !source.IsValid() || image.magnitude() > math.MaxFloat64/8 || source.Intersects(b)
}

// frameSlack exceeds the rounding in turning any point of b.
func frameSlack(b Box) float64 { return b.magnitude()*0x1p-48 + 0x1p-1060 }

func (b Box) magnitude() float64 { return max(-b.MinX, -b.MinY, b.MaxX, b.MaxY) }

func (b Box) grow(by float64) Box { return Box{b.MinX - by, b.MinY - by, b.MaxX + by, b.MaxY + by} }
