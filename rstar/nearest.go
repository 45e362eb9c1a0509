package rstar

import (
	"math"
	"math/bits"
	"sync"

	"github.com/rhumbdb/rhumb/geo"
	"github.com/rhumbdb/rhumb/index"
	"github.com/rhumbdb/rhumb/internal/prefetch"
	"github.com/rhumbdb/rhumb/pager"
)

// nearest is Hjaltason and Samet's best-first search, made lazy twice over. A
// node's blocks are measured first, and a block's items only when it is the
// nearest thing left. And the queue holds runs of eight, keyed by their nearest
// member, since most members are never reached.
type nearest struct {
	traversal
	metric   index.Metric
	plain    bool // the kernels' distances serve
	filtered bool // the region has bounds
	root     visit
	started  bool

	runs   []run
	unused []int32 // runs that are spent
	queue  []queued
	found  []index.Neighbor
}

// run is up to eight blocks of a node, or the items of one block.
type run struct {
	distances
	node     node
	first    int32 // the block, or the first of the blocks
	isBlocks bool
	sure     bool
}

type queued struct {
	key uint64 // the least distance in the run
	run int32
}

// spent marks a member of a run that is absent or done. No distance has it.
const spent = math.MaxUint64

// Between these, no square in a distance overflows or vanishes.
const tinyDistance, hugeCoordinate = 0x1p-440, 0x1p490

var nearests = sync.Pool{New: func() any { return new(nearest) }}

// Nearest yields the entries in the region, nearest first. A tree on one axis
// measures to the strip that an entry's interval spans.
func (t *Tree) Nearest(metric index.Metric, region index.Region) *index.Cursor[index.Neighbor] {
	err := metric.Check()
	if err == nil {
		err = region.Check()
	}
	if err != nil {
		return index.Failed[index.Neighbor](err)
	}
	s := nearests.Get().(*nearest)
	s.open(t, &region)
	moderate := geo.Box{MinX: -hugeCoordinate, MinY: -hugeCoordinate, MaxX: hugeCoordinate, MaxY: hugeCoordinate}
	s.metric, s.filtered = metric, !s.inside(&t.bounds)
	s.plain = metric.Bound == nil && t.axis == BothAxes && moderate.Contains(t.bounds.Union(metric.From))
	s.root = visit{id: t.root, level: uint8(t.height - 1), sure: s.test == nil}
	s.started = t.entries == 0 || s.leaves.bounds.IsEmpty() || !s.inner.bounds.Has(t.bounds)
	if !s.started && !s.root.sure {
		verdict := s.judge(t.bounds)
		s.started, s.root.sure = verdict == geo.Never, verdict == geo.Always
	}
	return index.NewCursor(t.tx, s)
}

func (s *nearest) Fill() ([]index.Neighbor, error) {
	if !s.started {
		s.started = true
		if err := s.openNode(s.root.id, int(s.root.level), s.root.sure); err != nil {
			return nil, err
		}
	}
	s.found = s.found[:0]
	for len(s.queue) > 0 {
		r := &s.runs[s.queue[0].run]
		n, block, isBlocks, sure := r.node, int(r.first), r.isBlocks, r.sure
		level := n.level()
		// With an entry in hand, go on only while that costs next to nothing.
		if len(s.found) > 0 && (isBlocks || level > 0 || !sure || len(s.found) == blockSlots) {
			break
		}
		member, key := s.take()
		if isBlocks {
			s.openBlock(n, block+member, sure)
			continue
		}
		it := n.item(block*blockSlots + member)
		if !sure {
			verdict := s.judge(it.box)
			if sure = verdict == geo.Always; verdict == geo.Never {
				continue
			}
		}
		if level == 0 {
			hit := index.Hit{Box: s.axis.known(it.box), Ref: index.Ref(it.ref), Sure: sure}
			s.found = append(s.found, index.Neighbor{Hit: hit, Distance: math.Float64frombits(key)})
		} else if err := s.openNode(it.child(), level-1, sure); err != nil {
			return nil, err
		}
	}
	return s.found, s.reader.Tx().Err()
}

// take removes the nearest member of the nearest run.
func (s *nearest) take() (member int, key uint64) {
	top := s.queue[0]
	d := &s.runs[top.run].distances
	for i, v := range d {
		if v == top.key {
			member = i
		}
	}
	d[member&7] = spent
	next := queued{d.least(), top.run}
	if next.key == spent {
		s.unused = append(s.unused, top.run)
		last := len(s.queue) - 1
		next, s.queue = s.queue[last], s.queue[:last]
	}
	s.sink(next)
	return member, top.key
}

func (d *distances) least() uint64 {
	return min(min(min(d[0], d[1]), min(d[2], d[3])), min(min(d[4], d[5]), min(d[6], d[7])))
}

func (s *nearest) openNode(id pager.PageID, level int, sure bool) error {
	if page := s.reader.Hint(id); page != nil {
		prefetch.Lines(page, 4)
	}
	n, err := s.read(id, level)
	if err != nil {
		return err
	}
	masks := n.masks()
	s.reader.Counts.BoxTests += int64(len(masks))
	for first := 0; first < len(masks); first += blockSlots {
		var live uint8
		for i, mask := range masks[first:min(first+blockSlots, len(masks))] {
			if mask != 0 && (!s.filtered || s.inner.bounds.Has(n.groupBox(first+i))) {
				live |= 1 << (i & 7)
			}
		}
		s.addRun(n, first, true, sure, live)
	}
	return nil
}

func (s *nearest) openBlock(n node, i int, sure bool) {
	live := n.masks()[i]
	s.reader.Counts.BoxTests += int64(bits.OnesCount8(live))
	if s.filtered {
		f, b := &s.inner, n.block(i)
		if n.level() == 0 {
			f = &s.leaves
		}
		live &= b.passing(&f.bounds)
	}
	s.addRun(n, i, false, sure, live)
}

// addRun measures the live members of a run, and queues it.
func (s *nearest) addRun(n node, first int, isBlocks, sure bool, live uint8) {
	if live == 0 {
		return
	}
	at := int32(len(s.runs))
	if last := len(s.unused) - 1; last >= 0 {
		at, s.unused = s.unused[last], s.unused[:last]
	} else {
		s.runs = append(s.runs, run{})
	}
	r := &s.runs[at]
	r.node, r.first, r.isBlocks, r.sure = n, int32(first), isBlocks, sure
	switch {
	case !s.plain:
		r.distances = distances{}
	case isBlocks:
		n.groupDistances(first, &s.metric.From, &r.distances)
	default:
		n.blockDistances(first, &s.metric.From, &r.distances)
	}
	for dead := ^live; dead != 0; dead &= dead - 1 {
		r.distances[bits.TrailingZeros8(dead)&7] = spent
	}
	key := r.least()
	if key < math.Float64bits(tinyDistance) {
		s.measure(r)
		key = r.least()
	}
	s.rise(queued{key, at})
}

// measure finds, one by one, the distances that the kernels left near zero.
func (s *nearest) measure(r *run) {
	for i, v := range r.distances {
		if v >= math.Float64bits(tinyDistance) {
			continue
		}
		var box geo.Box
		switch {
		case r.isBlocks && s.plain: // a lower bound is enough
			r.distances[i] = 0
			continue
		case r.isBlocks:
			box = r.node.groupBox(int(r.first) + i)
		default:
			box = r.node.item(int(r.first)*blockSlots + i).box
		}
		r.distances[i] = 0
		if d := s.metric.Distance(s.axis.cover(box)); d > 0 {
			r.distances[i] = math.Float64bits(d)
		}
	}
}

// rise adds to the queue, a binary heap. A newcomer passes its equals, so that
// among many at one distance the search goes down before it goes across.
func (s *nearest) rise(q queued) {
	at := len(s.queue)
	s.queue = append(s.queue, q)
	for ; at > 0 && s.queue[(at-1)/2].key >= q.key; at = (at - 1) / 2 {
		s.queue[at] = s.queue[(at-1)/2]
	}
	s.queue[at] = q
}

// sink puts q in the place of the queue's first.
func (s *nearest) sink(q queued) {
	heap, at := s.queue, 0
	for child := 1; child < len(heap); child = 2*at + 1 {
		if child+1 < len(heap) && heap[child+1].key < heap[child].key {
			child++
		}
		if heap[child].key >= q.key {
			break
		}
		heap[at], at = heap[child], child
	}
	if len(heap) > 0 {
		heap[at] = q
	}
}

func (s *nearest) Close() {
	s.close()
	clear(s.runs) // or the pool would keep their pages alive
	s.metric, s.runs, s.unused, s.queue = index.Metric{}, s.runs[:0], s.unused[:0], s.queue[:0]
	nearests.Put(s)
}
