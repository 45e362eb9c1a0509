package vfs

import "golang.org/x/sys/unix"

const setFileLock = unix.F_OFD_SETLK

// Sync uses fdatasync, which covers the size but skips the time stamps, and
// so needs no journal commit after an overwrite.
func (f *osFile) Sync() error {
	return classify(f.control("sync", func(fd uintptr) error {
		return uninterrupted(func() error { return unix.Fdatasync(int(fd)) })
	}))
}
