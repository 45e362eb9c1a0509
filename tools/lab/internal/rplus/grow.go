package rplus

import (
	"math"
	"slices"

	"github.com/rhumbdb/rhumb/geo"
	"github.com/rhumbdb/rhumb/index"
)

// node is a node in memory, while the tree grows.
type node struct {
	cell     geo.Box // with its lower edges and without its upper
	level    int
	children []*node
	entries  []index.Entry
}

func (n *node) meets(b geo.Box) bool {
	return b.MinX < n.cell.MaxX && b.MaxX >= n.cell.MinX && b.MinY < n.cell.MaxY && b.MaxY >= n.cell.MinY
}

// cut is the line on which one coordinate has a value.
type cut struct {
	axis int
	at   float64
}

func ends(b *geo.Box, axis int) (lo, hi *float64) {
	if axis == 0 {
		return &b.MinX, &b.MaxX
	}
	return &b.MinY, &b.MaxY
}

// grow inserts the entries one by one, and returns the root.
func grow(entries []index.Entry, capacity int) *node {
	inf := math.Inf(1)
	plane := geo.Box{MinX: -inf, MinY: -inf, MaxX: inf, MaxY: inf}
	root := &node{cell: plane}
	for _, e := range entries {
		parts := root.insert(e, capacity)
		for parts != nil {
			root = &node{cell: plane, level: root.level + 1, children: parts}
			parts = root.divide(capacity)
		}
	}
	return root
}

// insert adds e to every leaf that it meets, and returns the nodes that take
// the place of n if that had to be split.
func (n *node) insert(e index.Entry, capacity int) []*node {
	if n.level == 0 {
		if n.entries = append(n.entries, e); len(n.entries)%capacity != 1 {
			return nil // its last page has room
		}
		return n.divide(capacity)
	}
	for i, child := range slices.Backward(n.children) {
		if !child.meets(e.Box) {
			continue
		}
		if parts := child.insert(e, capacity); parts != nil {
			n.children = slices.Replace(n.children, i, i+1, parts...)
		}
	}
	return n.divide(capacity)
}

// divide returns the parts of a node that is too full, or nil if it stays whole.
func (n *node) divide(capacity int) (parts []*node) {
	size := len(n.entries) + len(n.children)
	if size <= capacity {
		return nil
	}
	// Where boxes pile deeper than a page holds, every cut copies nearly all of
	// them to both sides, without end. Such a leaf takes more pages instead.
	c, larger := n.bestCut()
	if n.level == 0 && larger*10 > size*9 || larger == size {
		return nil
	}
	for _, half := range n.split(c) {
		if more := half.divide(capacity); more != nil {
			parts = append(parts, more...)
		} else {
			parts = append(parts, half)
		}
	}
	return parts
}

// bestCut sweeps each axis for the cut that leaves the least on its fuller side.
func (n *node) bestCut() (best cut, larger int) {
	larger = len(n.entries) + len(n.children)
	for axis := range 2 {
		var los, his []float64
		for i := range n.entries {
			lo, hi := ends(&n.entries[i].Box, axis)
			los, his = append(los, *lo), append(his, *hi)
		}
		for _, child := range n.children {
			lo, hi := ends(&child.cell, axis)
			los, his = append(los, *lo), append(his, math.Nextafter(*hi, *lo))
		}
		slices.Sort(los)
		slices.Sort(his)
		for _, at := range los {
			before, _ := slices.BinarySearch(los, at)
			ended, _ := slices.BinarySearch(his, at)
			if fuller := max(before, len(his)-ended); fuller < larger {
				best, larger = cut{axis, at}, fuller
			}
		}
	}
	return best, larger
}

// split cuts n in two, and with it each descendant that the cut crosses.
func (n *node) split(c cut) [2]*node {
	low, high := &node{cell: n.cell, level: n.level}, &node{cell: n.cell, level: n.level}
	_, lowEnd := ends(&low.cell, c.axis)
	highStart, _ := ends(&high.cell, c.axis)
	*lowEnd, *highStart = c.at, c.at
	for _, e := range n.entries {
		lo, hi := ends(&e.Box, c.axis)
		if *lo < c.at {
			low.entries = append(low.entries, e)
		}
		if *hi >= c.at {
			high.entries = append(high.entries, e)
		}
	}
	for _, child := range n.children {
		switch lo, hi := ends(&child.cell, c.axis); {
		case *hi <= c.at:
			low.children = append(low.children, child)
		case *lo >= c.at:
			high.children = append(high.children, child)
		default:
			halves := child.split(c)
			low.children, high.children = append(low.children, halves[0]), append(high.children, halves[1])
		}
	}
	return [2]*node{low, high}
}
