package rhumb_test

import (
	"errors"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/rhumbdb/rhumb"
	"github.com/rhumbdb/rhumb/geo"
	"github.com/rhumbdb/rhumb/index"
)

func TestLentIndexLeadsToRecordsAndCannotBeChanged(t *testing.T) {
	const n = 500
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	db, err := rhumb.Open(filepath.Join(t.TempDir(), "db"), &rhumb.Options{NoSync: true})
	check(err)
	defer func() { check(db.Close()) }()
	check(db.Update(t.Context(), func(tx *rhumb.Tx) error {
		c, err := tx.CreateCollection("c", rhumb.CollectionOptions{})
		check(err)
		for i := range n {
			g, _ := geo.NewPoint(float64(i), float64(i%7))
			check(c.Put(rhumb.Record{ID: strconv.Itoa(i), Geometry: g}))
		}
		if _, err := c.Index("rstar"); !errors.Is(err, rhumb.ErrInvalid) {
			t.Errorf("in a write transaction: %v", err)
		}
		return c.AddIndex(rhumb.IndexOptions{Property: "price"})
	}))
	tx, err := db.Begin(t.Context(), false)
	check(err)
	defer tx.Rollback()
	c, err := tx.Collection("c")
	check(err)
	for _, name := range []string{"twodr", "price"} {
		if _, err := c.Index(name); !errors.Is(err, rhumb.ErrNotFound) {
			t.Errorf("Index(%q): %v", name, err)
		}
	}
	ix, err := c.Index("rstar")
	check(err)
	r, tree := tx.Reader(), ix.(index.Walker)
	defer r.Close()
	leaves, err := tree.Children(r, tree.Roots()[0], nil)
	check(err)
	var entries []index.Entry
	for _, leaf := range leaves {
		entries, err = tree.Entries(r, leaf, entries)
		check(err)
	}
	if pages := r.Counts.IndexPages(); len(entries) != n || pages != int64(len(leaves)+1) {
		t.Fatalf("%d entries from %d pages, with %d leaves", len(entries), pages, len(leaves))
	}
	for _, e := range entries {
		if record, err := c.Fetch(e.Ref); err != nil || record.ID != strconv.Itoa(int(e.Box.MinX)) {
			t.Fatalf("%v leads to %q, %v", e, record.ID, err)
		}
	}
	for _, ref := range []index.Ref{0, entries[0].Ref | 0xffff, 1<<64 - 1} {
		if record, err := c.Fetch(ref); err == nil {
			t.Errorf("the made-up Ref %#x leads to %q", ref, record.ID)
		}
	}
	if err := ix.Delete(entries[0]); !errors.Is(err, rhumb.ErrReadOnly) {
		t.Errorf("Delete: %v", err)
	}
}
