package query_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/rhumbdb/rhumb"
	"github.com/rhumbdb/rhumb/geo"
	"github.com/rhumbdb/rhumb/index"
	"github.com/rhumbdb/rhumb/internal/shared"
	"github.com/rhumbdb/rhumb/pager"
	"github.com/rhumbdb/rhumb/query"
	"github.com/rhumbdb/rhumb/rstar"
)

var full = flag.Bool("full", false, "count pages at the sizes that the documentation reports")

// field is a region as the points where a function is at most zero. Its slope
// is at most 2.
type field struct {
	name string
	cond query.Condition
	at   func(geo.Point) float64
}

// meets reports whether it can find a point of b in the region.
func (f field) meets(b geo.Box, depth int) bool {
	c := b.Center()
	if v := f.at(c); v <= 0 || depth == 0 || v > math.Hypot(b.MaxX-b.MinX, b.MaxY-b.MinY) {
		return v <= 0
	}
	for _, corner := range []geo.Point{{X: b.MinX, Y: b.MinY}, {X: b.MinX, Y: b.MaxY}, {X: b.MaxX, Y: b.MinY}, {X: b.MaxX, Y: b.MaxY}} {
		if f.meets(corner.Box().Union(c.Box()), depth-1) {
			return true
		}
	}
	return false
}

type anchor struct {
	query.Expr
	from func(geo.Point) float64
}

func anchorAt(xy ...float64) anchor {
	g := must(geo.FromCoords([]geo.Type{geo.TypePoint, geo.TypeLineString}[min(len(xy)/4, 1)], geo.XY, xy))
	shape := geo.Prepare(g)
	return anchor{query.Distance(g), func(p geo.Point) float64 { return geo.Plane.DistanceFrom(p, shape) }}
}

// traces returns the seven forms of Huang in the unit square, wide and thin.
func traces() (fields []field) {
	p, q, near := anchorAt(0.3, 0.35), anchorAt(0.7, 0.65), anchorAt(0.5, 0.5001) // p and q are 0.5 apart
	road, rail := anchorAt(0.1, 0.2, 0.5, 0.5, 0.9, 0.55), anchorAt(0.2, 0.9, 0.8, 0.7)
	verge := anchorAt(0.1, 0.201, 0.5, 0.501, 0.9, 0.549)
	// less is x + j·y <= c.
	less := func(name string, x anchor, j float64, y anchor, c float64) {
		cond := x.Plus(y.Times(j)).AtMost(c)
		if j == 0 {
			cond = x.AtMost(c)
		}
		fields = append(fields, field{name, cond, func(at geo.Point) float64 { return x.from(at) + j*y.from(at) - c }})
	}
	less("disc", p, 0, p, 0.2)
	less("corridor", road, 0, road, 0.05)
	less("thin corridor", road, 0, road, 0.0005)
	less("ratio", p, -0.5, q, 0)
	less("ratio near 1", p, -0.99, anchorAt(0.305, 0.35), 0)
	less("hyperbola", p, -1, q, -0.2)
	less("thin hyperbola", p, -1, q, -0.4999)
	less("ellipse", p, 1, q, 0.7)
	less("thin ellipse", p, 1, q, 0.50001)
	less("parabola", q, -1, road, 0)
	less("thin parabola", near, -1, road, 0)
	less("two lines", road, -1, rail, 0)
	less("two close lines", road, -1, verge, -0.0005)
	return append(fields,
		field{"thin ring", p.Between(0.3, 0.3002), func(at geo.Point) float64 { return math.Abs(p.from(at)-0.3001) - 0.0001 }},
		field{"thin bisector", p.Minus(q.Expr).Abs().AtMost(0.0002), func(at geo.Point) float64 { return math.Abs(p.from(at)-q.from(at)) - 0.0002 }})
}

// centreBox is 1% of the world wide, at its centre.
var centreBox = geo.Box{MinX: 0.495, MinY: 0.495, MaxX: 0.505, MaxY: 0.505}

func oriented() (fields []field) {
	for _, heading := range []float64{45, 110} {
		sin, cos := math.Sincos(heading * math.Pi / 180)
		half := 0.005 * (math.Abs(sin) + math.Abs(cos))
		frame := func(p geo.Point) (u, v float64) { return (p.X-0.5)*cos - (p.Y-0.5)*sin, (p.X-0.5)*sin + (p.Y-0.5)*cos }
		fields = append(fields,
			field{fmt.Sprint("front at ", heading), query.InTurnedTile(geo.TileN, centreBox, heading), func(p geo.Point) float64 {
				u, v := frame(p)
				return max(math.Abs(u)-half, half-v)
			}},
			field{fmt.Sprint("right front at ", heading), query.InTurnedTile(geo.TileNE, centreBox, heading), func(p geo.Point) float64 {
				u, v := frame(p)
				return max(half-u, half-v)
			}})
		for _, angle := range []float64{0.1, 30} {
			cone := query.InCone(geo.Point{X: 0.5, Y: 0.5}, heading, angle)
			fields = append(fields, field{fmt.Sprint("cone of ", angle, " at ", heading), cone, func(p geo.Point) float64 {
				u, v := frame(p)
				sin, cos := math.Sincos(angle * math.Pi / 180)
				return max(math.Abs(u)*cos-v*sin, -v)
			}})
		}
	}
	return fields
}

// watchedTree is an R*-tree, registered as a program's own kind, that tells
// the test the boxes of its nodes.
func watchedTree(t *testing.T, boxes *[]geo.Box) index.Kind {
	kind := rstar.Kind()
	kind.Name = "watched"
	kind.Open = func(tx *pager.Tx, anchor pager.PageID) (index.Index, error) {
		tree := must(rstar.Open(tx, anchor))
		var r pager.Reader
		r.Open(tx)
		defer r.Close()
		*boxes = nil
		for nodes := tree.Roots(); len(nodes) > 0; nodes = nodes[1:] {
			if *boxes = append(*boxes, nodes[0].Box); nodes[0].Level > 0 {
				var err error
				nodes, err = tree.Children(&r, nodes[0], nodes)
				check(t, err)
			}
		}
		return tree, nil
	}
	return kind
}

func TestRegionsAccessTheNodesThatMeetThem(t *testing.T) {
	n, params := 36_000, index.Params{"max-entries": "8"}
	if *full {
		n, params = 1_000_000, nil
	}
	var nodes []geo.Box
	db := openDB(t, &rhumb.Options{Kinds: []index.Kind{watchedTree(t, &nodes)}})
	m, points := newMaker(*seed, geo.Plane), make([]geo.Point, n)
	generate(t, db, "c", geo.Plane, n, func(i int) rhumb.Record {
		points[i] = geo.Point{X: m.Float64(), Y: m.Float64()}
		return rhumb.Record{ID: fmt.Sprint(i), Geometry: point(points[i])}
	}, rhumb.IndexOptions{Kind: "watched", Params: params})
	view(t, db, "c", func(c *rhumb.Collection) {
		count := func(cond query.Condition, opt query.Option) (rows, pages int64) {
			rows, work, err := must(c.Prepare(cond, query.Using("watched"), opt)).Count(nil)
			if check(t, err); work.RecordPages != 0 {
				t.Errorf("a count of points accessed %d record pages", work.RecordPages)
			}
			return rows, work.IndexPages()
		}
		for _, f := range append(traces(), oriented()...) {
			rows, pages := count(f.cond, nil)
			var want, meeting int64
			for _, p := range points {
				if f.at(p) <= 0 {
					want++
				}
			}
			for _, b := range nodes {
				if f.meets(b, 7) {
					meeting++
				}
			}
			t.Logf("%-20s %7d rows, %5d pages, %5d of %d nodes meet it", f.name, rows, pages, meeting, len(nodes))
			if rows != want || float64(pages) > 1.1*float64(meeting)+5 {
				t.Errorf("%s: %d rows in %d pages; want %d, and %d nodes meet it", f.name, rows, pages, want, meeting)
			}
		}
		front := query.InTurnedTile(geo.TileN, centreBox, 45)
		_, open := count(front, nil)
		_, boxed := count(front, query.BoundingBoxes())
		if t.Logf("front at 45: %d pages by its shape, %d by its bounding box", open, boxed); 8*open > boxed {
			t.Errorf("the open shape takes %d pages, and its bounding box %d", open, boxed)
		}
		p, q := anchorAt(0.3, 0.35), anchorAt(0.7, 0.65)
		for i, contradiction := range []query.Condition{
			query.And(p.Less(0.2), p.AtLeast(0.2)), query.And(p.Less(0.1), q.Less(0.1)), p.Plus(q.Expr).Less(0.499),
			p.Minus(q.Expr).Greater(0.501), query.And(p.Times(2).Less(0.2), query.Not(query.Or(p.AtMost(0.3), q.Less(0)))),
		} {
			if rows, pages := count(contradiction, nil); rows != 0 || pages != 0 {
				t.Errorf("contradiction %d: %d rows in %d pages", i, rows, pages)
			}
		}
	})
}

// readGeoJSON returns the geometries of a file of shared data, or skips.
func readGeoJSON(t *testing.T, name string) (all []*sample) {
	var file struct {
		Features []struct{ Geometry json.RawMessage }
	}
	check(t, json.Unmarshal(must(os.ReadFile(shared.Path(t, filepath.Join("data/real", name)))), &file))
	for i, f := range file.Features {
		all = append(all, &sample{Record: rhumb.Record{ID: fmt.Sprint(i), Geometry: must(geo.ParseGeoJSON(f.Geometry))}})
	}
	return all
}

// The limits are Table 5 of Xiao, Zhang, Jing and Li, who count four
// comparisons for a pair of boxes.
func TestDirectionJoinsCompareLittle(t *testing.T) {
	limits := []int64{56_217_806, 23_546_457, 45_170_526, 32_721_995, 8_811_093, 31_635_620, 60_158_187, 24_005_779, 84_830_188}
	roads, blocks := readGeoJSON(t, "dc/dc_2000_roads.geojson"), readGeoJSON(t, "dc/dc_2000_blocks.geojson")
	db, tree := newDB(t), rhumb.IndexOptions{Params: index.Params{"max-entries": "51"}, ByInserts: *full}
	create(t, db, "roads", geo.Plane, roads, tree)
	create(t, db, "blocks", geo.Plane, blocks, tree)
	inView(t, db, func(tx *rhumb.Tx) {
		for tile, limit := range limits {
			on := query.InTile(geo.Tile(tile), query.Other())
			j := must(must(tx.Collection("roads")).PrepareJoin(must(tx.Collection("blocks")), on, query.Workers(1)))
			n, work, err := j.Count(nil)
			check(t, err)
			t.Logf("%-2v %8d pairs, %8d comparisons of %8d, %5d index pages, %6d refined", geo.Tile(tile), n, 4*work.BoxTests, limit, work.IndexPages(), work.Refined)
			if n == 0 || 4*work.BoxTests > limit {
				t.Errorf("%v: %d pairs in %d comparisons, and the limit is %d", geo.Tile(tile), n, 4*work.BoxTests, limit)
			}
		}
	})
}
