package boxtree

import (
	"sync"

	"github.com/rhumbdb/rhumb/index"
)

// ranked is a position in some slice, with its distance.
type ranked struct {
	distance float64
	at       int
}

// queue is a binary heap with the least distance first.
type queue []ranked

func (q queue) down(i int) {
	item := q[i]
	for child := 2*i + 1; child < len(q); i, child = child, 2*child+1 {
		if child+1 < len(q) {
			child += Bit(q[child+1].distance < q[child].distance)
		}
		if !(q[child].distance < item.distance) {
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
	queue    queue
}

// nearest is the best-first search of Hjaltason and Samet. Most entries that
// it reads are never yielded, so each node keeps its own queue, built in
// linear time, and only a node's nearest is in the queue of nodes.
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
		if node.queue.pop(); len(node.queue) > 0 {
			s.queue[0].distance = node.queue[0].distance
			s.queue.down(0)
		} else {
			s.queue.pop()
			s.spent = append(s.spent, at)
		}
		if len(node.hits) > 0 {
			s.out[0] = index.Neighbor{Hit: node.hits[best.at], Distance: best.distance}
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
	q := node.queue[:0]
	for i := range node.hits {
		q = append(q, ranked{s.metric.Distance(s.cover(node.hits[i].Box, &s.next)), i})
	}
	for i := range node.branches {
		q = append(q, ranked{s.metric.Distance(node.branches[i].Box), i})
	}
	for i := len(q)/2 - 1; i >= 0; i-- {
		q.down(i)
	}
	node.queue = q
	s.reader.Counts.BoxTests += int64(len(q))
	s.queue.push(ranked{q[0].distance, at})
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
