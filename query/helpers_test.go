package query_test

import (
	"flag"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/rhumbdb/rhumb"
	"github.com/rhumbdb/rhumb/geo"
	"github.com/rhumbdb/rhumb/index"
)

var (
	seed   = flag.Uint64("seed", 1, "seed of the random tests")
	effort = flag.Int("effort", 1, "multiplies the rounds of the random tests")
)

// rounds allows for distances to edges being dear on the globe.
func (m *maker) rounds(n int) int {
	if m.space == geo.LonLat {
		n /= 3
	}
	return n * *effort
}

var everyKind = []string{"rstar", "btree4", "kdb2", "composite-btree", "composite-kdb", "rstar1d", "twodr"}

// everyIndex has tiny nodes, so that a few records make a tall tree.
var everyIndex = append(indexesOf(index.Params{"max-entries": "4"}, everyKind...), rhumb.IndexOptions{Property: "weight"})

func indexesOf(params index.Params, kinds ...string) (indexes []rhumb.IndexOptions) {
	for _, kind := range kinds {
		indexes = append(indexes, rhumb.IndexOptions{Kind: kind, Params: params})
	}
	return indexes
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func atoi(s string) int { return must(strconv.Atoi(s)) }

func newDB(t testing.TB) *rhumb.DB { return openDB(t, &rhumb.Options{}) }

func openDB(t testing.TB, opts *rhumb.Options) *rhumb.DB {
	opts.NoSync = true
	db, err := rhumb.Open(filepath.Join(t.TempDir(), "db"), opts)
	check(t, err)
	t.Cleanup(func() { check(t, db.Close()) })
	return db
}

func create(t testing.TB, db *rhumb.DB, name string, space geo.Space, all []*sample, indexes ...rhumb.IndexOptions) {
	generate(t, db, name, space, len(all), func(i int) rhumb.Record { return all[i].Record }, indexes...)
}

// generate bulk loads a collection of n records.
func generate(t testing.TB, db *rhumb.DB, name string, space geo.Space, n int, record func(i int) rhumb.Record, indexes ...rhumb.IndexOptions) {
	check(t, db.Update(t.Context(), func(tx *rhumb.Tx) error {
		c := must(tx.CreateCollection(name, rhumb.CollectionOptions{Space: space, Index: "none"}))
		check(t, c.Load(nil, func(l *rhumb.Loader) error {
			for i := range n {
				check(t, l.Add(record(i)))
			}
			return nil
		}))
		for _, opts := range indexes {
			check(t, c.AddIndex(opts))
		}
		return nil
	}))
}

func inView(t testing.TB, db *rhumb.DB, f func(*rhumb.Tx)) {
	check(t, db.View(t.Context(), func(tx *rhumb.Tx) error { f(tx); return nil }))
}

func view(t testing.TB, db *rhumb.DB, name string, f func(*rhumb.Collection)) {
	inView(t, db, func(tx *rhumb.Tx) { f(must(tx.Collection(name))) })
}

func collect[T any](t testing.TB, c *index.Cursor[T]) []T {
	t.Helper()
	items, err := c.Collect()
	check(t, err)
	return items
}
