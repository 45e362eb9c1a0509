package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"

	"github.com/rhumbdb/rhumb"
	"github.com/rhumbdb/rhumb/geo"
	"github.com/rhumbdb/rhumb/index"
	"github.com/rhumbdb/rhumb/pager"
)

// kindsReport gives every index kind the same work, on a pager of its own.
// Growth is the time for all the boxes over that for a tenth as many.
func kindsReport(b *bench, t table) error {
	t.row("kind", "bytes a box", "bulk", "growth", "by inserts", "growth", "window-100", "nearest-10", "direction")
	var agreed []answer
	for _, kind := range rhumb.Kinds() {
		cells, answers, err := b.measureKind(kind)
		if err != nil {
			return fmt.Errorf("%s: %w", kind.Name, err)
		}
		if agreed == nil {
			agreed = answers
		} else if fmt.Sprint(answers) != fmt.Sprint(agreed) {
			return fmt.Errorf("%s answers %v, and the first kind %v", kind.Name, answers, agreed)
		}
		t.row(cells...)
	}
	return nil
}

// builtIndex is a committed index in a pool that holds it.
type builtIndex struct {
	pages  *pager.Pager
	path   string
	anchor pager.PageID
}

func (x *builtIndex) discard() error {
	if x.pages == nil {
		return nil
	}
	return errors.Join(x.pages.Close(), os.Remove(x.path))
}

// buildIndex builds the index that many times, and keeps the last in x.
func (b *bench) buildIndex(x *builtIndex, kind index.Kind, n, rounds int, bulk bool) (float64, error) {
	entries := make([]index.Entry, n)
	for i, box := range uniformBoxes(n, 1) {
		entries[i] = index.Entry{Box: box, Ref: index.Ref(i)}
	}
	fill := func(tx *pager.Tx) error {
		ix, err := kind.Create(tx, nil)
		if err != nil {
			return err
		}
		if x.anchor = ix.Anchor(); bulk {
			return ix.Load(index.Slice(entries))
		}
		for i := 0; i < n && err == nil; i++ {
			err = ix.Insert(entries[i])
		}
		return err
	}
	times := make([]float64, rounds)
	for i := range times {
		err := x.discard()
		if x.path = b.newPath(); err == nil {
			x.pages, err = pager.Open(x.path, &pager.Options{CacheBytes: warm})
		}
		if err == nil {
			times[i], err = timed(1, func() error { return x.pages.Update(context.Background(), fill) })
		}
		if err != nil {
			return 0, err
		}
	}
	return median(times), nil
}

func (b *bench) measureKind(kind index.Kind) (cells []string, answers []answer, err error) {
	var x builtIndex
	defer func() { err = errors.Join(err, x.discard()) }()
	for _, bulk := range []bool{false, true} {
		small, smallErr := b.buildIndex(&x, kind, b.size/10, 5, bulk)
		large, err := b.buildIndex(&x, kind, b.size, 3, bulk)
		if err = errors.Join(smallErr, err); err != nil {
			return nil, nil, err
		}
		cells = append([]string{brief(large), figure(large / small)}, cells...)
	}
	err = x.pages.View(context.Background(), func(tx *pager.Tx) error {
		ix, err := kind.Open(tx, x.anchor)
		if err != nil {
			return err
		}
		bytesEach := float64(tx.PageCount()) * float64(tx.PageSize()) / float64(b.size)
		cells = append([]string{kind.Name, figure(bytesEach)}, cells...)
		places := windows(10, 100, b.size)
		for _, search := range []func(index.Index, geo.Box, *answer) error{searchWindow, searchNearest, searchDirection} {
			var a answer
			each, err := timeSearch(places, &a, func(box geo.Box, a *answer) error { return search(ix, box, a) })
			if err != nil {
				return err
			}
			cells, answers = append(cells, brief(each)), append(answers, a)
		}
		return nil
	})
	return cells, answers, err
}

// timeSearch answers for the given places, and times as many fresh ones as
// take about a tenth of a second, so that no kind gains from the processor's cache.
func timeSearch(places []geo.Box, a *answer, search func(geo.Box, *answer) error) (float64, error) {
	all := func(boxes []geo.Box, a *answer) (float64, error) {
		total, err := timed(1, func() (err error) {
			for i := 0; i < len(boxes) && err == nil; i++ {
				err = search(boxes[i], a)
			}
			return err
		})
		return total / float64(len(boxes)), err
	}
	each, err := all(places, a)
	if err != nil {
		return 0, err
	}
	fresh := make([]geo.Box, min(max(int(1e8/each), 20), 20_000))
	for i, center := range uniformPoints(len(fresh), 3) {
		fresh[i] = square(center, places[0].MaxX-places[0].MinX)
	}
	return all(fresh, new(answer))
}

func addRefs(cur *index.Cursor[index.Hit], a *answer) error {
	for cur.Next() {
		a.add(uint64(cur.Item().Ref))
	}
	return cur.Err()
}

func searchWindow(ix index.Index, box geo.Box, a *answer) error {
	return addRefs(ix.Search(index.Window(box)), a)
}

func searchDirection(ix index.Index, box geo.Box, a *answer) error {
	northEast := index.Everywhere()
	northEast.Bounds.MinX, northEast.Bounds.MinY = geo.Above(box.MaxX), geo.Above(box.MaxY)
	return addRefs(ix.Search(northEast), a)
}

func searchNearest(ix index.Index, box geo.Box, a *answer) error {
	cur := ix.Nearest(index.Near(box.Center()), index.Everywhere())
	defer cur.Close()
	for n := 0; n < 10 && cur.Next(); n++ {
		a.add(uint64(cur.Item().Ref))
	}
	return cur.Err()
}

// kernelsReport runs the search rows in a child process with AVX2 and without.
func kernelsReport(b *bench, t table) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	t.row("row", "vector", "ratio to "+tidwall, "portable", "ratio")
	for _, r := range rows[:4] {
		cells := []string{r.name}
		for _, setting := range []string{"", "cpu.avx2=off"} {
			cmd := exec.Command(self, "-json", "-run", "^"+r.name+"$", "-n", fmt.Sprint(b.size), "-dir", b.dir)
			cmd.Env, cmd.Stderr = append(os.Environ(), "GODEBUG="+setting), os.Stderr
			out, err := cmd.Output()
			var m measurement
			if err = errors.Join(err, json.Unmarshal(bytes.TrimSpace(out), &m)); err != nil {
				return err
			}
			cells = append(cells, brief(m.OurNanos), fmt.Sprint(m.Ratio))
		}
		t.row(cells...)
	}
	return nil
}
