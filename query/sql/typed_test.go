package sql_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/rhumbdb/rhumb/geo"
	"github.com/rhumbdb/rhumb/index"
	"github.com/rhumbdb/rhumb/query"
)

// The calls below are the manual's Go examples, word for word and in its order.
func TestManualInGo(t *testing.T) {
	town, err := view(t, sampleDB(t)).Collection("town")
	must(t, err)
	record, err := town.Get("lake")
	must(t, err)
	lake := record.Geometry
	found := func(cur *index.Cursor[query.Row]) []string {
		return slices.Sorted(slices.Values(each(t, cur, func(r query.Row) string { return r.ID })))
	}
	answers := [][]string{
		found(town.Search(query.Boxes(geo.BoxWithin, geo.Box{MinX: 0, MinY: 9, MaxX: 12, MaxY: 17}))),
		found(town.Search(query.Topology(geo.Crosses, lake))),
		found(town.Search(query.Direction(geo.StrongNorth, lake))),
		found(town.Search(query.InTurnedTile(geo.TileN, lake, 90))),
		found(town.Search(query.And(query.Property("kind").Equal("house"), query.InCone(geo.Point{X: 3, Y: 10}, 60, 15)))),
		found(town.Search(query.And(
			query.Distance(geo.Point{X: 3, Y: 10}).Less(query.Distance(geo.Point{X: 17, Y: 15}).Times(0.5)),
			query.Not(query.DWithin(geo.Point{X: 3, Y: 10}, 1))))),
		each(t, town.Nearest(geo.Point{X: 10, Y: 10}, query.Property("visitors").Less(100)),
			func(n query.Neighbor) string { return n.ID })[:2],
		each(t, town.Join(town, query.And(query.Topology(geo.Touches, query.Other()), query.Property("kind").Equal("land"))),
			func(p query.Pair) string { return p.Left.ID + " " + p.Right.ID }),
	}

	source := strings.ReplaceAll(readText(t, "typed_test.go"), "\t", "")
	examples := slices.DeleteFunc(docExamples(t), func(e docExample) bool { return e.typed == "" })
	if len(examples) != len(answers) {
		t.Fatalf("the manual has %d examples in Go, and this test %d", len(examples), len(answers))
	}
	for i, e := range examples {
		var same bool
		if _, source, same = strings.Cut(source, strings.ReplaceAll(e.typed, "\t", "")); !same {
			t.Fatalf("this test lacks %s", e.typed)
		}
		if got := strings.Join(answers[i], ", "); got != e.answer {
			t.Errorf("%s\ngave %s\nwant %s", e.typed, got, e.answer)
		}
	}
}

func each[T any](t *testing.T, cur *index.Cursor[T], show func(T) string) (lines []string) {
	for item := range cur.All() {
		lines = append(lines, show(item))
	}
	must(t, cur.Err())
	return lines
}
