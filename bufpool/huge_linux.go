package bufpool

import (
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// adviseHuge asks for huge pages under memory that is all zeros. Any small
// pages that it has are dropped first, and read as zeros again. It is advice:
// a kernel that refuses costs only speed.
func adviseHuge(zeros []byte) {
	size := os.Getpagesize()
	zeros = zeros[int(-uintptr(unsafe.Pointer(&zeros[0]))&uintptr(size-1)):]
	zeros = zeros[:len(zeros)/size*size]
	if unix.Madvise(zeros, unix.MADV_HUGEPAGE) == nil {
		_ = unix.Madvise(zeros, unix.MADV_DONTNEED)
	}
}
