package exporter

import (
	"compress/gzip"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/rhumbdb/rhumb/tools/internal/dataset"
	"github.com/rhumbdb/rhumb/vfs"
)

// withDraft calls use with the name of a new, empty file beside path, and
// removes the file unless use has renamed it.
func withDraft(path string, use func(draft string) error) error {
	draft := filepath.Join(filepath.Dir(path), ".rhumb-"+rand.Text()[:10]+".part")
	f, err := os.OpenFile(draft, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return fmt.Errorf("cannot write in %s: %w", filepath.Dir(path), errors.Unwrap(err))
	}
	if err = f.Close(); err == nil {
		err = use(draft)
	}
	if gone := os.Remove(draft); !errors.Is(gone, fs.ErrNotExist) {
		err = errors.Join(err, gone)
	}
	return err
}

// writeWhole has fill write a draft, which then takes the place of path.
func writeWhole(path string, fill func(draft string) error) error {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	old, missing := os.Stat(path)
	if missing == nil && !old.Mode().IsRegular() {
		return fmt.Errorf("%s is not a regular file: write to - for standard output", path)
	}
	return withDraft(path, func(draft string) error {
		if err := fill(draft); err != nil {
			return err
		}
		f, err := os.OpenFile(draft, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		if missing == nil {
			err = f.Chmod(old.Mode().Perm())
		}
		if err := errors.Join(err, f.Sync(), f.Close()); err != nil {
			return err
		}
		if err := os.Rename(draft, path); err != nil {
			return err
		}
		return vfs.OS().SyncDir(path)
	})
}

// writeThrough has fill write a draft beside path, and copies that to w.
func writeThrough(ctx context.Context, path string, w io.Writer, fill func(draft string) error) error {
	return withDraft(path, func(draft string) error {
		if err := fill(draft); err != nil {
			return err
		}
		in, err := dataset.OpenFile(ctx, draft)
		if err != nil {
			return err
		}
		r, err := in.Stream()
		if err == nil {
			_, err = io.Copy(w, r)
		}
		return errors.Join(err, in.Close())
	})
}

// gzipped returns a fill that compresses what the given one writes.
func gzipped(ctx context.Context, fill func(draft string) error) func(string) error {
	return func(draft string) error {
		f, err := os.OpenFile(draft, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		z := gzip.NewWriter(f)
		return errors.Join(writeThrough(ctx, draft, z, fill), z.Close(), f.Close())
	}
}
