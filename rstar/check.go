package rstar

import (
	"math"
	"math/bits"
)

// Check verifies every invariant of the tree.
func (t *Tree) Check() error {
	c := checker{tree: t}
	if err := c.node(childItem(t.root, t.bounds, span{0, math.MaxUint16}), t.height-1); err != nil {
		return err
	}
	if c.entries != t.entries || c.nodes != t.nodes {
		return t.tx.Corrupt(t.Anchor(), "the R*-tree counts %d entries in nodes %v, and has %d in %v",
			t.entries, t.nodes[:t.height], c.entries, c.nodes[:t.height])
	}
	return nil
}

type checker struct {
	tree    *Tree
	entries int64
	nodes   [maxHeight]uint32
	items   [maxHeight][]item
}

func (c *checker) node(parent item, level int) error {
	t, id := c.tree, parent.child()
	if c.nodes[level]++; c.nodes[level] > uint32(t.tx.PageCount()) {
		return t.tx.Corrupt(id, "the R*-tree reaches more nodes than the file has")
	}
	n, err := t.readNodeAt(id, level)
	if err != nil {
		return err
	}
	fewest := t.fewest()
	if level == t.height-1 {
		fewest = min(2*level, 2)
	}
	if n.count() < fewest {
		return t.tx.Corrupt(id, "an R*-tree node has %d entries, and needs %d", n.count(), fewest)
	}
	for i, mask := range n.masks() {
		for b := n.block(i); mask != 0; mask &= mask - 1 {
			if box := b.box(bits.TrailingZeros8(mask)); !box.IsValid() || !n.groupBox(i).Contains(box) {
				return t.tx.Corrupt(id, "an R*-tree entry %v is not within its block's box %v", box, n.groupBox(i))
			}
		}
	}
	c.items[level] = n.items(c.items[level][:0])
	fitted := summarize(id, c.items[level], level)
	if has := parent.span(1); fitted.box != parent.box || has.union(fitted.span(1)) != has {
		return t.tx.Corrupt(id, "an R*-tree node covers %v and hashes %v, and its parent says %v and %v", fitted.box, fitted.span(1), parent.box, has)
	}
	if level == 0 {
		c.entries += int64(n.count())
		return nil
	}
	for _, it := range c.items[level] {
		if err := c.node(it, level-1); err != nil {
			return err
		}
	}
	return nil
}
