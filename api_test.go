package rhumb_test

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/rhumbdb/rhumb"
	"github.com/rhumbdb/rhumb/geo"
	"github.com/rhumbdb/rhumb/index"
	"github.com/rhumbdb/rhumb/query"
	"github.com/rhumbdb/rhumb/rstar"
	"github.com/rhumbdb/rhumb/vfs/simfs"
)

func TestRefusedRecordChangesNothing(t *testing.T) {
	db := openDB(t, nil)
	here := surely(geo.NewPoint(1, 2))
	update(t, db, func(tx *rhumb.Tx) {
		c := surely(tx.CreateCollection("c", rhumb.CollectionOptions{Space: geo.LonLat}))
		for _, bad := range []struct {
			record  rhumb.Record
			want    error
			mention string
		}{
			{rhumb.Record{Geometry: here}, rhumb.ErrInvalid, "not empty"},
			{rhumb.Record{ID: "\xff"}, rhumb.ErrInvalid, "UTF-8"},
			{rhumb.Record{ID: strings.Repeat("x", 1025)}, rhumb.ErrTooLarge, "1024"},
			{rhumb.Record{ID: "a", Geometry: surely(geo.NewPoint(40, -100))}, rhumb.ErrInvalid, "swap"},
			{rhumb.Record{ID: "a", Properties: `{"new":1,`}, rhumb.ErrInvalid, "properties"},
			{rhumb.Record{ID: "a", Properties: `[1]`}, rhumb.ErrInvalid, "properties"},
			{rhumb.Record{ID: "a", Properties: rhumb.Properties(`{"a":` + strings.Repeat("[", 300))}, rhumb.ErrTooLarge, "200"},
			{rhumb.Record{ID: "a", Properties: rhumb.Properties(`{"` + strings.Repeat("n", 1025) + `":1}`)}, rhumb.ErrTooLarge, "1024"},
		} {
			err := c.Put(bad.record)
			if isError(t, err, bad.want); !strings.Contains(err.Error(), bad.mention) {
				t.Errorf("%q does not mention %q", err, bad.mention)
			}
		}
		isError(t, c.AddIndex(rhumb.IndexOptions{}), rhumb.ErrExists)
		isError(t, c.AddIndex(rhumb.IndexOptions{Kind: "quadtree"}), rhumb.ErrUnknownKind)
		isError(t, c.AddIndex(rhumb.IndexOptions{Name: "b", Params: index.Params{"max-entries": "1"}}), rhumb.ErrInvalid)
		isError(t, c.Load(nil, func(l *rhumb.Loader) error {
			return errors.Join(l.Add(rhumb.Record{ID: "twice", Properties: `{"new":1}`}), l.Add(rhumb.Record{ID: "twice"}))
		}), rhumb.ErrExists)
		noError(t, c.Put(rhumb.Record{ID: "good", Geometry: here, Properties: `{"b":1,"a":2}`}))
	})
	view(t, db, func(tx *rhumb.Tx) {
		info := surely(surely(tx.Collection("c")).Info())
		if info.Records != 1 || !slices.Equal(info.Columns, []string{"b", "a"}) || len(info.Indexes) != 1 {
			t.Errorf("the collection is %+v", info)
		}
		noError(t, tx.Check(nil))
	})
}

func TestFinishedTransactionGivesErrors(t *testing.T) {
	db := openDB(t, nil)
	update(t, db, func(tx *rhumb.Tx) { loadPoints(t, tx, "c", 500); surely(tx.CreateBucket("b")) })
	for _, writable := range []bool{false, true} {
		tx := surely(db.Begin(t.Context(), writable))
		c, b := surely(tx.Collection("c")), surely(tx.Bucket("b"))
		if !writable {
			isError(t, c.Delete("1"), rhumb.ErrReadOnly)
			isError(t, b.Put([]byte("k"), nil), rhumb.ErrReadOnly)
		}
		scan, closed := c.Scan(), c.Scan()
		scan.Next()
		if closed.Close(); closed.Next() {
			t.Error("a closed cursor went on")
		}
		isError(t, closed.Err(), index.ErrCursorClosed)
		if tx.Rollback(); scan.Next() {
			t.Error("a cursor outlived its transaction")
		}
		_, get := c.Get("1")
		_, getKey := b.Get([]byte("k"))
		_, open := tx.Collection("c")
		_, commit := tx.Commit()
		_, search := c.SearchRefs(query.Window(geo.Box{MaxX: 1, MaxY: 1})).Collect()
		for _, err := range []error{scan.Err(), get, getKey, open, commit, search, c.Put(rhumb.Record{ID: "x"}), tx.Check(nil)} {
			isError(t, err, rhumb.ErrTxDone)
		}
	}
}

func TestPanicInUpdateRollsBack(t *testing.T) {
	db := openDB(t, nil)
	func() {
		defer func() {
			if recover() != "ours" {
				t.Error("the panic did not reach the caller")
			}
		}()
		update(t, db, func(tx *rhumb.Tx) { loadPoints(t, tx, "c", 10); panic("ours") })
	}()
	update(t, db, func(tx *rhumb.Tx) {
		_, err := tx.Collection("c")
		isError(t, err, rhumb.ErrNotFound)
	})
}

func TestContextStopsCursorsAndCommit(t *testing.T) {
	db := openDB(t, nil)
	ctx, cancel := context.WithCancel(t.Context())
	isError(t, db.Update(ctx, func(tx *rhumb.Tx) error {
		cur := loadPoints(t, tx, "c", 5000).Scan()
		cancel()
		_, err := cur.Collect()
		isError(t, err, context.Canceled)
		return nil
	}), context.Canceled)
	if commit := db.Stats().Commit; commit != 0 {
		t.Errorf("the database is at commit %d", commit)
	}
}

func TestDeleteWhileSearching(t *testing.T) {
	db := openDB(t, &rhumb.Options{FS: simfs.New(), CachePages: 32})
	update(t, db, func(tx *rhumb.Tx) {
		c, visited := loadPoints(t, tx, "c", 5000), 0
		cur := c.Nearest(geo.Point{X: 500, Y: 500}, query.All())
		for r := range cur.All() {
			noError(t, c.Delete(r.ID))
			visited++
		}
		if noError(t, cur.Err()); visited != 5000 || c.Len() != 0 {
			t.Errorf("visited %d, and %d are left", visited, c.Len())
		}
		noError(t, tx.Check(nil))
	})
}

func TestBucket(t *testing.T) {
	db := openDB(t, nil)
	update(t, db, func(tx *rhumb.Tx) {
		b := surely(tx.EnsureBucket("b"))
		for _, key := range []string{"c", "a", "d", "b"} {
			noError(t, b.Put([]byte(key), []byte(key+key)))
		}
		noError(t, b.Delete([]byte("d")))
		isError(t, b.Delete([]byte("d")), rhumb.ErrNotFound)
		isError(t, b.Put(make([]byte, 1025), nil), rhumb.ErrTooLarge)
	})
	for range 2 { // what the first round scribbles must not reach the second
		view(t, db, func(tx *rhumb.Tx) {
			b, got := surely(tx.Bucket("b")), ""
			for _, p := range surely(b.Scan(rhumb.Range{From: []byte("b"), Reverse: true}).Collect()) {
				got += fmt.Sprintf("%s=%s ", p.Key, p.Value)
				clear(p.Value)
			}
			value := surely(b.Get([]byte("a")))
			if got += string(value); got != "c=cc b=bb aa" {
				t.Errorf("got %q", got)
			}
			clear(value)
		})
	}
	update(t, db, func(tx *rhumb.Tx) {
		b := surely(tx.Bucket("b"))
		noError(t, tx.DropBucket("b"))
		isError(t, b.Put([]byte("k"), nil), rhumb.ErrNotFound)
		noError(t, tx.Check(nil))
	})
}

func TestProgramWithoutTheKind(t *testing.T) {
	own := rstar.Kind()
	own.Name = "own"
	disk := simfs.New()
	db := openDB(t, &rhumb.Options{FS: disk, Kinds: []index.Kind{own}})
	update(t, db, func(tx *rhumb.Tx) { noError(t, loadPoints(t, tx, "c", 300).AddIndex(rhumb.IndexOptions{Kind: "own"})) })
	noError(t, db.Close())

	db = openDB(t, &rhumb.Options{FS: disk})
	update(t, db, func(tx *rhumb.Tx) {
		c := surely(tx.Collection("c"))
		if n := surely(c.Count(query.Window(geo.Box{MaxX: 1000, MaxY: 1000}))); n != 300 || !surely(c.Info()).Indexes[1].Unknown {
			t.Errorf("found %d in %+v", n, surely(c.Info()))
		}
		for _, err := range []error{c.Delete("1"), c.DropIndex("own"), tx.DropCollection("c"), tx.Check(nil)} {
			isError(t, err, rhumb.ErrUnknownKind)
		}
	})
	isError(t, db.Compact(t.Context(), nil), rhumb.ErrUnknownKind)
	noError(t, db.Backup(t.Context(), "copy", nil))
	isError(t, db.Backup(t.Context(), "copy", nil), rhumb.ErrExists)
	backup := surely(rhumb.Open("copy", &rhumb.Options{FS: disk, Kinds: []index.Kind{own}}))
	view(t, backup, func(tx *rhumb.Tx) { noError(t, tx.Check(nil)) })
	noError(t, backup.Close())
}

func TestLogsAndBackupsAreAsPrivateAsTheDatabase(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("files have no permission bits here")
	}
	dir := t.TempDir()
	path := filepath.Join(dir, "db")
	noError(t, os.WriteFile(path, nil, 0o600))
	db := surely(rhumb.Open(path, nil))
	noError(t, db.Backup(t.Context(), filepath.Join(dir, "copy"), nil))
	files := surely(os.ReadDir(dir))
	for _, f := range files {
		if mode := surely(f.Info()).Mode(); mode != 0o600 || len(files) != 4 {
			t.Errorf("%s, of %d files, has mode %v", f.Name(), len(files), mode)
		}
	}
	noError(t, db.Close())
}

func TestCloseEndsTheWaitToWrite(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		db := openDB(t, nil)
		first, waited := surely(db.Begin(t.Context(), true)), make(chan error)
		go func() { waited <- db.Update(t.Context(), func(*rhumb.Tx) error { return nil }) }()
		synctest.Wait()
		noError(t, db.Close())
		isError(t, <-waited, rhumb.ErrClosed)
		_, err := first.Commit()
		isError(t, err, rhumb.ErrClosed)
	})
}

func TestOpenOnRealFiles(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "notes.txt")
	for _, opts := range []*rhumb.Options{{ReadOnly: true}, {MustExist: true}} {
		_, err := rhumb.Open(path, opts)
		isError(t, err, fs.ErrNotExist)
	}
	noError(t, os.WriteFile(path, []byte("not a database"), 0o600))
	_, err := rhumb.Open(path, nil)
	if isError(t, err, rhumb.ErrNotDatabase); !strings.Contains(err.Error(), "notes.txt") || string(surely(os.ReadFile(path))) != "not a database" {
		t.Errorf("the error is %q, and the file %q", err, surely(os.ReadFile(path)))
	}
	noError(t, os.Remove(path))

	db := surely(rhumb.Open(path, nil))
	update(t, db, func(tx *rhumb.Tx) { loadPoints(t, tx, "c", 10) })
	noError(t, db.Close())
	if files := surely(os.ReadDir(dir)); len(files) != 1 {
		t.Errorf("a closed database is %v", files)
	}
	_, err = db.Begin(t.Context(), false)
	isError(t, err, rhumb.ErrClosed)
}
