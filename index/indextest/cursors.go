package indextest

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/rhumbdb/rhumb/index"
	"github.com/rhumbdb/rhumb/pager"
)

// checkCursorsDuringWrites shows that a cursor sees the index as it was when
// the cursor was made, whatever its own or a later transaction does.
func checkCursorsDuringWrites(r *rig) {
	for _, params := range r.opts.bothSizes() {
		r.start(params, "deleting each entry as a cursor yields it")
		r.insert(r.entries(smallBoxes, 400)...)
		t, cur := r.newTally(everywhere), r.index.Search(index.Everywhere())
		for cur.Next() {
			t.take(cur.Item())
			r.deleteAt(slices.IndexFunc(r.model, func(e index.Entry) bool { return e.Ref == cur.Item().Ref }))
		}
		t.finish(cur.Err())
		r.verify(1)

		r.stage = "cursors made before changes, and read after"
		r.load(r.entries(smallBoxes, 400))
		var pending []func()
		for shape := range queryShapes {
			pending = append(pending, r.openCursors(r.index, shape))
			r.churn(mixed, 30, 3)
		}
		r.deleteSome(len(r.model) - 100)
		for _, read := range pending {
			read()
		}

		r.stage = "a snapshot, read after a later commit"
		r.commit()
		r.must("View", r.pager.View(context.Background(), func(tx *pager.Tx) error {
			old, err := r.kind.Open(tx, r.anchor)
			r.must("Open", err)
			read := r.openCursors(old, queryShapes-1)
			r.next(true)
			r.churn(mixed, 200, 3)
			r.commit()
			read()
			return old.Check()
		}))
	}
}

// openCursors makes a search and a nearest search, and returns the function
// that compares them with the model as it is now.
func (r *rig) openCursors(ix index.Index, shape int) (read func()) {
	q, m := r.query(shape), r.metric(shape)
	searchTally, search := r.newTally(q), ix.Search(q.region)
	nearestTally, nearest := r.newTally(everywhere), ix.Nearest(m, index.Everywhere())
	return func() {
		searchTally.drain(search)
		nearestTally.drainNearest(m, nearest)
	}
}

// checkCursorEnds ends cursors by Close, by a context and by a transaction.
func checkCursorEnds(r *rig) {
	r.start(r.opts.smallNodes(), "ending cursors")
	r.load(r.entries(points, 400))
	cur := r.index.Search(index.Everywhere())
	cur.Next()
	cur.Close()
	r.mustFail("a closed cursor", errorOf(cur), index.ErrCursorClosed)
	r.verifyQueries(queryShapes) // with whatever the closed cursor left behind

	search, nearest := r.index.Search(index.Everywhere()), r.index.Nearest(r.metric(0), index.Everywhere())
	search.Next()
	r.commit()
	r.mustFail("a search that outlived its transaction", errorOf(search), pager.ErrTxDone)
	if err := errorOf(nearest); !r.lacksNearest(err) {
		r.mustFail("a nearest search that outlived its transaction", err, pager.ErrTxDone)
	}
	r.mustFail("Search after the commit", errorOf(r.index.Search(index.Everywhere())), pager.ErrTxDone)
	r.mustFail("Insert after the commit", r.index.Insert(r.entry(r.place())), pager.ErrTxDone)

	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	var err error
	r.tx, err = r.pager.Begin(ctx, false)
	r.must("Begin", err)
	r.openIndex()
	cancel()
	r.mustFail("a cancelled search", errorOf(r.index.Search(index.Everywhere())), context.Canceled)
}

// checkConcurrentReaders shares one handle among goroutines. It says most
// under the race detector.
func checkConcurrentReaders(r *rig) {
	r.start(r.opts.smallNodes(), "concurrent readers")
	r.load(r.entries(mixed, 200))
	r.commit()
	r.next(false)
	errs := make([]error, 4)
	var wg sync.WaitGroup
	for i := range errs {
		reader := *r
		reader.rng = rand.New(rand.NewPCG(r.opts.Seed, uint64(i)))
		wg.Go(func() { errs[i] = reader.guard(func() { reader.verifyQueries(2 * queryShapes) }) })
	}
	wg.Wait()
	r.must("a reader", errors.Join(errs...))
}
