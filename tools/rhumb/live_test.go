package main

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/rhumbdb/rhumb"
)

// The commands that only read must work on the file of an application that is
// in the middle of a write, and see its last commit.
func TestReadingALiveDatabase(t *testing.T) {
	dir := t.TempDir()
	path, backup := filepath.Join(dir, "live"), filepath.Join(dir, "backup")
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	put := func(tx *rhumb.Tx, id string) error {
		c, err := tx.EnsureCollection("c", rhumb.CollectionOptions{})
		if err != nil {
			return err
		}
		return c.Put(rhumb.Record{ID: id})
	}
	db, err := rhumb.Open(path, nil)
	must(err)
	defer func() { must(db.Close()) }()
	must(db.Update(t.Context(), func(tx *rhumb.Tx) error { return put(tx, "committed") }))
	tx, err := db.Begin(t.Context(), true)
	must(err)
	defer tx.Rollback()
	must(put(tx, "pending"))

	call(t, "backup", path, backup)
	for want, args := range map[string][]string{
		"id\ncommitted\n": {"query", path, "SELECT id FROM c"},
		"count\n1\n":      {"query", backup, "SELECT count(*) FROM c"},
		"c: 1 record":     {"info", path},
		"ok: ":            {"check", path},
		`"committed"`:     {"export", path, "c", "-", "--format", "csv"},
		"image":           {"pages", path},
	} {
		if got := call(t, args...); !strings.Contains(got, want) || strings.Contains(got, "pending") {
			t.Errorf("%s: got %q, want %q", args[0], got, want)
		}
	}
}
