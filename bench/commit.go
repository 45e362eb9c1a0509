package main

import (
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/cockroachdb/pebble/v2"

	"github.com/rhumbdb/rhumb"
	"github.com/rhumbdb/rhumb/vfs"
)

const commitRounds = 15

// committing returns a side on which each goroutine commits its share of a
// round's pairs, one at a time. Every round takes new pairs.
func committing(perRound, goroutines int, commit func(rhumb.Pair) error) side {
	var pairs []rhumb.Pair
	all := randomPairs(perRound * (commitRounds + 1))
	return side{
		before: func() error {
			pairs, all = all[:perRound], slices.Concat(all[perRound:], all[:perRound])
			return nil
		},
		work: func(a *answer) error {
			var wg sync.WaitGroup
			errs := make([]error, goroutines)
			for g := range goroutines {
				wg.Go(func() {
					for i := g; i < len(pairs) && errs[g] == nil; i += goroutines {
						errs[g] = commit(pairs[i])
					}
				})
			}
			wg.Wait()
			a.add(uint64(len(pairs)))
			return errors.Join(errs...)
		},
	}
}

func ourCommit(db *rhumb.DB) func(rhumb.Pair) error {
	return func(p rhumb.Pair) error { return db.Update(context.Background(), puts([]rhumb.Pair{p})) }
}

// commitAlone measures against the least that a durable commit can cost. The
// bare side overwrites the next block of a written file, and syncs as we do.
func commitAlone(b *bench) (contest, error) {
	const blockSize = 4096
	n := b.scaled(2000)
	db, err := b.open(b.newPath(), warm)
	if err != nil {
		return contest{}, err
	}
	f, err := vfs.OS().Open(b.newPath(), vfs.Create)
	if err != nil {
		return contest{}, err
	}
	b.closeLater(f)
	block, next := make([]byte, blockSize), 0
	overwrite := func(p rhumb.Pair) error {
		copy(block, p.Value)
		_, err := f.WriteAt(block, int64(next%n*blockSize))
		next++
		return errors.Join(err, f.Sync())
	}
	for range n {
		if err := overwrite(rhumb.Pair{}); err != nil {
			return contest{}, err
		}
	}
	return contest{ours: committing(n, 1, ourCommit(db)), peer: committing(n, 1, overwrite), operations: n}, nil
}

func commitTogether(b *bench) (contest, error) {
	const goroutines = 16
	n := b.scaled(8000)
	db, err := b.open(b.newPath(), warm)
	if err != nil {
		return contest{}, err
	}
	store, err := pebble.Open(b.newPath(), &pebble.Options{Logger: quietLogger{pebble.DefaultLogger}})
	if err != nil {
		return contest{}, err
	}
	b.closeLater(store)
	ours := committing(n, goroutines, ourCommit(db))
	ours.after = func(a *answer) error { return ourScan(db, a) }
	peer := committing(n, goroutines, func(p rhumb.Pair) error { return store.Set(p.Key, p.Value, pebble.Sync) })
	peer.after = func(a *answer) error {
		it, err := store.NewIter(nil)
		if err != nil {
			return err
		}
		*a = answer{}
		for it.First(); it.Valid(); it.Next() {
			a.add(uint64(it.Key()[0]) + uint64(it.Value()[0]))
		}
		return it.Close()
	}
	return contest{ours: ours, peer: peer, operations: n}, nil
}

type quietLogger struct{ pebble.Logger }

func (quietLogger) Infof(string, ...any) {}
