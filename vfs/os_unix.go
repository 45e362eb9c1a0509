//go:build linux || darwin

package vfs

import (
	"errors"
	"io"
	"os"

	"golang.org/x/sys/unix"
)

// TryLock uses open-file-description locks. Classic POSIX locks belong to the
// process: they would not keep out a second opener in it, and would vanish
// when any descriptor of the file was closed.
func (f *osFile) TryLock(offset int64, exclusive bool) (bool, error) {
	kind := int16(unix.F_RDLCK)
	if exclusive {
		kind = unix.F_WRLCK
	}
	err := f.setLock(kind, offset)
	if errors.Is(err, unix.EAGAIN) || errors.Is(err, unix.EACCES) {
		return false, nil
	}
	return err == nil, err
}

func (f *osFile) Unlock(offset int64) error { return f.setLock(unix.F_UNLCK, offset) }

func (f *osFile) setLock(kind int16, offset int64) error {
	lock := unix.Flock_t{Type: kind, Whence: io.SeekStart, Start: offset, Len: 1}
	return f.control("lock", func(fd uintptr) error {
		return uninterrupted(func() error { return unix.FcntlFlock(fd, setFileLock, &lock) })
	})
}

func uninterrupted(call func() error) error {
	for {
		if err := call(); !errors.Is(err, unix.EINTR) {
			return err
		}
	}
}

func syncDir(dir string) error {
	d, err := os.Open(dir)
	if err != nil {
		return err
	}
	err = d.Sync()
	if errors.Is(err, unix.EINVAL) { // this file system has no such operation
		err = nil
	}
	return errors.Join(err, d.Close())
}

func isDiskFull(err error) bool {
	return errors.Is(err, unix.ENOSPC) || errors.Is(err, unix.EDQUOT) || errors.Is(err, unix.EFBIG)
}
