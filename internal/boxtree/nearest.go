package boxtree

import (
	"math"
	"slices"
	"sync"

	"github.com/rhumbdb/rhumb/geo"
	"github.com/rhumbdb/rhumb/index"
)

// ranked is a position in some slice, with its distance.
type ranked struct {
	distance rank
	at       int
}

// rank is a float64 as an integer of the same order, whose minimum the
// compiler finds without a branch.
type rank int64

func rankOf(v float64) rank   { return rank(math.Float64bits(v)).flip() }
func (r rank) float() float64 { return math.Float64frombits(uint64(r.flip())) }
func (r rank) flip() rank     { return r ^ r>>63&math.MaxInt64 }

// queue is a binary heap with the least distance first.
type queue []ranked

func (q queue) down(i int) {
	item := q[i]
	for child := 2*i + 1; child < len(q); i, child = child, 2*child+1 {
		if child+1 < len(q) {
			child += Bit(q[child+1].distance < q[child].distance)
		}
		if q[child].distance >= item.distance {
			break
		}
		q[i] = q[child]
	}
	q[i] = item
}

func (q *queue) push(item ranked) {
	*q = append(*q, item)
	heap, i := *q, len(*q)-1
	for ; i > 0 && item.distance < heap[(i-1)/2].distance; i = (i - 1) / 2 {
		heap[i] = heap[(i-1)/2]
	}
	heap[i] = item
}

func (q *queue) pop() {
	heap, last := *q, len(*q)-1
	heap[0], *q = heap[last], heap[:last]
	if last > 0 {
		q.down(0)
	}
}

// opened is what is left of a node that was read: its hits or its branches.
type opened struct {
	hits     []index.Hit
	branches []Branch
	queue    queue // nearest first, but a heap only after some pops
	pops     int
}

// scans is how often a node's nearest is found by a scan before its queue is
// made a heap, which costs about as much as that many scans.
const scans = 8

// pop removes the node's nearest, and brings the next to the front.
func (o *opened) pop() {
	if o.pops++; o.pops > scans {
		o.queue.pop()
		return
	}
	q, last := o.queue, len(o.queue)-1
	q[0], o.queue = q[last], q[:last]
	if o.pops < scans {
		o.queue.front()
		return
	}
	for i := last/2 - 1; i >= 0; i-- {
		o.queue.down(i)
	}
}

// front moves the least distance to the front.
func (q queue) front() {
	if len(q) == 0 {
		return
	}
	best, least := 0, q[0].distance
	for i := range q {
		least = min(least, q[i].distance)
	}
	for q[best].distance != least {
		best++
	}
	q[0], q[best] = q[best], q[0]
}

// nearest is the best-first search of Hjaltason and Samet. Most entries that
// it reads are never yielded, so each node keeps its own queue, ordered
// lazily, and only a node's nearest is in the queue of nodes.
type nearest struct {
	scan
	metric index.Metric
	nodes  []opened
	spent  []int // nodes that can be used again
	queue  queue // of nodes
	next   Branch
	out    [1]index.Neighbor
}

var nearests = sync.Pool{New: func() any { return new(nearest) }}

// Nearest yields the entries in a region, nearest first.
func (t *Tree) Nearest(metric index.Metric, region index.Region) *index.Cursor[index.Neighbor] {
	err := t.checkQuery(&region)
	if err == nil {
		err = metric.Check()
	}
	if err != nil {
		return index.Failed[index.Neighbor](err)
	}
	s := nearests.Get().(*nearest)
	s.open(t, &region)
	s.metric, s.nodes, s.spent, s.queue = metric, s.nodes[:0], s.spent[:0], s.queue[:0]
	s.enqueue(nil)
	return index.NewCursor(t.Tx, s)
}

func (s *nearest) Fill() ([]index.Neighbor, error) {
	for len(s.queue) > 0 {
		at := s.queue[0].at
		node := &s.nodes[at]
		best := node.queue[0]
		if node.pop(); len(node.queue) > 0 {
			s.queue[0].distance = node.queue[0].distance
			s.queue.down(0)
		} else {
			s.queue.pop()
			s.spent = append(s.spent, at)
		}
		if len(node.hits) > 0 {
			s.out[0] = index.Neighbor{Hit: node.hits[best.at], Distance: best.distance.float()}
			return s.out[:], nil
		}
		s.next = node.branches[best.at]
		hits, err := s.read(&s.next)
		if err != nil {
			return nil, err
		}
		s.enqueue(hits)
	}
	return nil, nil
}

// enqueue ranks what the last read found, and takes over its slice.
func (s *nearest) enqueue(hits []index.Hit) {
	if len(hits)+len(s.branches) == 0 {
		return
	}
	at := s.newNode()
	node := &s.nodes[at]
	if len(hits) > 0 {
		node.hits, s.hits, node.branches = hits, node.hits, node.branches[:0]
	} else {
		node.branches, s.branches, node.hits = s.branches, node.branches[:0], node.hits[:0]
	}
	q := slices.Grow(node.queue[:0], len(node.hits)+len(node.branches))[:len(node.hits)+len(node.branches)]
	for i := range node.hits {
		q[i] = ranked{s.rank(&node.hits[i].Box), i}
	}
	for i := range node.branches {
		q[i] = ranked{s.rank(&node.branches[i].Box), i}
	}
	q.front()
	node.queue, node.pops = q, 0
	s.reader.Counts.BoxTests += int64(len(q))
	s.queue.push(ranked{q[0].distance, at})
}

// rank applies the metric, with a short way for the usual plain case.
func (s *nearest) rank(b *geo.Box) rank {
	if from := &s.metric.From; s.metric.Bound == nil && b.MinX <= b.MaxX {
		dx, dy := positive(b.MinX-from.MaxX)+positive(from.MinX-b.MaxX), positive(b.MinY-from.MaxY)+positive(from.MinY-b.MaxY)
		if sum := float64(dx*dx) + float64(dy*dy); 0x1p-800 < sum && sum < 0x1p800 {
			return rankOf(math.Sqrt(sum))
		}
	}
	return rankOf(s.metric.Distance(s.cover(*b, &s.next)))
}

// positive returns v, or 0 if it is negative, without a branch.
func positive(v float64) float64 {
	bits := int64(math.Float64bits(v))
	return math.Float64frombits(uint64(bits &^ (bits >> 63)))
}

func (s *nearest) newNode() int {
	if last := len(s.spent) - 1; last >= 0 {
		at := s.spent[last]
		s.spent = s.spent[:last]
		return at
	}
	at := len(s.nodes)
	if at == cap(s.nodes) {
		s.nodes = append(s.nodes, opened{})
	}
	s.nodes = s.nodes[:at+1] // with the slices of an earlier query
	return at
}

func (s *nearest) Close() {
	const mostPooledNodes = 256
	s.close()
	s.metric = index.Metric{}
	if len(s.nodes) <= mostPooledNodes {
		nearests.Put(s)
	}
}
