package boxtree

import (
	"slices"
	"sync"

	"github.com/rhumbdb/rhumb/geo"
	"github.com/rhumbdb/rhumb/index"
	"github.com/rhumbdb/rhumb/internal/prefetch"
	"github.com/rhumbdb/rhumb/iostat"
	"github.com/rhumbdb/rhumb/pager"
)

// Layout searches a kind's nodes in place. A value never changes, so a cursor
// can keep it while the tree gets another.
type Layout interface {
	// Branches writes to dst the children of a node that may hold an entry in
	// q's bounds, and returns how many. dst has room for every child.
	Branches(q *Query, page []byte, node *Branch, dst []Branch) int

	// Hits does the same for the entries of a leaf, and sets their Sure to
	// the leaf's.
	Hits(q *Query, page []byte, leaf *Branch, dst []index.Hit) int

	// Cover returns a box that covers the entry of a hit that has a NaN.
	Cover(partial geo.Box) geo.Box
}

// Query is what a Layout is asked for.
type Query struct {
	Bounds geo.Bounds // tight, and not empty
	Tests  int        // the Layout adds each box or key that it compares
}

// Branch is a node that a search has yet to read.
type Branch struct {
	Box    geo.Box // covers every entry below
	Page   pager.PageID
	Level  uint8
	Inside bool // every entry below is in the bounds
	Sure   bool // and the region's Test needs no more asking
}

// scan reads nodes for one region. Its slices are kept from query to query.
type scan struct {
	reader pager.Reader
	tree   *Tree // only for what never changes
	layout Layout
	query  Query
	test   func(geo.Box) geo.Verdict
	budget int64 // of nodes: damage could make branches share children

	branches []Branch // a stack
	hits     []index.Hit
}

func (s *scan) open(t *Tree, region *index.Region) {
	s.reader.Open(t.Tx)
	s.tree, s.layout, s.test = t, t.Layout, region.Test
	s.query = Query{Bounds: region.Bounds.Tight()}
	s.budget = int64(t.Tx.PageCount())
	s.branches = s.branches[:0]
	if verdict := s.query.Bounds.Test(t.Extent); t.Root != 0 && verdict != geo.Never {
		s.branches = append(s.branches, Branch{
			Box: t.Extent, Page: t.Root, Level: uint8(t.Height - 1), Inside: verdict == geo.Always, Sure: s.test == nil,
		})
		s.judgeBranches(0)
	}
}

func (s *scan) Stats() iostat.Counts { return s.reader.Counts }

func (s *scan) close() {
	s.reader.Close()
	s.reader, s.tree, s.layout, s.test = pager.Reader{}, nil, nil, nil
}

// read pushes the children of an inner node that the region lets through, or
// returns the hits of a leaf.
func (s *scan) read(b *Branch) ([]index.Hit, error) {
	page, err := s.tree.visit(&s.reader, b.Page, int(b.Level))
	if err != nil {
		return nil, err
	}
	if s.budget--; s.budget < 0 {
		return nil, s.tree.Tx.Corrupt(b.Page, "a search reached more nodes than the file has pages")
	}
	var hits []index.Hit
	if n := Count(page); b.Level == 0 {
		prefetch.Lines(&page[0], smallestPage/prefetch.LineSize)
		s.hits = slices.Grow(s.hits[:0], n)[:n]
		hits = s.hits[:s.layout.Hits(&s.query, page, b, s.hits)]
		if !b.Sure {
			hits = s.judgeHits(hits, b)
		}
	} else {
		first := len(s.branches)
		room := slices.Grow(s.branches, n)[:first+n]
		s.branches = room[:first+s.layout.Branches(&s.query, page, b, room[first:])]
		if !b.Sure {
			s.judgeBranches(first)
		}
	}
	s.reader.Counts.BoxTests += int64(s.query.Tests)
	s.query.Tests = 0
	return hits, nil
}

// judgeBranches applies the region's Test to the branches from first on.
func (s *scan) judgeBranches(first int) {
	if s.test == nil {
		return
	}
	kept := s.branches[:first]
	for _, b := range s.branches[first:] {
		s.reader.Counts.BoxTests++
		if verdict := s.test(b.Box); verdict != geo.Never {
			b.Sure = verdict == geo.Always
			kept = append(kept, b)
		}
	}
	s.branches = kept
}

func (s *scan) judgeHits(hits []index.Hit, leaf *Branch) []index.Hit {
	s.query.Tests += len(hits)
	kept := hits[:0]
	for _, h := range hits {
		if verdict := s.test(s.cover(h.Box, leaf)); verdict != geo.Never {
			h.Sure = verdict == geo.Always
			kept = append(kept, h)
		}
	}
	return kept
}

// cover returns a box that covers the entry of a hit, within that of its leaf.
func (s *scan) cover(b geo.Box, leaf *Branch) geo.Box {
	if b.MinX <= b.MaxX {
		return b
	}
	return s.coverPartial(b, leaf)
}

func (s *scan) coverPartial(b geo.Box, leaf *Branch) geo.Box {
	return s.layout.Cover(b).Intersection(leaf.Box)
}

// visit reads a node for a cursor.
func (t *Tree) visit(r *pager.Reader, id pager.PageID, level int) ([]byte, error) {
	page, err := r.Node(id, &t.node, level)
	if err == nil && Level(page) != level {
		return nil, t.wrongLevel(id, page, level)
	}
	return page, err
}

// search is a depth-first traversal that yields a leaf's hits at a time.
type search struct {
	scan
	current Branch // a field, since a local would escape through the Layout
}

const smallestPage = 4096

var searches = sync.Pool{New: func() any { return new(search) }}

// Search yields the entries in a region. It allocates only the cursor.
func (t *Tree) Search(region index.Region) *index.Cursor[index.Hit] {
	if err := t.checkQuery(&region); err != nil {
		return index.Failed[index.Hit](err)
	}
	s := searches.Get().(*search)
	s.open(t, &region)
	return index.NewCursor(t.Tx, s)
}

func (t *Tree) checkQuery(region *index.Region) error {
	if err := t.Tx.Err(); err != nil {
		return err
	}
	return region.Check()
}

func (s *search) Fill() ([]index.Hit, error) {
	for len(s.branches) > 0 {
		top := len(s.branches) - 1
		s.current, s.branches = s.branches[top], s.branches[:top]
		if top > 0 && s.current.Level == 0 { // the next leaf loads while this one is read
			prefetch.Lines(s.reader.Hint(s.branches[top-1].Page), smallestPage/prefetch.LineSize)
		}
		if hits, err := s.read(&s.current); len(hits) > 0 || err != nil {
			return hits, err
		}
	}
	return nil, nil
}

func (s *search) Close() {
	s.close()
	searches.Put(s)
}
