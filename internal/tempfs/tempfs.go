// Package tempfs is a file system for one scratch database. Its files are
// temporary files of another, so they vanish when closed or at a crash, and it
// neither syncs nor locks.
package tempfs

import (
	"errors"
	"io/fs"

	"github.com/rhumbdb/rhumb/vfs"
)

// FS implements [vfs.FS]: it makes each file that is created by calling itself.
type FS func() (vfs.File, error)

// Open makes a file. No file can be opened a second time.
func (temp FS) Open(name string, mode vfs.Mode) (vfs.File, error) {
	if mode != vfs.Create && mode != vfs.CreateNew {
		return nil, &fs.PathError{Op: "open", Path: name, Err: fs.ErrNotExist}
	}
	f, err := temp()
	if err != nil {
		return nil, err
	}
	return file{f}, nil
}

func (FS) Remove(string) error                 { return nil }
func (FS) Rename(string, string) error         { return errors.ErrUnsupported }
func (FS) SyncDir(string) error                { return nil }
func (temp FS) Temp(string) (vfs.File, error)  { return temp() }
func (FS) Resolve(name string) (string, error) { return name, nil }

type file struct{ vfs.File }

func (file) Sync() error                       { return nil }
func (file) TryLock(int64, bool) (bool, error) { return true, nil }
func (file) Unlock(int64) error                { return nil }
