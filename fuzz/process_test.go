package fuzz

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/rhumbdb/rhumb"
	"github.com/rhumbdb/rhumb/vfs"
	"github.com/rhumbdb/rhumb/vfs/simfs"
)

// childVariable makes the test binary a writer: it holds a seed and a path.
const childVariable = "RHUMB_TEST_CHILD"

// child follows a script, and prints the number of each edit once it is
// committed. It ends when it is killed, or its input closes.
func child(task string) error {
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin)
		os.Exit(3)
	}()
	seedText, path, _ := strings.Cut(task, " ")
	seed, err := strconv.ParseUint(seedText, 10, 64)
	a, s := databaseFor(seed), &script{seed: seed}
	fmt.Println(0) // Recovery starts now.
	for err == nil {
		var db *rhumb.DB
		if db, err = a.open(vfs.OS(), path, false); err != nil {
			return err
		}
		for n := 1; err == nil && n%9 != 0; {
			if n, err = s.advance(db, a.kinds); err == nil {
				fmt.Println(n)
			}
			if err == nil && n%13 == 0 {
				err = db.Compact(ctx, nil)
			}
		}
		err = errors.Join(err, db.Close())
	}
	return err
}

// watcher reads a database from outside while writers come and go.
type watcher struct {
	databaseApp
	script *script
	path   string
	db     *rhumb.DB
	acked  atomic.Int64
	looks  int
}

func (w *watcher) look() (err error) {
	least := int(w.acked.Load())
	if w.db == nil {
		if w.db, err = w.open(vfs.OS(), w.path, true); errors.Is(err, fs.ErrNotExist) && least == 0 {
			return nil
		} else if err != nil {
			return err
		}
	}
	err = w.db.View(ctx, func(tx *rhumb.Tx) error {
		_, err := w.script.verify(tx, least)
		return errors.Join(err, tx.Check(nil))
	})
	if w.looks++; w.looks%5 == 0 {
		err, w.db = errors.Join(err, w.db.Close()), nil
	}
	return err
}

// killChild starts a writer, reads beside it, and kills it at a random moment.
func (w *watcher) killChild(rng *rand.Rand) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	var complaint bytes.Buffer
	cmd := exec.Command(self)
	cmd.Env, cmd.Stderr = append(os.Environ(), fmt.Sprintf("%s=%d %s", childVariable, w.script.seed, w.path)), &complaint
	_, inErr := cmd.StdinPipe()
	out, outErr := cmd.StdoutPipe()
	if err := errors.Join(inErr, outErr, cmd.Start()); err != nil {
		return err
	}
	lines, delay, dead := rng.IntN(5), time.Duration(rng.IntN(4000))*time.Microsecond, make(chan struct{})
	go func() {
		defer close(dead)
		for acks := bufio.NewScanner(out); acks.Scan(); lines-- {
			n, _ := strconv.ParseInt(acks.Text(), 10, 64)
			if w.acked.Store(max(n, w.acked.Load())); lines == 0 {
				time.AfterFunc(delay, func() { _ = cmd.Process.Kill() })
			}
		}
	}()
	for alive := true; alive && err == nil; {
		select {
		case <-dead:
			alive = false
		case <-time.After(time.Duration(rng.IntN(3000)) * time.Microsecond):
			err = w.look()
		}
	}
	_ = cmd.Process.Kill()
	<-dead
	if exit := cmd.Wait(); complaint.Len() > 0 {
		return fmt.Errorf("the child ended with %w: %s", exit, &complaint)
	}
	return err
}

func (w *watcher) recover() error {
	db, err := w.open(vfs.OS(), w.path, false)
	if err != nil {
		return err
	}
	return errors.Join(db.View(ctx, func(tx *rhumb.Tx) error {
		n, err := w.script.verify(tx, int(w.acked.Load()))
		w.acked.Store(int64(n))
		return errors.Join(err, tx.Check(nil))
	}), db.Close())
}

// A killed process keeps its cache, so here even an unsynced commit must survive.
func TestRealKills(t *testing.T) {
	forSeeds(t, 2, func(t *testing.T, seed uint64) {
		w := &watcher{databaseApp: databaseFor(seed), script: &script{seed: seed}, path: filepath.Join(t.TempDir(), "db")}
		defer func() {
			if w.db != nil {
				noError(t, w.db.Close())
			}
		}()
		rng := rand.New(rand.NewPCG(seed, 0))
		for kill := range 10 {
			noError(t, w.killChild(rng))
			noError(t, w.look())
			if kill%3 == 0 { // Otherwise the next child recovers, and may die at it.
				noError(t, w.recover())
			}
			count(&totals.kills, 1)
		}
		if w.acked.Load() == 0 {
			t.Error("no child committed anything")
		}
	})
}

// TestSoak is for the race detector: writers, readers here and outside,
// checkpoints, compactions and backups, all at once.
func TestSoak(t *testing.T) {
	const writers, each = 4, 15
	forSeeds(t, 2, func(t *testing.T, seed uint64) {
		a, s, disk := databaseFor(seed), &script{seed: seed}, simfs.New()
		s.at(writers * each) // From here on it is only read.
		db, err := a.open(disk, "db", false)
		noError(t, err)
		outsider, err := a.open(disk.Process(), "db", true)
		noError(t, err)
		var acked, left atomic.Int64
		read := func(db *rhumb.DB) error {
			least := int(acked.Load())
			return db.View(ctx, func(tx *rhumb.Tx) error {
				_, err := s.verify(tx, least)
				return err
			})
		}
		chores := []func() error{
			func() error { return read(db) },
			func() error { return read(outsider) },
			func() error { db.DropCache(); outsider.DropCache(); return db.Sync() },
			func() error { return db.Compact(ctx, nil) },
			func() error { _, err := viewContent(outsider); return err },
			func() error {
				return db.View(ctx, func(tx *rhumb.Tx) error { _, err := tx.WriteTo(io.Discard); return err })
			},
		}
		var group sync.WaitGroup
		left.Store(writers)
		for range writers {
			group.Go(func() {
				defer left.Add(-1)
				for range each {
					n, err := s.advance(db, a.kinds)
					if err != nil {
						t.Error(err)
						return
					}
					acked.Store(int64(n)) // A late store only asks for less.
					runtime.Gosched()
				}
			})
		}
		disk.SetHook(func(simfs.Op) error { runtime.Gosched(); return nil })
		for i := range 6 {
			group.Go(func() {
				for rng := rand.New(rand.NewPCG(seed, uint64(i))); left.Load() > 0 && !t.Failed(); time.Sleep(time.Millisecond) {
					if err := chores[rng.IntN(len(chores))](); err != nil {
						t.Error(err)
					}
				}
			})
		}
		group.Wait()
		acked.Store(writers * each)
		noError(t, errors.Join(read(db), db.Close(), read(outsider), outsider.Close()))
	})
}
