package pager

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/rhumbdb/rhumb/iostat"
	"github.com/rhumbdb/rhumb/vfs"
	"github.com/rhumbdb/rhumb/wal"
)

// A run lasts from the making of the two log files to their removal. It starts
// at the first commit, so that opening a database to read it writes nothing.

func (p *Pager) openForWriting() error {
	if ok, err := p.file.TryLock(writerLock, true); err != nil {
		return err
	} else if !ok {
		return fmt.Errorf("%s: %w: it is already open for writing; it can still be opened read-only", p.path, ErrLocked)
	}
	var c iostat.Counts
	h, err := p.readHeader()
	if err != nil {
		if err = p.whyNotNew(err); err != nil {
			return err
		}
		return p.create(&c)
	}
	p.adopt(h)
	if err := p.checkSize(h.pages); err != nil {
		return err
	}
	if h.live {
		return p.recover(&c)
	}
	if err := p.clearStrayLogs(&c); err != nil {
		return err
	}
	return p.cutFile()
}

// clearStrayLogs removes logs that the header does not name.
func (p *Pager) clearStrayLogs(c *iostat.Counts) error {
	stray, err := p.strayLogs(&p.header)
	if err != nil || len(stray) == 0 {
		return err
	}
	// If they are of the header's own run, it may only seem to be synced, with
	// the durable one still naming them. If a slot is torn, they are what tells
	// that from damage. Otherwise they may not be durable, and so could not
	// excuse a write of the header that tore.
	_, faults, err := p.readSlots()
	if err == nil && (slices.Contains(stray, p.header.identity()) || faults != [2]error{}) {
		err = p.writeHeader(p.header, c)
	}
	if err == nil {
		p.removeLogs()
	}
	return err
}

// create makes a database of a file that is empty, or has only a torn header.
// That must be gone for good before the logs that excuse it are made anew.
func (p *Pager) create(c *iostat.Counts) error {
	p.adopt(header{pageSize: p.opts.PageSize, id: p.newNonce(), snapshot: snapshot{state: state{pages: firstPage}}})
	if err := p.file.Truncate(0); err != nil {
		return err
	}
	if err := p.syncFile(c); err != nil {
		return err
	}
	return p.startRun(c)
}

// whyNotNew returns nil if a file whose header cannot be read is an empty one,
// or one whose making was cut short. The logs are made first, so that they
// tell such a torn header from a file of someone else's.
func (p *Pager) whyNotNew(headerErr error) error {
	if !errors.Is(headerErr, ErrNotDatabase) && !errors.Is(headerErr, ErrCorrupt) {
		return headerErr
	}
	size, err := p.file.Size()
	if err != nil {
		return err
	}
	if size > 2*slotSize {
		return headerErr
	}
	begun, err := p.strayLogs(&header{})
	if size > 0 && (len(begun) == 0 || errors.Is(err, ErrForeignLog)) {
		return headerErr
	}
	return err
}

func (p *Pager) checkSize(pages PageID) error {
	size, err := p.file.Size()
	if err == nil && pages > firstPage && size < p.offsetOf(pages) {
		return p.corrupt(PageID(size/int64(p.pageSize)), "the file ends there, at %d bytes of %d", size, p.offsetOf(pages))
	}
	return err
}

func (p *Pager) startRun(c *iostat.Counts) error {
	h := p.header
	h.live, h.run = true, p.newNonce()
	logs, err := p.openLogs(&h, func(name string) (vfs.File, error) {
		f, err := p.openMetered(name, vfs.Create)
		if err != nil {
			return nil, err
		}
		if err = wal.Format(f, h.identity(), c); err == nil {
			err = p.syncLog(f, c)
		}
		if err != nil {
			return nil, errors.Join(err, f.Close())
		}
		return f, nil
	})
	if err != nil {
		return err
	}
	c.Syncs++
	p.meter.syncs.Add(1)
	if err = p.opts.FS.SyncDir(p.name); err == nil {
		err = p.writeHeader(h, c)
	}
	if err != nil {
		// A slot may name these logs by now, so they must not be made anew.
		return errors.Join(p.halt(err), logs.close())
	}
	p.logs.Store(logs)
	return nil
}

func (p *Pager) syncLog(f vfs.File, c *iostat.Counts) error {
	c.Syncs++
	if err := f.Sync(); err != nil {
		return p.halt(err)
	}
	return nil
}

// recover takes up the logs of a run that did not end.
func (p *Pager) recover(c *iostat.Counts) error {
	logs, err := p.openLiveLogs(&p.header, vfs.ReadWrite)
	if err != nil {
		return err
	}
	p.logs.Store(logs)
	s, err := p.scanLogs(true)
	if err = errors.Join(err, p.damage(s)); err != nil {
		return err
	}
	if err := p.accept(s, s.last); err != nil {
		return err
	}
	if err := p.writeHeader(p.header, c); err != nil {
		return err
	}
	log, found := logs.older, s.older
	if len(s.newer) > 0 {
		log, found = logs.newer, s.newer
	}
	if doubtful := min(s.last-s.durable, uint64(len(found))); doubtful > 0 {
		if err := log.Repeat(found[len(found)-int(doubtful):], c); err != nil {
			return err
		}
		if err := p.syncLog(log.file, c); err != nil {
			return err
		}
	}
	log.Seal()
	p.durable = s.last
	if len(s.older) > 0 {
		p.endOlder() // its checkpoint may have begun
	}
	if err := p.drain(context.Background(), c); err != nil && !errors.Is(err, ErrBusy) && !errors.Is(err, ErrDiskFull) {
		return err
	}
	return p.cutFile()
}

// endRun moves everything into the file and removes the logs.
func (p *Pager) endRun() error {
	if p.logs.Load() == nil {
		return p.cutFile()
	}
	var c iostat.Counts
	if err := p.drain(context.Background(), &c); errors.Is(err, ErrBusy) {
		return p.syncThrough(p.head.commit, &c)
	} else if err != nil {
		return errors.Join(err, p.syncThrough(p.head.commit, &c))
	}
	if err := p.cutFile(); err != nil {
		return err
	}
	h := p.header
	h.live = false
	if err := p.writeHeader(h, &c); err != nil {
		return err
	}
	err := p.logs.Swap(nil).close()
	p.removeLogs()
	return err
}

// removeLogs removes logs that the header does not name. One that stays, as on
// Windows while a reader has it open, does no harm.
func (p *Pager) removeLogs() {
	for g := range uint64(2) {
		_ = p.opts.FS.Remove(p.logName(g))
	}
}

// cutFile drops what lies past the last page in use: pages of a transaction
// that did not commit, or that a compaction gave up. No write transaction but
// the caller's may be open.
func (p *Pager) cutFile() error {
	p.fileMu.Lock()
	defer p.fileMu.Unlock()
	size, err := p.file.Size()
	if end := p.offsetOf(p.highWater()); err == nil && size > end {
		return p.file.Truncate(end)
	}
	return err
}
