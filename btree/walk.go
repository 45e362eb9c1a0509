package btree

import (
	"fmt"
	"slices"

	"github.com/rhumbdb/rhumb/index"
	"github.com/rhumbdb/rhumb/pager"
)

// Node is a node as its parent describes it, for those that walk the tree
// themselves. Its keys are from From, included, to To; a nil end is open.
type Node struct {
	Page     pager.PageID
	Level    int // 0 is a leaf
	From, To []byte
}

// Root returns the root node. It reads no page.
func (t *Tree) Root() Node { return Node{Page: t.root, Level: t.height - 1} }

// Children appends to dst the children of a node above the leaves. It reads
// as [Tree.Lookup] does.
func (t *Tree) Children(r *pager.Reader, parent Node, dst []Node) ([]Node, error) {
	if parent.Level < 1 {
		return dst, fmt.Errorf("btree: %w: page %d is a leaf, and has no children", index.ErrInvalid, parent.Page)
	}
	n, err := t.read(r, parent.Page, parent.Level)
	if err != nil {
		return dst, err
	}
	dst = slices.Grow(dst, n.count()+1)
	for i := range n.count() + 1 {
		dst = append(dst, n.describe(parent, i))
	}
	return dst, nil
}

// describe returns the i-th child of n, which self describes.
func (n node) describe(self Node, i int) Node {
	child := Node{n.child(i), self.Level - 1, self.From, self.To}
	if i > 0 {
		child.From = n.key(i - 1)
	}
	if i < n.count() {
		child.To = n.key(i)
	}
	return child
}

// Pairs appends to dst the pairs of a leaf. It reads as [Tree.Lookup] does.
func (t *Tree) Pairs(r *pager.Reader, leaf Node, dst []Pair) ([]Pair, error) {
	n, err := t.read(r, leaf.Page, 0)
	if err != nil {
		return dst, err
	}
	old := len(dst)
	dst = slices.Grow(dst, n.count())[:old+n.count()]
	pairs := dst[old:]
	for i := n.pairs(pairs, 0, 1); i < len(pairs); i += 1 + n.pairs(pairs[i+1:], i+1, 1) {
		c := n.cell(i)
		value, err := t.valueOf(r, c)
		if err != nil {
			return dst[:old], err
		}
		pairs[i] = Pair{c.key(), value}
	}
	return dst, nil
}
