package geo

import (
	"math"
	"math/big"
	"slices"
	"strings"
	"testing"
)

// southWestOf reports whether s has a point south-west of p.
func (s ratShape) southWestOf(p ratPoint) bool {
	return slices.ContainsFunc(s.edges, func(e ratEdge) bool {
		if e.a.x.Cmp(e.b.x) > 0 {
			e.a, e.b = e.b, e.a
		}
		if e.a.x.Cmp(p.x) >= 0 {
			return false
		}
		if e.b.x.Cmp(p.x) > 0 {
			e.b = e.at(new(big.Rat).Quo(sub(p.x, e.a.x), sub(e.b.x, e.a.x)))
		}
		return e.a.y.Cmp(p.y) < 0 || e.b.y.Cmp(p.y) < 0
	})
}

// gridLines returns the level and upright lines through p, as far as box goes.
func gridLines(p Point, box Box) []ratEdge {
	return []ratEdge{{exactly(Point{p.X, box.MinY}), exactly(Point{p.X, box.MaxY})},
		{exactly(Point{box.MinX, p.Y}), exactly(Point{box.MaxX, p.Y})}}
}

// samples returns the nodes of a's edges among cutters, and the points midway.
func (s ratShape) samples(cutters []ratEdge) (nodes, middles []ratPoint) {
	for _, e := range s.edges {
		cuts := e.nodes(cutters)
		for i := 1; i < len(cuts); i++ {
			middles = append(middles, ratEdge{cuts[i-1], cuts[i]}.at(big.NewRat(1, 2)))
		}
		nodes = append(nodes, cuts...)
	}
	return nodes, middles
}

func oracleAllNorthEast(a, b Geometry) bool {
	rb := newRatShape(b)
	cutters := slices.Clone(rb.edges)
	for c := range b.Paths() {
		for i := range c.Len() {
			cutters = append(cutters, gridLines(c.At(i), a.Box())...)
		}
	}
	nodes, _ := newRatShape(a).samples(cutters)
	return !slices.ContainsFunc(nodes, func(p ratPoint) bool { return !rb.southWestOf(p) })
}

// oracleDirection follows the definitions word for word.
func oracleDirection(name string, a, b Geometry) bool {
	mirrored := func(f func(Point) Point) (Geometry, Geometry) { return must(a.Transform(f)), must(b.Transform(f)) }
	negateX := func(p Point) Point { return Point{-p.X, p.Y} }
	as := func(from, to string, f func(Point) Point) bool {
		a, b := mirrored(f)
		return oracleDirection(strings.Replace(name, from, to, 1), a, b)
	}
	p, q := a.Box(), b.Box()
	switch {
	case strings.Contains(name, "south"):
		return as("south", "north", func(p Point) Point { return Point{p.X, -p.Y} })
	case strings.Contains(name, "west"):
		return as("west", "east", negateX)
	case !strings.Contains(name, "north"):
		return as("east", "north", func(p Point) Point { return Point{p.Y, p.X} })
	case name == "strong_north":
		return p.MinY > q.MaxY
	case name == "weak_north":
		return p.MaxY > q.MaxY && q.MinY < p.MinY && p.MinY < q.MaxY
	case name == "strong_bounded_north":
		return p.MinY > q.MaxY && p.MinX > q.MinX && p.MaxX < q.MaxX
	case name == "weak_bounded_north":
		return p.MaxY > q.MaxY && p.MinY < q.MaxY && oracleAllNorthEast(a, b) && oracleAllNorthEast(mirrored(negateX))
	case name == "strong_north_east":
		return p.MinY > q.MaxY && p.MinX > q.MaxX
	}
	corner := Point{q.MaxX, q.MaxY}
	return p.MinY < q.MaxY && p.MaxY > q.MaxY && oracleAllNorthEast(a, b) &&
		slices.ContainsFunc(slices.Concat(newRatShape(a).samples(gridLines(corner, p))), func(v ratPoint) bool {
			return v.x.Cmp(rat(corner.X)) > 0 && v.y.Cmp(rat(corner.Y)) > 0
		})
}

func TestDirectionsMatchTheirDefinitions(t *testing.T) {
	held := map[Direction]int{}
	each(40, newGenerator, func(g *generator) {
		for _, d := range Directions() {
			// Mostly take pairs that pass the filter, since the rest are easy.
			a, b := g.shape(), g.shape()
			for easy := g.IntN(3) == 0; !easy && d.Test(a.box, b.box) == Never; {
				a, b = g.shape(), g.shape()
			}
			want := oracleDirection(d.String(), a.geometry, b.geometry)
			if want {
				held[d]++
			}
			passes := d.Test(a.box, b.box) != Never
			if d.Holds(a, b) != want || !d.TestCovers(g.cover(a), g.cover(b)).agrees(want) || !d.NeedsShapes() && passes != want ||
				passes != d.Bounds(b.box).Has(a.box) || passes != d.ReferenceBounds(a.box).Has(b.box) {
				t.Fatalf("%v(%v, %v) should be %v", d, a.geometry, b.geometry, want)
			}
		}
	})
	if len(held) != 24 || must(ParseDirection("WEAK_south_west")) != WeakSouthWest || StrongBoundedEast.String() != "strong_bounded_east" {
		t.Errorf("held: %v", held)
	}
}

// A long falling edge can slip between the steps of b, or just touch one.
func TestNorthEastOfAStaircase(t *testing.T) {
	each(400, newGenerator, func(g *generator) {
		g.cells, g.place = 24, func(i, j int) Point { return Point{float64(i), float64(24 - i - j%5)} }
		b := Prepare(g.collection(3))
		g.place = func(i, j int) Point { return Point{float64(i), float64(24 - i + j%5)} }
		a := Prepare(must(NewLineString(g.points(2))))
		if want := oracleAllNorthEast(a.geometry, b.geometry); allNorthEast(a, b, mirror{}) != want {
			t.Fatalf("%v over %v: want %v", a.geometry, b.geometry, want)
		}
	})
}

// oracleTiles takes members that are valid or degenerate, within ±99.
func oracleTiles(a Geometry, ref Box) (in TileSet) {
	world := Box{-99, -99, 99, 99}
	lines := slices.Concat(gridLines(Point{ref.MinX, ref.MinY}, world), gridLines(Point{ref.MaxX, ref.MaxY}, world))
	bandOf := func(v *big.Rat, lo, hi float64) Tile {
		return Tile(1 + min(v.Cmp(rat(lo)), 0) + max(v.Cmp(rat(hi)), 0))
	}
	xs, ys := []float64{-99, ref.MinX, ref.MaxX, 99}, []float64{99, ref.MaxY, ref.MinY, -99}
	for part := range a.Parts() {
		s := Prepare(part)
		nodes, middles := newRatShape(part).samples(lines)
		for t := range TileSE + 1 {
			box := Box{xs[t%3], ys[t/3+1], xs[t%3+1], ys[t/3]}
			anyIn := func(points []ratPoint) bool {
				return slices.ContainsFunc(points, func(p ratPoint) bool {
					return t == bandOf(p.x, ref.MinX, ref.MaxX)+3*(2-bandOf(p.y, ref.MinY, ref.MaxY))
				})
			}
			holds := anyIn(middles)
			switch tile := Prepare(must(NewBox(box))); {
			case box.isFlat() || s.dimension() == 0:
				holds = holds || anyIn(nodes) || t == TileO && Intersects.Holds(s, tile)
			case s.hasArea():
				holds = Relate(s, tile).dimension(interior, interior) == 2
			}
			if holds {
				in |= 1 << t
			}
		}
	}
	return in
}

// spiky reports whether a polygon of s has a part with no area.
func spiky(s *Shape) bool {
	for part := range s.geometry.Parts() {
		if p := Prepare(part); p.hasArea() {
			outline := scratch()
			outline.Reset(part)
			for i := range outline.edges {
				outline.edges[i].part = partLine
			}
			outline.has = [3]bool{1: true}
			if p.has[0] || Relate(p, outline).dimension(interior, interior) >= 0 {
				return true
			}
		}
	}
	return false
}

func TestTilesMatchTheirDefinition(t *testing.T) {
	each(1000, newGenerator, func(g *generator) {
		a, ref := g.shape(), g.box()
		if spiky(a) {
			return
		}
		if got, want := NewTiling(ref).Tiles(a), oracleTiles(a.geometry, ref); got != want {
			t.Fatalf("tiles(%v, %v) = %v, want %v", a.geometry, ref, got, want)
		}
	})
}

func TestTurnedTilesAreTilesOfTheTurnedShapes(t *testing.T) {
	each(1000, newGenerator, func(g *generator) {
		a, b, eighths := g.shape(), g.shape(), g.IntN(24)-8
		sin, cos := math.Sincos(float64(eighths) * math.Pi / 4)
		sin, cos = math.Round(sin), math.Round(cos)
		turn := func(p Point) Point { return Point{p.X*cos - p.Y*sin, p.X*sin + p.Y*cos} }
		want := NewTiling(must(b.geometry.Transform(turn)).Box()).Tiles(Prepare(must(a.geometry.Transform(turn))))
		if got := NewTurnedTiling(Plane, b, 45*float64(eighths)).Tiles(a); got != want {
			t.Fatalf("tiles(%v, %v, %d) = %v, want %v", a.geometry, b.geometry, 45*eighths, got, want)
		}
	})
}

func TestTileAndQuadVerdictsAreSound(t *testing.T) {
	each(3000, awkward, func(g *generator) {
		space := Space(g.IntN(2))
		if space == LonLat {
			g.place = func(i, j int) Point { return Point{float64(i) * 7.1, 90 - float64(j)*23} }
		}
		a, b := g.shape(), g.shape()
		heading := []float64{0, 90 * float64(g.IntN(9)-4), 45, 360 * g.Float64(), 1e-300}[g.IntN(5)]
		tiling, coverA, coverB := NewTurnedTiling(space, b, heading), g.cover(a), g.cover(b)
		all := tiling.Tiles(a)
		for tile := range TileSE + 1 {
			in := all.Has(tile)
			sound := in == tiling.Holds(tile, a) && tiling.Test(tile, a.box).agrees(in) && tiling.TestCover(tile, coverA).agrees(in) &&
				tile.TestTurnedCovers(space, heading, coverA, coverB).agrees(in) && (!in || tiling.Bounds(tile).Has(a.box)) &&
				(!in || heading != 0 || tile.ReferenceBounds(a.box).Has(b.box)) && (!a.box.IsPoint() || tiling.TestCover(tile, a.box) != Maybe)
			if !sound || in && g.IntN(20) == 0 && !tiling.Extent(tile, coverA).Intersects(a.box) {
				t.Fatalf("%v in %v of %v at %v on %v is %v, but boxes deny it", a.geometry, tile, b.geometry, heading, space, in)
			}
		}
		for q := range Quad(16) {
			is := QuadOf(a.box, b.box) == q
			if !q.TestCovers(coverA, coverB).agrees(is) || is && (!q.Bounds(b.box).Has(a.box) || !q.ReferenceBounds(a.box).Has(b.box)) {
				t.Fatalf("quad(%v, %v) = %v is %v, but boxes deny it", a.box, b.box, q, is)
			}
		}
	})
}

// An index reads no node in vain if Maybe always means that the box meets the tile.
func TestTurnedTileVerdictIsTight(t *testing.T) {
	each(2000, newGenerator, func(g *generator) {
		g.cells, g.place = 1<<20, func(i, j int) Point { return Point{float64(i) / 7, float64(j) / 7} }
		tiling, cover := NewTurnedTiling(Plane, g.shape(), 360*g.Float64()), g.box()
		in := tiling.Tiles(Prepare(must(NewBox(cover))))
		for tile := range TileSE + 1 {
			if v := tiling.TestCover(tile, cover); v != verdict(!in.Has(tile), in == 1<<tile) {
				t.Fatalf("%v is in %v of %+v, but the verdict on %v is %v", cover, in, tiling, tile, v)
			}
		}
	})
}
