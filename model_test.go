package rhumb_test

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/rhumbdb/rhumb"
	"github.com/rhumbdb/rhumb/geo"
	"github.com/rhumbdb/rhumb/index"
	"github.com/rhumbdb/rhumb/vfs/simfs"
)

// recordModel is what a collection should hold.
type recordModel map[string]rhumb.Record

func (m recordModel) differs(cur *index.Cursor[rhumb.Record]) error {
	seen := map[string]bool{}
	for r := range cur.All() {
		if seen[r.ID] || r != m[r.ID] {
			return fmt.Errorf("record %q is repeated, or not what was stored", r.ID)
		}
		seen[r.ID] = true
	}
	if cur.Err() == nil && len(seen) != len(m) {
		return fmt.Errorf("%d records, want %d", len(seen), len(m))
	}
	return cur.Err()
}

// anyShape gives null and empty geometries, points, and lines short and long.
func anyShape(rng *rand.Rand) geo.Geometry {
	at := geo.Point{X: rng.NormFloat64() * 50, Y: rng.NormFloat64() * 50}
	switch kind := rng.IntN(20); {
	case kind == 0:
		return geo.Geometry{}
	case kind == 1:
		return surely(geo.ParseWKT("POLYGON EMPTY"))
	case kind < 14:
		return surely(geo.NewPoint(at.X, at.Y))
	}
	line := make([]geo.Point, 1+1<<rng.IntN(10))
	for i := range line {
		line[i] = geo.Point{X: at.X + float64(i%7), Y: at.Y + rng.Float64()}
	}
	return surely(geo.NewLineString(line))
}

func anyRecord(rng *rand.Rand, ids int) rhumb.Record {
	r := rhumb.Record{ID: fmt.Sprint(rng.IntN(ids)), Geometry: anyShape(rng)}
	if rng.IntN(4) > 0 {
		r.Properties = rhumb.Properties(fmt.Sprintf(`{"p%d":%q}`, rng.IntN(5), strings.Repeat("x", rng.IntN(1<<rng.IntN(14)))))
	}
	return r
}

func (m recordModel) change(c *rhumb.Collection, rng *rand.Rand) error {
	r := anyRecord(rng, 600)
	old, exists := m[r.ID]
	var err error
	switch op := rng.IntN(10); {
	case op < 2:
		delete(m, r.ID)
		err = c.Delete(r.ID)
	case op < 4:
		if r.Properties = old.Properties; exists {
			m[r.ID] = r
		}
		err = c.Move(r.ID, r.Geometry)
	default:
		if op < 7 && exists { // it must keep its place, however it grows
			r.Geometry = old.Geometry
		}
		m[r.ID] = r
		return c.Put(r)
	}
	if !exists && !errors.Is(err, rhumb.ErrNotFound) {
		return fmt.Errorf("changing the absent record %q gave %v", r.ID, err) //nolint:errorlint // it may be nil
	} else if !exists {
		return nil
	}
	return err
}

func (m recordModel) load(c *rhumb.Collection, rng *rand.Rand) error {
	loaded := recordModel{}
	err := c.Load(&rhumb.LoadOptions{Repeated: func(string, int64) error { return nil }}, func(l *rhumb.Loader) error {
		for range rng.IntN(400) {
			r := anyRecord(rng, 600)
			if _, repeated := loaded[r.ID]; !repeated {
				loaded[r.ID] = r
			}
			if err := l.Add(r); err != nil {
				return err
			}
		}
		return nil
	})
	maps.Copy(m, loaded)
	return err
}

func (m recordModel) verify(t *testing.T, db *rhumb.DB) {
	t.Helper()
	view(t, db, func(tx *rhumb.Tx) {
		c := surely(tx.Collection("c"))
		noError(t, m.differs(c.Scan()))
		for _, id := range slices.Sorted(maps.Keys(m)) {
			if surely(c.Get(id)) != m[id] {
				t.Fatalf("Get(%q) is not what was stored", id)
			}
		}
		noError(t, tx.Check(nil))
	})
}

func TestCollectionAgainstModel(t *testing.T) {
	for seed, kind := range rhumb.Kinds() {
		t.Run(kind.Name, func(t *testing.T) {
			rng := rand.New(rand.NewPCG(uint64(seed), 1))
			opts := &rhumb.Options{FS: simfs.New(), CachePages: 32 << (seed % 3 * 3), PageSize: 4096 << (seed % 2), LogBytes: 1 << 20}
			db, m := openDB(t, opts), recordModel{}
			update(t, db, func(tx *rhumb.Tx) { surely(tx.CreateCollection("c", rhumb.CollectionOptions{Index: kind.Name})) })
			for round := range 8 {
				next := maps.Clone(m)
				tx := surely(db.Begin(t.Context(), true))
				c := surely(tx.Collection("c"))
				before := c.Scan()
				if round%4 == seed%2 {
					noError(t, next.load(c, rng))
				}
				for range 250 {
					noError(t, next.change(c, rng))
				}
				noError(t, m.differs(before))
				noError(t, next.differs(c.Scan()))
				if round != 3 {
					surely(tx.Commit())
					m = next
				}
				tx.Rollback()
				if round == 5 {
					noError(t, db.Compact(t.Context(), nil))
					noError(t, db.Close())
					db = openDB(t, opts)
				}
				m.verify(t, db)
			}
			update(t, db, func(tx *rhumb.Tx) { noError(t, tx.DropCollection("c")) })
			view(t, db, func(tx *rhumb.Tx) { noError(t, tx.Check(nil)) })
		})
	}
}
