package importer

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync/atomic"

	"github.com/rhumbdb/rhumb/tools/internal/dataset"
)

// interruptible returns a reader of r that stops waiting when ctx ends, as a
// read of a pipe or a terminal does not.
func interruptible(ctx context.Context, r io.Reader) io.Reader {
	out, in := io.Pipe()
	context.AfterFunc(ctx, func() { in.CloseWithError(ctx.Err()) })
	go func() {
		_, err := io.Copy(in, r)
		in.CloseWithError(err)
	}()
	return out
}

// An item is a feature or the fault that stands in its place.
type item struct {
	dataset.Feature
	err error
}

// A batch ends at whichever limit comes first, so few large records are in flight.
const batchItems, batchBytes = 512, 256 << 10

// A readAhead parses on one core while the database loads on another.
type readAhead struct {
	batches     chan []item
	done, total atomic.Int64
}

// startReading reads r until its end, its first final error, or the end of
// ctx. Then it closes the channel, after which r is the caller's again.
func startReading(ctx context.Context, r dataset.Reader, prepare func(*dataset.Feature) error) *readAhead {
	a := &readAhead{batches: make(chan []item)}
	go func() {
		defer close(a.batches)
		for more := true; more; {
			var batch []item
			batch, more = readBatch(r, prepare)
			done, total := r.Progress()
			a.done.Store(done)
			a.total.Store(total)
			select {
			case a.batches <- batch:
			case <-ctx.Done():
				return
			}
		}
	}()
	return a
}

func (a *readAhead) progress() (done, total int64) { return a.done.Load(), a.total.Load() }

func readBatch(r dataset.Reader, prepare func(*dataset.Feature) error) (batch []item, more bool) {
	defer func() { // on this goroutine, nothing else would keep a library's panic from the user
		if p := recover(); p != nil {
			batch, more = append(batch, item{err: fmt.Errorf("the file is damaged, or rhumb has a bug: %v", p)}), false
		}
	}()
	batch = make([]item, 0, batchItems)
	for size := 0; len(batch) < batchItems && size < batchBytes; {
		f, err := r.Next()
		if err == nil {
			if err = prepare(&f); err != nil {
				err = &dataset.RecordError{Place: f.Place, Err: err}
			}
		} else if errors.Is(err, io.EOF) {
			return batch, false
		} else if !isSkippable(err) {
			return append(batch, item{err: err}), false
		}
		batch = append(batch, item{f, err})
		size += len(f.Properties) + len(f.Geometry.RawWKB())
	}
	return batch, true
}

func isSkippable(err error) bool {
	_, ok := errors.AsType[*dataset.RecordError](err)
	return ok
}
