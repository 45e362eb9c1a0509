package rstar

import (
	"cmp"
	"math"
	"math/bits"
	"sync"

	"github.com/rhumbdb/rhumb/geo"
	"github.com/rhumbdb/rhumb/index"
	"github.com/rhumbdb/rhumb/internal/prefetch"
	"github.com/rhumbdb/rhumb/iostat"
	"github.com/rhumbdb/rhumb/pager"
)

// traversal is what the two kinds of search share.
type traversal struct {
	reader pager.Reader
	*format
	test func(geo.Box) geo.Verdict

	// visits is how many more nodes may be read. It runs out only if damage
	// has made two nodes share a child, which could take exponential time.
	visits int64

	leaves, inner filter
}

func (v *traversal) open(t *Tree, region *index.Region) {
	v.reader.Open(t.tx)
	v.format, v.test, v.visits = t.format, region.Test, int64(t.tx.PageCount())
	if t.axis != BothAxes {
		region.Bounds = t.axis.storedBounds(region.Bounds)
	}
	// Field by field: copying the structs costs a small search a tenth of its time.
	s, leaves, inner := &region.Bounds, &v.leaves.bounds, &v.inner.bounds
	tighten(&leaves.MinX, &leaves.MaxX, &inner.MinX, &inner.MaxX, s.MinX, s.MaxX)
	tighten(&leaves.MinY, &leaves.MaxY, &inner.MinY, &inner.MaxY, s.MinY, s.MaxY)
	v.leaves.group = [4]float32{float32(inner.MinX.Hi), float32(inner.MinY.Hi), float32(inner.MaxX.Lo), float32(inner.MaxY.Lo)}
	v.inner.group = v.leaves.group
}

// tighten does for one axis what [geo.Bounds.Tight] does, for the leaves. A node
// above them can hold a match if it reaches into those bounds.
func tighten(leafMin, leafMax, innerMin, innerMax *geo.Interval, low, high geo.Interval) {
	if high.Hi < low.Hi {
		low.Hi = high.Hi
	}
	if low.Lo > high.Lo {
		high.Lo = low.Lo
	}
	*leafMin, *leafMax, *innerMin, *innerMax = low, high, geo.AtMost(low.Hi), geo.AtLeast(high.Lo)
}

// misses reports whether no entry of a tree that covers a box can pass.
func (v *traversal) misses(cover *geo.Box) bool {
	s := &v.leaves.bounds
	return s.MinX.IsEmpty() || s.MinY.IsEmpty() || s.MaxX.IsEmpty() || s.MaxY.IsEmpty() ||
		!(cover.MinX <= s.MinX.Hi && cover.MinY <= s.MinY.Hi && cover.MaxX >= s.MaxX.Lo && cover.MaxY >= s.MaxY.Lo)
}

// inside reports whether every box within cover passes the leaves' filter.
func (v *traversal) inside(cover *geo.Box) bool {
	s := &v.leaves.bounds
	return cover.MinX >= s.MaxX.Lo && cover.MaxX <= s.MinX.Hi && cover.MinY >= s.MaxY.Lo && cover.MaxY <= s.MinY.Hi
}

// judge asks the region's test about a stored box.
func (v *traversal) judge(box geo.Box) geo.Verdict {
	v.reader.Counts.BoxTests++
	return v.test(v.axis.cover(box))
}

func (v *traversal) read(id pager.PageID, level int) (node, error) {
	if v.visits--; v.visits < 0 {
		return node{}, v.reader.Tx().Corrupt(id, "the R*-tree reaches more nodes than the file has")
	}
	page, err := v.reader.Node(id, &v.class, level)
	if err == nil && int(page[levelAt]) == level {
		return v.node(page), nil
	}
	return node{}, cmp.Or(err, wrongLevel(v.reader.Tx(), id, level))
}

func (f *format) readNode(r *pager.Reader, id pager.PageID, level int) (node, error) {
	page, err := r.Node(id, &f.class, level)
	if err != nil {
		return node{}, err
	}
	if int(page[levelAt]) != level {
		return node{}, wrongLevel(r.Tx(), id, level)
	}
	return f.node(page), nil
}

func wrongLevel(tx *pager.Tx, id pager.PageID, level int) error {
	return tx.Corrupt(id, "an R*-tree node on level %d says that it is on another", level)
}

func (v *traversal) Stats() iostat.Counts { return v.reader.Counts }

func (v *traversal) close() {
	v.reader.Close()
	v.format, v.test = nil, nil
}

// visit is a node that a search has yet to read.
type visit struct {
	id     pager.PageID
	level  uint8
	inside bool // all below it is within the bounds
	sure   bool // all below it passes the test

	scouted bool
}

// search is a depth-first walk that stops at each leaf with hits.
type search struct {
	traversal
	stack   []visit
	matches []match
	hits    []index.Hit
	cursors index.Stock[index.Hit]
	err     error // of the first descent
}

// Searches are recycled, so that a query allocates nothing but its cursor.
var searches = sync.Pool{New: func() any { return new(search) }}

// Search yields each entry in the region once, in no set order.
func (t *Tree) Search(region index.Region) *index.Cursor[index.Hit] {
	if err := region.Check(); err != nil {
		return index.Failed[index.Hit](err)
	}
	// The first leaf is seldom in the processor's cache. Going down to it now
	// lets it arrive while the cursor is made.
	s := t.start(&region)
	s.err = s.toLeaf()
	cursor := s.cursors.NewCursor(t.tx, s)
	if cursor.Err() == nil { // or it has closed s
		s.scoutLeaves()
	}
	return cursor
}

// Count returns the number of entries in the region. Of a leaf that lies wholly
// in it, it reads the header alone.
func (t *Tree) Count(region index.Region) (count int64, work iostat.Counts, err error) {
	if err := region.Check(); err != nil {
		return 0, work, err
	}
	s := t.start(&region)
	defer s.Close()
	for {
		n, v, err := s.nextLeaf()
		switch {
		case n.page == nil:
			return count, s.Stats(), err
		case !v.sure:
			count += int64(len(s.collect(n, v)))
		case v.inside:
			count += int64(n.count())
		default:
			for _, m := range s.find(n, &s.leaves, false) {
				count += int64(bits.OnesCount8(m.mask()))
			}
		}
	}
}

func (t *Tree) start(region *index.Region) *search {
	s := searches.Get().(*search)
	s.open(t, region)
	if most := t.layouts[pointShape].blocks; len(s.matches) < most {
		s.matches, s.hits = make([]match, most), make([]index.Hit, most*blockSlots)
	}
	s.stack, s.err = s.stack[:0], nil
	if t.entries > 0 && !s.misses(&t.bounds) {
		s.push(&t.bounds, visit{id: t.root, level: uint8(t.height - 1), sure: s.test == nil})
	}
	return s
}

// push schedules a node with that box, unless the test rules it out.
func (s *search) push(box *geo.Box, v visit) bool {
	if v.inside = v.inside || s.inside(box); !v.sure {
		verdict := s.judge(*box)
		if verdict == geo.Never {
			return false
		}
		v.sure = verdict == geo.Always
	}
	s.stack = append(s.stack, v)
	return true
}

func (s *search) Fill() ([]index.Hit, error) {
	for {
		n, v, err := s.nextLeaf()
		if n.page == nil {
			return nil, err
		}
		if hits := s.collect(n, v); len(hits) > 0 {
			return hits, nil
		}
	}
}

// toLeaf goes down until a leaf is on top of the stack, or that is empty.
func (s *search) toLeaf() error {
	for top := len(s.stack) - 1; top >= 0 && s.stack[top].level > 0; top = len(s.stack) - 1 {
		v := s.stack[top]
		s.stack = s.stack[:top]
		n, err := s.read(v.id, int(v.level))
		if err != nil {
			return err
		}
		s.descend(n, v)
	}
	return nil
}

// nextLeaf returns a leaf that may have hits, or at the end one with no page.
func (s *search) nextLeaf() (node, visit, error) {
	top := len(s.stack) - 1
	if s.err == nil && top >= 0 && s.stack[top].level > 0 {
		s.err = s.toLeaf()
		top = len(s.stack) - 1
	}
	if s.err != nil {
		return node{}, visit{}, s.err
	} else if top < 0 {
		return node{}, visit{}, s.reader.Tx().Err()
	}
	if top > 0 {
		s.scoutLeaves()
	}
	v := s.stack[top]
	s.stack = s.stack[:top]
	n, err := s.read(v.id, 0)
	return n, v, err
}

// scoutLeaves starts to load the blocks of the next few leaves, so that their
// cache misses overlap.
func (s *search) scoutLeaves() {
	const ahead = 3
	for i := len(s.stack) - 1; i >= 0 && i >= len(s.stack)-ahead; i-- {
		if v := &s.stack[i]; !v.scouted && !v.inside && v.level == 0 {
			v.scouted = true
			s.scout(s.reader.Hint(v.id), &s.leaves)
		}
	}
}

// find returns the blocks of n that have items which pass f.
func (s *search) find(n node, f *filter, all bool) []match {
	if all {
		matches := s.matches[:n.blocks]
		for i, mask := range n.masks() {
			matches[i] = match(i<<8 | int(mask))
		}
		return matches
	}
	found, tested := n.match(f, s.matches)
	s.reader.Counts.BoxTests += int64(n.blocks + tested)
	return s.matches[:found]
}

func (s *search) descend(n node, v visit) {
	// Backward, so that children come off the stack in the order of the page.
	matches, reach := s.find(n, &s.inner, v.inside), &s.leaves.bounds
	for i := len(matches) - 1; i >= 0; i-- {
		for mask := matches[i].mask(); mask != 0; {
			bit := bits.Len8(mask) - 1
			mask &^= 1 << (bit & 7)
			slot := matches[i].block()*blockSlots + bit
			p := n.page[n.offset(slot):]
			child := visit{id: pager.PageID(le.Uint32(p[n.refsAt:])), level: v.level - 1, inside: v.inside, sure: v.sure}
			// One side shows that most children of a small search are not inside it.
			if v.sure && (v.inside || math.Float64frombits(le.Uint64(p)) < reach.MaxX.Lo) {
				s.stack = append(s.stack, child)
			} else if box := n.item(slot).box; !s.push(&box, child) {
				continue
			}
			if child.level == 0 {
				prefetch.Lines(s.reader.Hint(child.id), 4) // as far as the blocks' boxes
			}
		}
	}
}

func (s *search) collect(n node, v visit) []index.Hit {
	var ahead *byte
	if top := len(s.stack) - 1; top >= 0 && s.stack[top].inside {
		ahead = s.reader.Hint(s.stack[top].id)
	}
	matches := s.find(n, &s.leaves, v.inside)
	if len(matches) == 0 {
		return nil
	}
	hits := s.hits[:n.emit(matches, s.hits, ahead)]
	if !v.sure {
		hits = s.sift(hits)
	}
	if s.axis != BothAxes {
		for i := range hits {
			hits[i].Box = s.axis.known(hits[i].Box)
		}
	}
	return hits
}

// sift keeps the hits that the test does not rule out.
func (s *search) sift(hits []index.Hit) []index.Hit {
	kept := hits[:0]
	for _, h := range hits {
		if verdict := s.judge(h.Box); verdict != geo.Never {
			h.Sure = verdict == geo.Always
			kept = append(kept, h)
		}
	}
	return kept
}

func (s *search) Close() {
	s.close()
	searches.Put(s)
}
