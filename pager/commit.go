package pager

import (
	"errors"
	"fmt"
	"slices"

	"github.com/rhumbdb/rhumb/iostat"
	"github.com/rhumbdb/rhumb/wal"
)

// directBytes is the amount of new pages from which a second sync costs less
// than writing them twice, to the log and then to the file.
const directBytes = 1 << 20

// SkipSync lets Commit return before the commit is durable. A crash may then
// lose it, with all later ones, but never a part of it. [Pager.Sync], or any
// later commit that syncs, makes it durable.
func (tx *Tx) SkipSync() {
	if tx.Writable() {
		tx.changes.skipSync = true
	}
}

// Commit ends a write transaction, makes its changes durable, and returns the
// commit's number; one that changed nothing has the number of the commit
// before. After an error nothing has changed, unless it is ErrOutcomeUnknown.
func (tx *Tx) Commit() (uint64, error) {
	if err := tx.writeErr(); err != nil {
		tx.Rollback()
		return 0, err
	}
	if !tx.stop() {
		return 0, ErrTxDone
	}
	p, s := tx.pager, tx.changes
	var c iostat.Counts
	defer tx.settle()
	defer tx.Charge(&c)
	sync := !s.skipSync && !p.opts.NoSync
	commit, err := s.append(sync, &c)
	tx.release(err == nil)
	if err == nil && sync {
		err = p.syncThrough(commit, &c)
	}
	if err != nil {
		return 0, err
	}
	p.pool.Release(p.oldestSnapshot())
	p.maintain(&c)
	return commit, nil
}

// append writes the changes as the next commit, and makes that the head.
func (s *changeSet) append(sync bool, c *iostat.Counts) (uint64, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	tx, p := s.tx, s.tx.pager
	if len(s.pages) == 0 && !s.wroteToFile && tx.state == p.head.state {
		return tx.commit, nil
	}
	changed := make([]*change, 0, len(s.pages))
	for _, v := range s.pages {
		if v.id < tx.pages {
			changed = append(changed, v)
		}
	}
	slices.SortFunc(changed, byPage)
	logged, err := s.writeDirect(changed, c)
	if err != nil {
		return 0, err
	}

	p.appendMu.Lock()
	defer p.appendMu.Unlock()
	if err := p.writeErr(); err != nil {
		return 0, err
	}
	if p.logs.Load() == nil {
		if err := p.startRun(c); err != nil {
			return 0, err
		}
	}
	next := snapshot{tx.commit + 1, p.newNonce(), tx.state}
	log := p.logs.Load().active()
	if err := s.writeLog(log, next, logged, sync, c); err != nil {
		return 0, err
	}
	if s.lent > 0 {
		s.lent = 0
		p.pool.Lend(0)
	}
	p.pool.Forget(uint32(p.head.pages), uint32(next.pages))
	for _, v := range changed {
		p.pool.Publish(uint32(v.id), v.data, next.commit)
	}
	p.advance(log, next, !sync)
	return next.commit, nil
}

// writeDirect puts the new pages of a large transaction in the file, syncs it,
// and returns the pages that are left for the log.
func (s *changeSet) writeDirect(changed []*change, c *iostat.Counts) ([]*change, error) {
	p := s.tx.pager
	first, _ := slices.BinarySearchFunc(changed, &change{id: s.fresh}, byPage)
	if !s.wroteToFile && len(changed)-first < directBytes/p.pageSize {
		return changed, nil
	}
	if err := s.save(changed[first:], c); err != nil {
		return nil, err
	}
	if err := p.syncFile(c); err != nil {
		return nil, fmt.Errorf("%s: %w: %s", p.path, ErrOutcomeUnknown, err.Error())
	}
	return changed[:first], nil
}

func (s *changeSet) writeLog(log *generation, next snapshot, pages []*change, sync bool, c *iostat.Counts) error {
	p := s.tx.pager
	lock := pendingLock + int64(next.commit)
	if sync {
		if ok, err := p.file.TryLock(lock, true); err != nil {
			return err
		} else if !ok {
			return fmt.Errorf("%s: %w: another process holds the lock of commit %d", p.path, ErrBusy, next.commit)
		}
	}
	p.mu.Lock()
	durable := p.durable
	p.mu.Unlock()
	err := s.fill(log.Begin(next.logged(), durable, c), pages, c)
	switch {
	case errors.Is(err, ErrOutcomeUnknown):
		return p.halt(err)
	case err != nil && sync:
		return errors.Join(err, p.file.Unlock(lock))
	case err == nil && sync:
		p.pending = append(p.pending, next.commit)
	}
	return err
}

func (s *changeSet) fill(batch *wal.Batch, pages []*change, c *iostat.Counts) (err error) {
	p := s.tx.pager
	for _, v := range pages {
		page := v.data
		if page == nil {
			if page, err = s.readBack(v, c); err != nil {
				return err
			}
		} else if !v.saved {
			p.seal(v.id, page, s.tx.commit+1)
		}
		if err := batch.Page(uint32(v.id), page, p.pool.Peek(uint32(v.id))); err != nil {
			return err
		}
	}
	return batch.Finish(s.tx.nonce)
}
