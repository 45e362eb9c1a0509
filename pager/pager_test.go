package pager_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/rhumbdb/rhumb/bufpool"
	"github.com/rhumbdb/rhumb/pager"
	"github.com/rhumbdb/rhumb/vfs/simfs"
)

var testClass = pager.Class{Kind: pager.KindUser, Owner: 1}

// model maps each page in use to the seed of its contents.
type model map[pager.PageID]uint64

// paint fills a page from a seed. Seeds that differ in the low byte alone give
// pages that differ little, so that the log holds deltas as well as images.
func paint(page []byte, seed uint64) {
	rng := rand.NewPCG(seed>>8, 0)
	for at := pager.HeaderSize; at < len(page); at += 8 {
		binary.LittleEndian.PutUint64(page[at:], rng.Uint64()*(seed>>8&1))
	}
	binary.LittleEndian.PutUint64(page[pager.HeaderSize:], seed)
}

func (m model) compare(tx *pager.Tx) error {
	want := make([]byte, tx.PageSize())
	for _, id := range slices.Sorted(maps.Keys(m)) {
		page, err := tx.Read(id, &testClass)
		if err != nil {
			return err
		}
		if paint(want, m[id]); !bytes.Equal(page[pager.HeaderSize:], want[pager.HeaderSize:]) {
			return fmt.Errorf("page %d has seed %x, want %x", id, binary.LittleEndian.Uint64(page[pager.HeaderSize:]), m[id])
		}
	}
	free := 0
	err := tx.FreePages(func(id pager.PageID) error {
		if _, used := m[id]; used {
			return fmt.Errorf("page %d is in use and free", id)
		}
		free++
		return nil
	})
	if err == nil && len(m)+free+2 != int(tx.PageCount()) {
		err = fmt.Errorf("%d pages in use and %d free, of %d", len(m), free, tx.PageCount())
	}
	return err
}

// change makes n random changes to tx and to m.
func (m model) change(tx *pager.Tx, rng *rand.Rand, n int) error {
	ids := slices.Sorted(maps.Keys(m))
	for range n {
		var id pager.PageID
		var page []byte
		var err error
		seed := rng.Uint64()
		switch op, at := rng.IntN(10), rng.IntN(len(ids)+1)-1; {
		case op < 3 || at < 0:
			id, page, err = tx.Alloc(&testClass)
			ids = append(ids, id)
		case op < 5:
			delete(m, ids[at])
			err = tx.Free(ids[at])
			ids = slices.Delete(ids, at, at+1)
		default:
			if id = ids[at]; op < 9 {
				seed = m[id]&^0xff | seed&0xff
			}
			page, err = tx.Write(id, &testClass)
		}
		if err != nil {
			return err
		}
		if page != nil {
			paint(page, seed)
			m[id] = seed
		}
		if err := tx.Trim(); err != nil {
			return err
		}
	}
	return nil
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t testing.TB, opts pager.Options) *pager.Pager {
	t.Helper()
	p, err := pager.Open("db", &opts)
	must(t, err)
	return p
}

// held is a snapshot or a view, with what it must go on showing.
type held struct {
	tx   *pager.Tx
	want model
}

// transact runs one random transaction with frozen views, and returns the
// model after it.
func transact(t *testing.T, p *pager.Pager, rng *rand.Rand, before model) model {
	tx, err := p.Begin(t.Context(), true)
	must(t, err)
	defer tx.Rollback()
	m := maps.Clone(before)
	var views []held
	for range 1 + rng.IntN(5) {
		must(t, m.change(tx, rng, 1<<rng.IntN(7)))
		if rng.IntN(2) == 0 {
			views = append(views, held{tx.Freeze(), maps.Clone(m)})
		}
		if i := rng.IntN(3); i < len(views) {
			must(t, views[i].want.compare(views[i].tx))
			views[i].tx.Thaw()
			views = slices.Delete(views, i, i+1)
		}
	}
	for _, v := range append(views, held{tx, m}) {
		must(t, v.want.compare(v.tx))
	}
	switch rng.IntN(6) {
	case 0:
		return before
	case 1:
		tx.SkipSync()
	}
	_, err = tx.Commit()
	must(t, err)
	return m
}

func TestAgainstModel(t *testing.T) {
	for seed := range uint64(12) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			rng := rand.New(rand.NewPCG(seed, 0))
			opts := pager.Options{
				FS: simfs.New(), PageSize: 4096 << (seed % 2), CachePages: 8 << (seed % 4 * 2),
				Policy: bufpool.Policy(seed % 3), LogBytes: 200 << 10,
			}
			p := open(t, opts)
			opts.ReadOnly = true
			outside := open(t, opts)
			opts.ReadOnly = false
			m := model{}
			var snapshots []held
			for range 40 {
				m = transact(t, p, rng, m)
				if rng.IntN(2) == 0 {
					tx, err := []*pager.Pager{p, outside}[rng.IntN(2)].Begin(t.Context(), false)
					must(t, err)
					snapshots = append(snapshots, held{tx, m})
				}
				if i := rng.IntN(2); i < len(snapshots) {
					// Close ends the writer's own snapshots.
					if s := snapshots[i]; !errors.Is(s.tx.Err(), pager.ErrClosed) {
						must(t, s.want.compare(s.tx))
					}
					snapshots[i].tx.Rollback()
					snapshots = slices.Delete(snapshots, i, i+1)
				}
				if rng.IntN(8) == 0 {
					must(t, p.Close())
					p = open(t, opts)
				}
			}
			must(t, outside.View(t.Context(), m.compare))
			must(t, outside.Close())
			must(t, p.Close())
			p = open(t, opts)
			must(t, p.View(t.Context(), m.compare))
			must(t, p.Close())
		})
	}
}
