package query_test

import (
	"fmt"
	"testing"

	"github.com/rhumbdb/rhumb"
	"github.com/rhumbdb/rhumb/geo"
	"github.com/rhumbdb/rhumb/query"
)

func BenchmarkQueries(b *testing.B) {
	const n = 200_000
	m, db := newMaker(1, geo.Plane), newDB(b)
	create(b, db, "a", geo.Plane, uniformBoxes(m, n, 0.001), rhumb.IndexOptions{})
	create(b, db, "b", geo.Plane, uniformBoxes(m, n, 0.001), rhumb.IndexOptions{})
	place := func() geo.Point { return geo.Point{X: m.Float64(), Y: m.Float64()} }
	generate(b, db, "points", geo.Plane, 100_000, func(i int) rhumb.Record {
		return rhumb.Record{ID: fmt.Sprint(i), Geometry: point(place())}
	}, rhumb.IndexOptions{})
	generate(b, db, "polygons", geo.Plane, 200, func(i int) rhumb.Record {
		return rhumb.Record{ID: fmt.Sprint(i), Geometry: disc(place(), 0.04, 500)}
	}, rhumb.IndexOptions{})
	inView(b, db, func(tx *rhumb.Tx) {
		named := func(name string) *rhumb.Collection { return must(tx.Collection(name)) }
		join := func(left, right string, on query.Condition, opts ...query.Option) func(*testing.B) {
			return func(b *testing.B) {
				drain(b, must(named(left).PrepareJoin(named(right), on, append(opts, query.Workers(1))...)).Refs(nil))
			}
		}
		for name, f := range map[string]func(*testing.B){
			"window": func(b *testing.B) {
				p := place()
				drain(b, named("a").Search(query.Window(geo.Box{MinX: p.X, MinY: p.Y, MaxX: p.X + 0.021, MaxY: p.Y + 0.021})))
			},
			"nearest": func(*testing.B) {
				cur := named("a").Nearest(place(), query.All())
				for n := 0; n < 10 && cur.Next(); n++ {
				}
				cur.Close()
			},
			"direction": func(*testing.B) { must(named("a").Count(query.Direction(geo.StrongNorthEast, place()))) },
			"boxes":     join("a", "b", query.Boxes(geo.BoxIntersects, query.Other())),
			"polygons":  join("points", "polygons", query.Within(query.Other())),
			"partners":  join("points", "a", query.All(), query.NearestPartners(1)),
		} {
			b.Run(name, func(b *testing.B) {
				for b.ReportAllocs(); b.Loop(); {
					f(b)
				}
			})
		}
	})
}
