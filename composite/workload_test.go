package composite_test

import (
	"encoding/csv"
	"encoding/json"
	"math"
	"math/rand/v2"
	"os"
	"strconv"
	"testing"

	"github.com/rhumbdb/rhumb/geo"
	"github.com/rhumbdb/rhumb/index"
	"github.com/rhumbdb/rhumb/internal/shared"
	"github.com/rhumbdb/rhumb/pager"
	"github.com/rhumbdb/rhumb/vfs/simfs"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newTx(t testing.TB) *pager.Tx {
	p, err := pager.Open("index", &pager.Options{FS: simfs.New(), CacheBytes: 256 << 20})
	must(t, err)
	tx, err := p.Begin(t.Context(), true)
	must(t, err)
	t.Cleanup(func() {
		tx.Rollback()
		must(t, p.Close())
	})
	return tx
}

func entriesOf(boxes []geo.Box) *index.Cursor[index.Entry] {
	entries := make([]index.Entry, len(boxes))
	for i, b := range boxes {
		entries[i] = index.Entry{Box: b, Ref: index.Ref(i)}
	}
	return index.Slice(entries)
}

func build(t testing.TB, tx *pager.Tx, kind index.Kind, params index.Params, boxes []geo.Box, bulk bool) index.Index {
	x, err := kind.Create(tx, params)
	must(t, err)
	if bulk {
		must(t, x.Load(entriesOf(boxes)))
		return x
	}
	for e := range entriesOf(boxes).All() {
		must(t, x.Insert(e))
	}
	return x
}

// run returns the number of hits of a search, and the index pages that it took.
func run(t testing.TB, x index.Index, r index.Region) (hits int, pages int64) {
	cur := x.Search(r)
	for batch := cur.NextBatch(); batch != nil; batch = cur.NextBatch() {
		hits += len(batch)
	}
	must(t, cur.Err())
	return hits, cur.Stats().IndexPages()
}

// paperAreas are the mean areas of the paper's small, medium and large boxes.
var paperAreas = []float64{0.00003, 0.0025, 0.05}

var paperRelations = []geo.Direction{geo.StrongNorth, geo.WeakNorth, geo.StrongBoundedNorth,
	geo.WeakBoundedNorth, geo.StrongNorthEast, geo.WeakNorthEast}

// uniformBoxes returns boxes in the unit square, with sides of uniform length.
func uniformBoxes(r *rand.Rand, n int, meanArea float64) []geo.Box {
	boxes := make([]geo.Box, n)
	for i := range boxes {
		w, h := 2*math.Sqrt(meanArea)*r.Float64(), 2*math.Sqrt(meanArea)*r.Float64()
		x, y := (1-w)*r.Float64(), (1-h)*r.Float64()
		boxes[i] = geo.Box{MinX: x, MinY: y, MaxX: x + w, MaxY: y + h}
	}
	return boxes
}

func readShared(t *testing.T, name string) *os.File {
	f, err := os.Open(shared.Path(t, name))
	must(t, err)
	t.Cleanup(func() { must(t, f.Close()) })
	return f
}

func cities(t *testing.T) (boxes []geo.Box) {
	rows, err := csv.NewReader(readShared(t, "data/real/points/geonames_cities15000.csv")).ReadAll()
	must(t, err)
	for _, row := range rows[1:] {
		y, err := strconv.ParseFloat(row[2], 64)
		must(t, err)
		x, err := strconv.ParseFloat(row[3], 64)
		must(t, err)
		boxes = append(boxes, geo.Point{X: x, Y: y}.Box())
	}
	return boxes
}

func features(t *testing.T, name string) (boxes []geo.Box) {
	var file struct {
		Features []struct{ Geometry json.RawMessage }
	}
	must(t, json.NewDecoder(readShared(t, name)).Decode(&file))
	for _, f := range file.Features {
		g, err := geo.ParseGeoJSON(f.Geometry)
		if must(t, err); g.Box().IsValid() {
			boxes = append(boxes, g.Box())
		}
	}
	return boxes
}
