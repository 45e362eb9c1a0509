package twodr

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/rhumbdb/rhumb/geo"
	"github.com/rhumbdb/rhumb/index"
	"github.com/rhumbdb/rhumb/internal/treetest"
	"github.com/rhumbdb/rhumb/rstar"
)

// pagesFor returns the mean page accesses of windows of a side, centred on entries.
func pagesFor(t *testing.T, ix index.Index, entries []index.Entry, side float64) float64 {
	const queries = 300
	rng, pages := rand.New(rand.NewPCG(3, 4)), int64(0)
	for range queries {
		c := entries[rng.IntN(len(entries))].Box.Center()
		cur := ix.Search(index.Window(treetest.Square(c.X-side/2, c.Y-side/2, side)))
		for cur.NextBatch() != nil {
		}
		treetest.Must(t, cur.Err())
		pages += cur.Stats().IndexPages()
	}
	return float64(pages) / queries
}

func sorted(entries []index.Entry) []index.Entry {
	slices.SortFunc(entries, func(a, b index.Entry) int { return cmp.Compare(a.Box.MinX, b.Box.MinX) })
	return entries
}

func TestPageAccessesAreNearTheRStarTrees(t *testing.T) {
	const n, limit = 10000, 1.5
	var at geo.Point
	for name, entries := range map[string][]index.Entry{
		"points":        treetest.Uniform(n, 0),
		"paper's":       treetest.Uniform(n, 0.01),
		"large squares": treetest.Uniform(n, 0.1),
		"exponential": treetest.Entries(n, func(_ int, rng *rand.Rand) geo.Box {
			return treetest.Square(rng.ExpFloat64()/8, rng.ExpFloat64()/8, 0.01*rng.ExpFloat64())
		}),
		"clusters": treetest.Entries(n, func(_ int, rng *rand.Rand) geo.Box {
			c := float64(rng.IntN(30))
			return treetest.Square(math.Sin(c*c)+rng.NormFloat64()*c/900, math.Sin(c*7)+rng.NormFloat64()*c/900, 0.001)
		}),
		"tracks in order": treetest.Entries(n, func(i int, rng *rand.Rand) geo.Box {
			if i%200 == 0 {
				at = geo.Point{X: rng.Float64(), Y: rng.Float64()}
			}
			from := at
			at = geo.Point{X: at.X + rng.NormFloat64()/200, Y: at.Y + rng.NormFloat64()/200}
			return from.Box().Union(at.Box())
		}),
		"squares by x": sorted(treetest.Uniform(n, 0.01)),
		"rows in order": treetest.Entries(n, func(i int, _ *rand.Rand) geo.Box {
			return treetest.Square(float64(i%100)/100, float64(i/100)/100, 0.01)
		}),
	} {
		for _, bulk := range []bool{true, false} {
			t.Run(fmt.Sprintf("%s/bulk=%v", name, bulk), func(t *testing.T) {
				tx := treetest.Begin(t)
				ours, theirs := treetest.Build(t, tx, Kind(), nil, entries, bulk), treetest.Build(t, tx, rstar.Kind(), nil, entries, bulk)
				for _, side := range []float64{0, 0.02, 0.1, 0.3} {
					got, want := pagesFor(t, ours, entries, side), pagesFor(t, theirs, entries, side)
					t.Logf("side %v: %.2f pages, %.2f times the R*-tree's", side, got, got/want)
					if got > limit*want {
						t.Errorf("that is over %v times", limit)
					}
				}
			})
		}
	}
}

// A level more is half as many pages again for a point. So at the greatest
// size that the R*-tree holds in two levels, this tree must have two.
func TestNoTallerThanTheRStarTree(t *testing.T) {
	for _, side := range []float64{0, 0.01} {
		tx, entries := treetest.Begin(t), treetest.Uniform(20000, side)
		theirs, n := treetest.Build(t, tx, rstar.Kind(), nil, nil, false), 0
		for ; ; n++ {
			treetest.Must(t, theirs.Insert(entries[n]))
			if info, err := theirs.Info(); err != nil || info.Height > 2 {
				break
			}
		}
		if info := treetest.Info(t, treetest.Build(t, tx, Kind(), nil, entries[:n], false)); info.Height != 2 {
			t.Errorf("side %v: %+v", side, info)
		}
	}
}
