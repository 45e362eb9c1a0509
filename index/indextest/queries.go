package indextest

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/rhumbdb/rhumb/geo"
	"github.com/rhumbdb/rhumb/index"
	"github.com/rhumbdb/rhumb/pager"
)

// checkEmpty queries a new index and an emptied one, and fills that again.
func checkEmpty(r *rig) {
	for _, params := range r.opts.bothSizes() {
		r.start(params, "new")
		r.verify(queryShapes)
		r.mustFail("Delete", r.index.Delete(r.entry(r.place())), index.ErrNotFound)
		r.load(nil)
		r.reopen()
		for _, bulk := range []bool{false, true} {
			r.build(r.entries(mixed, 300), bulk)
			r.verify(1)
			r.stage += ", emptied"
			r.deleteSome(len(r.model))
			r.verify(queryShapes)
			r.reopen()
		}
	}
}

// checkRefusals gives bad arguments, which must change nothing.
func checkRefusals(r *rig) {
	r.start(r.opts.smallNodes(), "bad arguments")
	r.insert(r.entries(lattice, 60)...)
	good := r.entry(boxAt(100, 100, 200, 200))
	r.insert(good)
	mover, moves := r.index.(index.Mover)

	for i := range 4 {
		with := func(v float64) index.Entry {
			c := coordinates(good.Box)
			c[i] = v
			return index.Entry{Box: boxOf(c), Ref: good.Ref}
		}
		inverted := []float64{301, 301, 99, 99}[i]
		for _, v := range []float64{math.NaN(), math.Inf(1), math.Inf(-1), inverted} {
			bad := with(v)
			r.mustFail(fmt.Sprint("Insert of ", bad.Box), r.index.Insert(r.entry(bad.Box)), index.ErrInvalid)
			r.mustFail("Nearest", errorOf(r.index.Nearest(index.Metric{From: bad.Box}, index.Everywhere())), index.ErrInvalid)
			if r.index.Delete(bad) == nil {
				r.failf("Delete(%v) succeeded", bad)
			}
			if moves {
				r.mustFail(fmt.Sprint("Move to ", bad.Box), mover.Move(good, bad), index.ErrInvalid)
			}
		}
		if r.opts.Keeps&(1<<i) != 0 {
			r.mustFail("Delete with one wrong coordinate", r.index.Delete(with(200)), index.ErrNotFound)
		}
	}
	absent := r.entry(good.Box)
	r.mustFail("Delete with the wrong Ref", r.index.Delete(absent), index.ErrNotFound)
	if moves {
		r.mustFail("Move of an absent entry", mover.Move(absent, absent), index.ErrNotFound)
	}
	nan := index.Window(boxAt(math.NaN(), 0, 1, 1))
	r.mustFail("Search with a NaN", errorOf(r.index.Search(nan)), index.ErrInvalid)
	r.mustFail("Nearest with a NaN", errorOf(r.index.Nearest(r.metric(0), nan)), index.ErrInvalid)
	if r.index.Load(index.Slice([]index.Entry{absent})) == nil {
		r.failf("Load of an index that has entries succeeded")
	}
	r.refuseParams("no-such-parameter", "1")
	r.refuseParams("max-entries", "1", "-4", "many")
	r.verify(queryShapes)

	r.commit()
	r.next(false)
	r.mustFail("Insert in a read transaction", r.index.Insert(absent), pager.ErrReadOnly)
	r.mustFail("Delete in a read transaction", r.index.Delete(good), pager.ErrReadOnly)
	r.verifyContents()
}

func (r *rig) refuseParams(name string, values ...string) {
	for _, value := range values {
		params := index.Params{}
		maps.Copy(params, r.opts.Params)
		params[name] = value
		_, err := r.kind.Create(r.tx, params)
		r.mustFail(fmt.Sprint("Create with ", params), err, index.ErrInvalid)
	}
}

func errorOf[T any](cur *index.Cursor[T]) error {
	_, err := cur.Collect()
	return err
}

func checkSearch(r *rig) {
	for size, params := range r.opts.bothSizes() {
		for _, data := range datasets {
			for _, bulk := range []bool{false, true} {
				r.start(params, data.name)
				r.build(r.entries(data, []int{900, 250}[size]), bulk)
				r.verify(2 * queryShapes)
			}
		}
	}
}

func checkNearest(r *rig) {
	for _, params := range r.opts.bothSizes() {
		for i, data := range datasets {
			r.start(params, data.name)
			r.build(r.entries(data, 400), i%2 == 0)
			for shape := range metricShapes {
				r.verifyNearest(r.metric(shape), everywhere)
				r.verifyNearest(r.metric(shape), r.query(r.rng.IntN(queryShapes)))
			}
			r.verifyNearest(index.Near(geo.Point{X: -1e7, Y: 3e9}), everywhere)
		}
	}
}

// checkPruning tells an index from a scan: a small query reads few pages.
func checkPruning(r *rig) {
	r.start(r.opts.Params, "small queries")
	r.load(r.entries(smallBoxes, 8000))
	pages := r.info().Pages
	judge := func(what string, accessed int64) {
		if accessed < 1 || accessed > pages/3 {
			r.failf("%s counted %d page accesses, in an index of %d pages", what, accessed, pages)
		}
	}
	spot := boxAt(40, 60, 5, 5)
	for name, region := range map[string]index.Region{
		"a window":      index.Window(spot),
		"a Region.Test": {Bounds: geo.Unbounded(), Test: within(spot, 1)},
	} {
		cur := r.index.Search(region)
		r.newTally(query{name, region}).drain(cur)
		judge(name, cur.Stats().IndexPages())
	}
	cur := r.index.Nearest(index.Near(spot.Center()), index.Everywhere())
	defer cur.Close()
	if cur.Next(); !r.lacksNearest(cur.Err()) {
		judge("the first of a nearest search", cur.Stats().IndexPages())
	}
}

// checkExtremes uses coordinates whose areas overflow or vanish, that float32
// cannot tell apart, and both zeros.
func checkExtremes(r *rig) {
	const huge, tiny = math.MaxFloat64, math.SmallestNonzeroFloat64
	sets := [][]float64{
		{-huge, -1e300, -1e39, 1e39, 1e154, 1e300, math.Nextafter(huge, 0), huge},
		{-1e-46, -tiny, math.Copysign(0, -1), 0, tiny, 2 * tiny, 3 * tiny, 1e-300, 1e-162},
		{-16777217, -16777216, 0.1, 0.3, 1, math.Nextafter(1, 2), 16777216, 16777217, 16777218},
	}
	for i, values := range append(sets, slices.Concat(sets...)) {
		data := dataset{fmt.Sprint("coordinates among ", values), func(r *rig, n int) geo.Box {
			pick := func() float64 { return values[r.rng.IntN(len(values))] }
			b := geo.Point{X: pick(), Y: pick()}.Box()
			if n%2 == 0 {
				b = b.Union(geo.Point{X: pick(), Y: pick()}.Box())
			}
			return b
		}}
		for size, params := range r.opts.bothSizes() {
			r.start(params, data.name)
			r.build(r.entries(data, 150), (i+size)%2 == 0)
			r.insert(r.entries(data, 150)...)
			r.verify(4 * queryShapes)
			r.deleteSome(250)
			r.reopen()
			r.verify(queryShapes)
		}
	}

	r.start(r.opts.Params, "deleting at -0 what was put at 0")
	minus := math.Copysign(0, -1)
	r.insert(r.entry(geo.Box{}), r.entry(geo.Box{MinX: minus, MaxY: minus}))
	r.verifyContents()
	r.model[0].Box = geo.Point{X: minus, Y: minus}.Box()
	r.deleteAt(0)
	r.verifyContents()
}
