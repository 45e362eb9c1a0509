package query

import (
	"maps"
	"slices"

	"github.com/rhumbdb/rhumb/geo"
	"github.com/rhumbdb/rhumb/index"
	"github.com/rhumbdb/rhumb/pager"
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
		if right := k.decode(p.nodes[1]); p.sure {
			k.right.entries = append(k.right.entries[:0], right.entries...)
		} else {
			k.divide(home.Box, right)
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

// A right leaf meets several left leaves, mostly one soon after another, so a
// worker keeps up to recentEntries of them decoded. Neighbours in a leaf tend to
// lie together, so each groupSize entries get a box.
const recentEntries, groupSize = 1 << 14, 8

type decoded struct {
	entries []index.Entry
	groups  []geo.Box
}

func (k *walker) decode(n index.Node) *decoded {
	d := k.recent[n.Page]
	if d != nil {
		return d
	}
	if k.recent == nil || k.recentSize > recentEntries {
		k.spare = slices.AppendSeq(k.spare, maps.Values(k.recent))
		k.recent, k.recentSize = map[pager.PageID]*decoded{}, 0
	}
	if last := len(k.spare) - 1; last >= 0 {
		d, k.spare = k.spare[last], k.spare[:last]
	} else {
		d = new(decoded)
	}
	d.entries, d.groups = k.read(1, n, d.entries[:0]), d.groups[:0]
	for group := range slices.Chunk(d.entries, groupSize) {
		box := group[0].Box
		for i := range group {
			box = box.Union(group[i].Box)
		}
		d.groups = append(d.groups, box)
	}
	k.recent[n.Page], k.recentSize = d, k.recentSize+len(d.entries)+1
	return d
}

// divide puts in k.right the entries that match everything in the left box, and
// adds to k.entries those that may match something.
func (k *walker) divide(left geo.Box, right *decoded) {
	k.right.entries = k.right.entries[:0]
	k.counts.BoxTests += int64(len(right.groups))
	for g := range right.groups {
		if !meets(&right.groups[g], &k.sweep.reach) {
			continue
		}
		for _, e := range right.entries[g*groupSize : min((g+1)*groupSize, len(right.entries))] {
			v := geo.Maybe * geo.Verdict(btoi(meets(&e.Box, &k.sweep.reach)))
			if v == geo.Never || k.sweep.selective {
				k.counts.BoxTests++
			} else {
				v = k.test.judge(k.test.pair, left, e.Box)
			}
			switch v {
			case geo.Maybe:
				k.entries = append(k.entries, e)
			case geo.Always:
				k.right.entries = append(k.right.entries, e)
			}
		}
	}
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
	window, entries := &k.sweep.windows[i], k.right.entries
	from, to := k.sweep.span(window)
	k.counts.BoxTests += int64(max(to-from, 0))
	if k.test.bare && k.crew.want != wantPairs {
		k.pairBare(i, entries[from:max(from, to)])
		return
	}
	for j := from; j < to; j++ {
		if b := &entries[j].Box; meets(b, window) && (k.test.onlyContact || k.sweep.bounds[i].Has(*b)) && k.matches(i, j) {
			k.emitEntries(i, j)
		}
	}
}

// pairBare is pairOne for a join of references whose boxes meet. Whether a pair
// does is a toss-up, so it writes each one and keeps those that do.
func (k *walker) pairBare(i int, entries []index.Entry) {
	left, b := &k.left.entries[i], k.batch
	start := len(b.refs)
	refs, n := slices.Grow(b.refs, len(entries))[:start+len(entries)], start
	for j := range entries {
		refs[n] = RefPair{left.Ref, entries[j].Ref}
		n += btoi(meets(&entries[j].Box, &left.Box))
	}
	if b.refs = refs[:n]; k.crew.want == wantCount {
		b.refs = refs[:0]
	}
	k.counts.Candidates += int64(n - start)
	k.added(int64(n - start))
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
