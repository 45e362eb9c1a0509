package main

import (
	"container/heap"

	"github.com/rhumbdb/rhumb/btree"
	"github.com/rhumbdb/rhumb/geo"
	"github.com/rhumbdb/rhumb/index"
	"github.com/rhumbdb/rhumb/iostat"
	"github.com/rhumbdb/rhumb/pager"
)

// walk is what both searches share: it reads the nodes that a region allows.
// Its reader counts the pages, and keeps the tree as it was at the start.
type walk struct {
	reader pager.Reader
	tree   *btree.Tree
	region index.Region
}

func (w *walk) open(g *grid, region index.Region) {
	w.tree, w.region = g.tree, region
	w.reader.Open(g.tx)
}

func (w *walk) Stats() iostat.Counts { return w.reader.Counts }
func (w *walk) Close()               { w.reader.Close() }

func (w *walk) test(b geo.Box) geo.Verdict {
	w.reader.Counts.BoxTests++
	if w.region.Test == nil {
		return geo.Always
	}
	return w.region.Test(b)
}

// read returns the children or the entries of a node that the region allows.
func (w *walk) read(n btree.Node) (nodes []btree.Node, hits []index.Hit, err error) {
	if n.Level > 0 {
		children, err := w.tree.Children(&w.reader, n, nil)
		for _, child := range children {
			if box := cover(child); w.region.Bounds.Test(box) != geo.Never && w.test(box) != geo.Never {
				nodes = append(nodes, child)
			}
		}
		return nodes, nil, err
	}
	pairs, err := w.tree.Pairs(&w.reader, n, nil)
	for _, p := range pairs {
		e, err := decode(p)
		if err != nil {
			return nil, nil, err
		}
		if !w.region.Bounds.Has(e.Box) {
			continue
		}
		if verdict := w.test(e.Box); verdict != geo.Never {
			hits = append(hits, index.Hit{Box: e.Box, Ref: e.Ref, Sure: verdict == geo.Always})
		}
	}
	return nil, hits, err
}

type search struct {
	walk
	stack []btree.Node
}

func (g *grid) Search(region index.Region) *index.Cursor[index.Hit] {
	if err := region.Check(); err != nil {
		return index.Failed[index.Hit](err)
	}
	s := &search{stack: []btree.Node{g.tree.Root()}}
	s.open(g, region)
	return index.NewCursor(g.tx, s)
}

// Fill returns the hits of the next leaf that has any.
func (s *search) Fill() ([]index.Hit, error) {
	for len(s.stack) > 0 {
		top := len(s.stack) - 1
		nodes, hits, err := s.read(s.stack[top])
		if s.stack = append(s.stack[:top], nodes...); len(hits) > 0 || err != nil {
			return hits, err
		}
	}
	return nil, nil
}

type nearest struct {
	walk
	metric index.Metric
	queue  queue
}

func (g *grid) Nearest(metric index.Metric, region index.Region) *index.Cursor[index.Neighbor] {
	for _, err := range []error{metric.Check(), region.Check()} {
		if err != nil {
			return index.Failed[index.Neighbor](err)
		}
	}
	root := g.tree.Root()
	s := &nearest{metric: metric, queue: queue{{node: &root}}}
	s.open(g, region)
	return index.NewCursor(g.tx, s)
}

// Fill reads the nearest node until an entry is nearer than all that are left.
func (s *nearest) Fill() ([]index.Neighbor, error) {
	for len(s.queue) > 0 {
		next := heap.Pop(&s.queue).(queued)
		if next.node == nil {
			return []index.Neighbor{next.Neighbor}, nil
		}
		nodes, hits, err := s.read(*next.node)
		if err != nil {
			return nil, err
		}
		for _, n := range nodes {
			heap.Push(&s.queue, queued{index.Neighbor{Distance: s.metric.Distance(cover(n))}, &n})
		}
		for _, h := range hits {
			heap.Push(&s.queue, queued{index.Neighbor{Hit: h, Distance: s.metric.Distance(h.Box)}, nil})
		}
	}
	return nil, nil
}

// queued is a node, or if that is nil an entry.
type queued struct {
	index.Neighbor
	node *btree.Node
}

type queue []queued

func (q queue) Len() int           { return len(q) }
func (q queue) Less(i, j int) bool { return q[i].Distance < q[j].Distance }
func (q queue) Swap(i, j int)      { q[i], q[j] = q[j], q[i] }
func (q *queue) Push(item any)     { *q = append(*q, item.(queued)) }

func (q *queue) Pop() any {
	last := (*q)[len(*q)-1]
	*q = (*q)[:len(*q)-1]
	return last
}
