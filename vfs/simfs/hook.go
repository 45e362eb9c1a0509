package simfs

import (
	"fmt"
	"io/fs"
)

// Kind is a kind of operation.
type Kind uint8

// The kinds of operation. Temp is an Open of [TempName].
const (
	Open Kind = iota
	Close
	Read
	Size
	Lock
	Unlock
	Write
	Truncate
	Sync
	SyncDir
	Remove
	Rename
	kinds
)

// TempName is the name that operations on temporary files carry.
const TempName = "(temporary)"

func (k Kind) String() string {
	names := [kinds]string{"open", "close", "read", "size", "lock", "unlock",
		"write", "truncate", "sync", "syncdir", "remove", "rename"}
	if k >= kinds {
		return fmt.Sprintf("kind %d", uint8(k))
	}
	return names[k]
}

// Op is an operation that is about to happen.
type Op struct {
	N      int // how many this process began before it
	Kind   Kind
	Name   string // the file as it was opened, or SyncDir's directory
	Offset int64  // of a read, a write or a lock; the size of a truncation
	Len    int    // of a read or a write
}

func (op Op) String() string {
	switch op.Kind {
	case Read, Write:
		return fmt.Sprintf("%v %s, %d bytes at %d", op.Kind, op.Name, op.Len, op.Offset)
	case Lock, Unlock, Truncate:
		return fmt.Sprintf("%v %s at %d", op.Kind, op.Name, op.Offset)
	}
	return fmt.Sprintf("%v %s", op.Kind, op.Name)
}

// Hook runs before each operation, on the goroutine that asked for it. It may
// block, take an image of the disk, or return an error to fail the operation.
//
// A failed operation does nothing, with these exceptions, as on Linux. A write
// may store part of its bytes, or all. A close or an unlock happens anyway.
// A sync stores some blocks, perhaps torn, and forgets that the others are
// unsynced: they can be read, but no later sync saves them unless they are
// written again.
type Hook func(Op) error

// SetHook sets this process's hook; nil removes it.
func (s *FS) SetHook(hook Hook) {
	s.disk.mu.Lock()
	defer s.disk.mu.Unlock()
	s.hook = hook
}

// Counts is a tally of one process's operations, failed or not.
type Counts struct {
	ReadBytes, WriteBytes int64 // as returned by the calls
	calls                 [kinds]int64
	total                 int
}

// Of returns the number of operations of one kind.
func (c Counts) Of(k Kind) int64 {
	if k >= kinds {
		return 0
	}
	return c.calls[k]
}

// Total returns the number of operations, which is the next one's [Op.N].
func (c Counts) Total() int { return c.total }

// Counts returns this process's tally.
func (s *FS) Counts() Counts {
	s.disk.mu.Lock()
	defer s.disk.mu.Unlock()
	return s.counts
}

// do runs an operation that does nothing when the hook fails it.
func (s *FS) do(op Op, act func() error) error {
	return s.try(op, func(_ int, fault error) error {
		if fault != nil {
			return fault
		}
		return act()
	})
}

// try counts op and asks the hook, then calls act with the disk locked.
func (s *FS) try(op Op, act func(n int, fault error) error) error {
	s.disk.mu.Lock()
	op.N = s.counts.total
	s.counts.total++
	s.counts.calls[op.Kind]++
	var err error
	if hook := s.hook; hook != nil && !s.killed {
		s.disk.mu.Unlock()
		err = hook(op)
		s.disk.mu.Lock()
	}
	defer s.disk.mu.Unlock()
	if s.killed {
		err = ErrKilled
	} else {
		err = act(op.N, err)
	}
	if err != nil {
		return &fs.PathError{Op: op.Kind.String(), Path: op.Name, Err: err}
	}
	return nil
}
