package rhumb_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/rhumbdb/rhumb"
	"github.com/rhumbdb/rhumb/geo"
	"github.com/rhumbdb/rhumb/vfs/simfs"
)

// surely returns the result of a call that the test has no reason to see fail.
func surely[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func noError(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func isError(t testing.TB, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got the error %v, want %v", err, want)
	}
}

// openDB opens the database "db", by default on a new simulated disk.
func openDB(t testing.TB, opts *rhumb.Options) *rhumb.DB {
	t.Helper()
	if opts == nil {
		opts = &rhumb.Options{FS: simfs.New()}
	}
	db, err := rhumb.Open("db", opts)
	noError(t, err)
	t.Cleanup(func() { noError(t, db.Close()) })
	return db
}

func update(t testing.TB, db *rhumb.DB, f func(*rhumb.Tx)) {
	t.Helper()
	noError(t, db.Update(t.Context(), func(tx *rhumb.Tx) error { f(tx); return nil }))
}

func view(t testing.TB, db *rhumb.DB, f func(*rhumb.Tx)) {
	t.Helper()
	noError(t, db.View(t.Context(), func(tx *rhumb.Tx) error { f(tx); return nil }))
}

// loadPoints makes a collection of n points in a square of side 1000, with the
// ids 0 to n-1.
func loadPoints(t testing.TB, tx *rhumb.Tx, name string, n int) *rhumb.Collection {
	t.Helper()
	c, rng := surely(tx.CreateCollection(name, rhumb.CollectionOptions{})), rand.New(rand.NewPCG(1, 2))
	noError(t, c.Load(nil, func(l *rhumb.Loader) error {
		for i := range n {
			at := surely(geo.NewPoint(1000*rng.Float64(), 1000*rng.Float64()))
			noError(t, l.Add(rhumb.Record{ID: fmt.Sprint(i), Geometry: at, Properties: rhumb.Properties(fmt.Sprintf(`{"n":%d}`, i))}))
		}
		return nil
	}))
	return c
}
