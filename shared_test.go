package rhumb_test

import (
	"errors"
	"sync"
	"testing"

	"github.com/rhumbdb/rhumb"
	"github.com/rhumbdb/rhumb/geo"
	"github.com/rhumbdb/rhumb/index"
	"github.com/rhumbdb/rhumb/query"
	"github.com/rhumbdb/rhumb/vfs/simfs"
)

func countOf[T any](c *index.Cursor[T]) (int, error) {
	items, err := c.Collect()
	return len(items), err
}

// The race detector makes the most of this test.
func TestSharedReadTransaction(t *testing.T) {
	const n = 400
	db := openDB(t, &rhumb.Options{FS: simfs.New(), CachePages: 32})
	update(t, db, func(tx *rhumb.Tx) {
		c := loadPoints(t, tx, "p", n)
		noError(t, c.AddIndex(rhumb.IndexOptions{Property: "n"}))
		for _, kind := range rhumb.Kinds()[1:] {
			noError(t, c.AddIndex(rhumb.IndexOptions{Kind: kind.Name}))
		}
		noError(t, surely(tx.CreateBucket("b")).Put([]byte("k"), make([]byte, 9000)))
	})
	read := func(tx *rhumb.Tx) {
		all := func(got int, err error) {
			if got != n || err != nil {
				t.Errorf("got %d records and the error %v, want %d", got, err, n)
			}
		}
		c, square := surely(tx.Collection("p")), geo.Box{MaxX: 1000, MaxY: 1000}
		all(countOf(c.Search(query.Window(square))))
		all(countOf(c.Nearest(geo.Point{}, query.Window(square))))
		all(countOf(c.Join(c, query.Intersects(query.Other()))))
		all(countOf(surely(tx.Query("SELECT id FROM p WHERE n >= 0")).Cursor))
		for _, kind := range rhumb.Kinds() {
			x := surely(c.Index(kind.Name))
			all(countOf(x.Search(index.Window(square))))
			all(countOf(x.Nearest(index.Near(geo.Point{}), index.Everywhere())))
		}
		_, getErr := c.Get("7")
		_, infoErr := c.Info()
		_, bucketErr := surely(tx.Bucket("b")).Get([]byte("k"))
		if err := errors.Join(getErr, infoErr, bucketErr, tx.Check(nil)); err != nil {
			t.Error(err)
		}
	}
	view(t, db, func(tx *rhumb.Tx) {
		var readers sync.WaitGroup
		defer readers.Wait()
		for range 4 {
			readers.Go(func() { read(tx) })
		}
		update(t, db, func(tx *rhumb.Tx) { noError(t, tx.DropCollection("p")) })
	})
}
