package kdbtree

import (
	"fmt"
	"slices"

	"github.com/rhumbdb/rhumb/index"
	"github.com/rhumbdb/rhumb/internal/boxtree"
)

// Delete removes an entry, or returns index.ErrNotFound. Without a payload it
// compares only the keyed corner and the Ref.
func (t *Tree) Delete(e index.Entry) error {
	if err := e.Check(); err != nil {
		return err
	}
	if err := t.base.Begin(); err != nil {
		return err
	}
	if t.base.Root != 0 {
		it := t.layout.item(e)
		p, err := t.locate(it.key)
		if err != nil {
			return err
		}
		if at, found := p.find(it.key); found && (!p.payload() || p.item(at).opposite == it.opposite) {
			t.base.Entries--
			return t.save(t.remove(p, at))
		}
	}
	return fmt.Errorf("kdbtree: entry %d at %v: %w", e.Ref, e.Box, index.ErrNotFound)
}

// underfull reports whether a node of n entries should be reorganised. It is
// well under the half that a split leaves, so that the two do not alternate.
func underfull(n, capacity int) bool { return 3*n < capacity }

// remove takes an entry out of the located leaf. If too few are left, the
// leaf goes: its neighbours get its region, and then its entries.
func (t *Tree) remove(p leaf, at int) error {
	id, left := t.path[0].page, boxtree.Count(p)-1
	if !underfull(left, t.leafCapacity) || t.base.Height == 1 && left > 0 {
		p, err := t.base.Write(&id, 0)
		if err == nil {
			leaf(p).remove(at)
		}
		return err
	}
	orphans := slices.Delete(p.items(), at, at+1)
	if err := t.dropLeaf(); err != nil {
		return err
	}
	if err := t.shortenRoot(); err != nil {
		return err
	}
	for _, it := range orphans {
		if added, err := t.add(it); err != nil {
			return err
		} else if !added {
			return t.base.Tx.Corrupt(id, "entry %d is in the tree twice", it.key.Tie)
		}
	}
	return nil
}

// dropLeaf frees the located leaf, with each node above that has no other
// child, and takes it out of the first that has.
func (t *Tree) dropLeaf() error {
	for level := 1; ; level++ {
		if err := t.base.Free(t.path[level-1].page, level-1); err != nil {
			return err
		}
		if level == t.base.Height {
			t.base.Root = 0
			return nil
		}
		page, err := t.base.Peek(t.path[level].page, level)
		if err != nil {
			return err
		}
		if rest := inner(page).decode().replace(t.path[level].child, 1, nil); rest != nil {
			return t.shrinkUpward(level, rest)
		}
	}
}

// shrinkUpward writes r to the path's node on that level. If it is underfull
// and one neighbour makes a box with it, the two are catenated as Robinson
// does, and split again if need be. That may leave their parent underfull.
func (t *Tree) shrinkUpward(level int, r *region) error {
	for ; ; level++ {
		if _, err := t.writeInner(t.path[level].page, level, r); err != nil {
			return err
		}
		if level+1 == t.base.Height || !underfull(r.children-1, t.nodeCapacity) {
			return nil
		}
		page, err := t.base.Peek(t.path[level+1].page, level+1)
		if err != nil {
			return err
		}
		parent := inner(page).decode()
		pair, first := parent.pair(t.path[level+1].child)
		if pair == nil {
			return nil
		}
		merged, err := t.catenate(pair, level)
		if err != nil {
			return err
		}
		r = parent.replace(first, 2, merged)
	}
}

// catenate makes one node, or two better ones, of a pair of inner nodes.
func (t *Tree) catenate(pair *region, level int) (*region, error) {
	var sides [2]*region
	for i, side := range [2]*region{pair.low, pair.high} {
		page, err := t.base.Read(side.page, level)
		if err != nil {
			return nil, err
		}
		sides[i] = inner(page).decode()
	}
	all := join(pair.plane, sides[0], sides[1])
	if all.children > t.nodeCapacity {
		// Splitting again is worth it only if it shares the children better.
		low, high := all.tally(all.bestPlane())
		if all.children-min(low, high) >= max(sides[0].children, sides[1].children) {
			return pair, nil
		}
	}
	if err := t.base.Free(pair.high.page, level); err != nil {
		return nil, err
	}
	return t.store(pair.low.page, level, all)
}

// shortenRoot takes away each root that has one child.
func (t *Tree) shortenRoot() error {
	for t.base.Root != 0 && t.base.Height > 1 {
		root, level := t.base.Root, t.base.Height-1
		page, err := t.base.Peek(root, level)
		if err != nil || boxtree.Count(page) > 1 {
			return err
		}
		t.base.Root, t.base.Height = inner(page).child(0), level
		if err := t.base.Free(root, level); err != nil {
			return err
		}
	}
	return nil
}
