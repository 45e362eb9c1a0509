package query

import (
	"github.com/rhumbdb/rhumb/geo"
	"github.com/rhumbdb/rhumb/index"
)

// leaf is the entries of one side of a task. An entry gets a subject only when
// it is first part of a candidate, and keeps it, with whatever has been loaded,
// for the rest of the task.
type leaf struct {
	side     int
	entries  []index.Entry
	states   []entryState
	subjects []*subject
}

type entryState uint8

const (
	untouched entryState = iota
	touched              // it has its subject
	passes               // the conditions on its side alone
	fails
)

// ready forgets the subjects of earlier entries.
func (l *leaf) ready(side int) {
	l.side, l.states = side, append(l.states[:0], make([]entryState, len(l.entries))...)
}

func (k *walker) subject(l *leaf, i int) *subject {
	for len(l.subjects) <= i {
		l.subjects = append(l.subjects, &subject{work: &k.worker.work, store: &k.stores[l.side]})
	}
	if l.states[i] == untouched {
		l.states[i] = touched
		l.subjects[i].setHit(l.entries[i].Box, l.entries[i].Ref)
	}
	return l.subjects[i]
}

// admits reports whether entry i passes the conditions on its side alone.
func (k *walker) admits(l *leaf, i int) bool {
	own := k.test.own[l.side]
	if own.always() {
		return true
	}
	if k.test.side[l.side] = k.subject(l, i); l.states[i] == touched {
		candidates := k.counts.Candidates
		if l.states[i] = fails; k.test.accept(own) {
			l.states[i] = passes
		}
		k.counts.Candidates = candidates // a join's candidates are pairs
	}
	return l.states[i] == passes
}

// joinLeaves joins one left leaf with the right leaves that it meets.
func (k *walker) joinLeaves() {
	home := k.task[0].nodes[0]
	k.left.entries = k.read(0, home, k.left.entries[:0])
	k.left.ready(0)
	k.sweep.aim(k)
	k.entries = k.entries[:0]
	for _, p := range k.task {
		if k.halted() {
			return
		}
		// Right entries that match all of the left leaf are paired at once.
		// Those that may match some are gathered for one sweep.
		all := k.read(1, p.nodes[1], k.right.entries[:0])
		if k.right.entries = all; !p.sure {
			k.right.entries = k.divide(home.Box, all)
		}
		k.pairAll()
	}
	k.right.entries = k.sweep.order(k.entries, k.right.entries[:0])
	k.right.ready(1)
	for i := range k.left.entries {
		if k.err == nil && len(k.right.entries) > 0 {
			k.pairOne(i)
		}
	}
}

func (k *walker) read(side int, n index.Node, dst []index.Entry) []index.Entry {
	entries, err := k.walkers[side].Entries(&k.readers[side], n, dst)
	k.fail(err)
	return entries
}

// divide returns the right entries that match everything in the left box, and
// adds those that may match something to k.entries.
func (k *walker) divide(left geo.Box, all []index.Entry) (sure []index.Entry) {
	reach, sure := k.sweep.reach, all[:0]
	for i := range all {
		e := &all[i]
		if !meets(&e.Box, &reach) {
			k.counts.BoxTests++
			continue
		}
		v := geo.Maybe
		if k.sweep.selective {
			k.counts.BoxTests++
		} else {
			v = k.test.judge(k.test.pair, left, e.Box)
		}
		switch v {
		case geo.Maybe:
			k.entries = append(k.entries, *e)
		case geo.Always:
			sure = append(sure, *e)
		}
	}
	return sure
}

// meets is Box.Intersects, for a window that may be inside out, and with no
// branch to mispredict.
func meets(b, window *geo.Box) bool {
	return btoi(b.MinX <= window.MaxX)&btoi(b.MaxX >= window.MinX)&btoi(b.MinY <= window.MaxY)&btoi(b.MaxY >= window.MinY) != 0
}

// pairAll emits every pair of the left and right entries, with no test.
func (k *walker) pairAll() {
	if len(k.right.entries) == 0 {
		return
	}
	if n := int64(len(k.left.entries) * len(k.right.entries)); k.countsAll() {
		k.counts.Candidates += n
		k.batch.count += n
		return
	}
	k.right.ready(1)
	for i := range k.left.entries {
		if k.err != nil || !k.admits(&k.left, i) {
			continue
		}
		for j := range k.right.entries {
			if k.admits(&k.right, j) {
				k.counts.Candidates++
				k.emitEntries(i, j)
			}
		}
	}
}

// pairOne emits the pairs of left entry i.
func (k *walker) pairOne(i int) {
	window, bounds := &k.sweep.windows[i], &k.sweep.bounds[i]
	from, to := k.sweep.span(window)
	k.counts.BoxTests += int64(max(to-from, 0))
	for j := from; j < to; j++ {
		if b := &k.right.entries[j].Box; meets(b, window) && bounds.Has(*b) && k.matches(i, j) {
			k.emitEntries(i, j)
		}
	}
}

// matches settles a pair that the sweep has found.
func (k *walker) matches(i, j int) bool {
	if k.err != nil || !k.admits(&k.left, i) || !k.admits(&k.right, j) {
		return false
	}
	if k.test.rest.always() {
		k.counts.Candidates++
		return true
	}
	k.test.side = [2]*subject{k.subject(&k.left, i), k.subject(&k.right, j)}
	return k.test.accept(k.test.rest)
}

func (k *walker) emitEntries(i, j int) {
	switch k.crew.want {
	case wantPairs:
		k.emit(k.subject(&k.left, i), k.subject(&k.right, j), 0)
		return
	case wantRefs:
		k.batch.refs = append(k.batch.refs, RefPair{k.left.entries[i].Ref, k.right.entries[j].Ref})
	}
	k.added(1)
}
