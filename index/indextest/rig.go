package indextest

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/rhumbdb/rhumb/index"
	"github.com/rhumbdb/rhumb/pager"
	"github.com/rhumbdb/rhumb/vfs/simfs"
)

const fileName = "index.db"

// rig is one index in a file of its own, beside the model of what it holds.
// Between steps a write transaction is open.
type rig struct {
	kind  index.Kind
	opts  Options
	rng   *rand.Rand
	stage string // what the check is doing, for messages

	file   pager.Options
	pager  *pager.Pager
	tx     *pager.Tx
	anchor pager.PageID
	index  index.Index

	model []index.Entry
	refs  uint64 // how many were handed out
}

func newRig(kind index.Kind, opts Options) *rig {
	return &rig{kind: kind, opts: opts, rng: rand.New(rand.NewPCG(opts.Seed, 1)), stage: "start"}
}

func (r *rig) failf(format string, args ...any) {
	panic(failure{fmt.Errorf("%s: %w", r.stage, fmt.Errorf(format, args...))})
}

func (r *rig) must(what string, err error) {
	if err != nil {
		r.failf("%s: %w", what, err)
	}
}

func (r *rig) mustFail(what string, err, want error) {
	if !errors.Is(err, want) {
		r.failf("%s gave the error %v, want %q", what, err, want)
	}
}

// start makes an empty index in a new file.
func (r *rig) start(params index.Params, stage string) {
	r.close()
	r.stage = fmt.Sprintf("%s with %v", stage, params)
	r.file.FS = simfs.New()
	r.file.NoSync = true
	r.openFile()
	r.create(params)
}

func (r *rig) create(params index.Params) {
	var err error
	r.index, err = r.kind.Create(r.tx, params)
	r.must("Create", err)
	r.anchor, r.model = r.index.Anchor(), nil
}

func (r *rig) openFile() {
	var err error
	options := r.file
	r.pager, err = pager.Open(fileName, &options)
	r.must("opening the file", err)
	r.begin(true)
}

func (r *rig) begin(writable bool) {
	var err error
	r.tx, err = r.pager.Begin(context.Background(), writable)
	r.must("Begin", err)
}

func (r *rig) openIndex() {
	var err error
	r.index, err = r.kind.Open(r.tx, r.anchor)
	r.must("Open", err)
}

// abandon ends the transaction, if it has not ended, and keeps nothing of it.
func (r *rig) abandon() {
	if r.tx != nil {
		r.tx.Rollback()
		r.tx = nil
	}
}

func (r *rig) close() {
	r.abandon()
	if r.pager != nil {
		_ = r.pager.Close() // the file is thrown away
		r.pager = nil
	}
}

func (r *rig) commit() {
	if r.index.Anchor() != r.anchor {
		r.failf("the anchor moved from page %d to %d", r.anchor, r.index.Anchor())
	}
	_, err := r.tx.Commit()
	r.must("Commit", err)
}

// next opens the index in a new transaction, abandoning the last.
func (r *rig) next(writable bool) {
	r.abandon()
	r.begin(writable)
	r.openIndex()
}

// reopen commits, closes the file and opens it again.
func (r *rig) reopen() {
	r.commit()
	r.must("closing the file", r.pager.Close())
	r.openFile()
	r.openIndex()
}

func (r *rig) insert(entries ...index.Entry) {
	for _, e := range entries {
		if err := r.index.Insert(e); err != nil {
			r.failf("Insert(%v): %w", e, err)
		}
		r.model = append(r.model, e)
	}
}

func (r *rig) load(entries []index.Entry) {
	r.must("Load", r.index.Load(index.Slice(slices.Clone(entries))))
	r.model = slices.Clone(entries)
}

// build fills the empty index in bulk or by inserts.
func (r *rig) build(entries []index.Entry, bulk bool) {
	if bulk {
		r.stage += ", loaded"
		r.load(entries)
	} else {
		r.stage += ", inserted"
		r.insert(entries...)
	}
}

// deleteAt deletes the model's i-th entry, and puts the last in its place.
func (r *rig) deleteAt(i int) {
	if err := r.index.Delete(r.model[i]); err != nil {
		r.failf("Delete(%v): %w", r.model[i], err)
	}
	last := len(r.model) - 1
	r.model[i] = r.model[last]
	r.model = r.model[:last]
}

// deleteSome deletes n entries at random.
func (r *rig) deleteSome(n int) {
	for range n {
		r.deleteAt(r.rng.IntN(len(r.model)))
	}
}

// moveAt changes the model's i-th entry, by Move if the index has it.
func (r *rig) moveAt(i int, to index.Entry) {
	mover, ok := r.index.(index.Mover)
	if !ok {
		r.deleteAt(i)
		r.insert(to)
		return
	}
	if err := mover.Move(r.model[i], to); err != nil {
		r.failf("Move(%v, %v): %w", r.model[i], to, err)
	}
	r.model[i] = to
}

func (r *rig) info() index.Info {
	info, err := r.index.Info()
	r.must("Info", err)
	return info
}

func (r *rig) pages() []pager.PageID {
	var ids []pager.PageID
	r.must("Pages", r.index.Pages(func(id pager.PageID) error {
		ids = append(ids, id)
		return nil
	}))
	return ids
}
