package composite

import (
	"github.com/rhumbdb/rhumb/geo"
	"github.com/rhumbdb/rhumb/index"
	"github.com/rhumbdb/rhumb/iostat"
	"github.com/rhumbdb/rhumb/pager"
	"github.com/rhumbdb/rhumb/rstar"
)

// axisTree is a one-dimensional R*-tree, as one of two.
type axisTree struct {
	*rstar.Tree
	tx   *pager.Tx
	axis int
}

// Search applies the region's test to nodes alone. On one axis an entry is a
// strip across the whole space, which a test is slow to judge and seldom rules
// out; the intersection tests it once, when it has both axes.
func (t *axisTree) Search(r index.Region) *index.Cursor[index.Hit] {
	if r.Test == nil {
		return t.Tree.Search(r)
	}
	s := &axisSearch{tree: t, region: r, visits: int64(t.tx.PageCount())}
	s.reader.Open(t.tx)
	s.push(t.Roots(), false)
	return index.NewCursor[index.Hit](t.tx, s)
}

type axisSearch struct {
	tree     *axisTree
	reader   pager.Reader
	region   index.Region
	visits   int64 // that remain; they run out only if nodes share a child
	stack    []pending[index.Node]
	children []index.Node
	entries  []index.Entry
	hits     []index.Hit
}

func (s *axisSearch) push(nodes []index.Node, sure bool) {
	s.reader.Counts.BoxTests += int64(len(nodes))
	for _, n := range nodes {
		if s.region.Bounds.Test(n.Box) == geo.Never {
			continue
		}
		verdict := geo.Always
		if !sure {
			verdict = s.region.Test(n.Box)
		}
		if verdict != geo.Never {
			s.stack = append(s.stack, pending[index.Node]{n, verdict == geo.Always})
		}
	}
}

func (s *axisSearch) Fill() (_ []index.Hit, err error) {
	s.hits = s.hits[:0]
	for len(s.hits) == 0 && len(s.stack) > 0 && err == nil {
		n := s.stack[len(s.stack)-1]
		s.stack = s.stack[:len(s.stack)-1]
		if s.visits--; s.visits < 0 {
			return nil, s.tree.tx.Corrupt(n.node.Page, "the tree reaches more nodes than the file has")
		}
		if n.node.Level == 0 {
			err = s.readLeaf(n)
		} else if s.children, err = s.tree.Children(&s.reader, n.node, s.children[:0]); err == nil {
			s.push(s.children, n.sure)
		}
	}
	return s.hits, err
}

func (s *axisSearch) readLeaf(n pending[index.Node]) (err error) {
	s.entries, err = s.tree.Entries(&s.reader, n.node, s.entries[:0])
	s.reader.Counts.BoxTests += int64(len(s.entries))
	r, i := rangesOf(s.region.Bounds), s.tree.axis
	for _, e := range s.entries {
		if c := coordinatesOf(e.Box); r[i].Has(c[i]) && r[i+2].Has(c[i+2]) {
			s.hits = append(s.hits, index.Hit{Box: e.Box, Ref: e.Ref, Sure: n.sure})
		}
	}
	return err
}

func (s *axisSearch) Stats() iostat.Counts { return s.reader.Counts }
func (s *axisSearch) Close()               { s.reader.Close() }
