package explorer

import (
	"cmp"
	"errors"
	"sync"

	"github.com/rhumbdb/rhumb/geo"
	"github.com/rhumbdb/rhumb/pager"
	"github.com/rhumbdb/rhumb/query/sql"
)

// A result is kept so that it can be drawn for each view without running its
// statement again. Once on the shelf it never changes.
type result struct {
	id         int64
	rows       []sql.Row
	shapes     []geo.Geometry // of the first rows
	references []geo.Geometry
	visited    pageSet
	snapshot   uint64 // the commit that visited is true of
}

type pageSet map[pager.PageID]bool

// A trace gathers the index pages that are read between start and stop.
type trace struct {
	mu    sync.Mutex
	pages pageSet
}

func (t *trace) start() { t.swap(pageSet{}) }

func (t *trace) stop() pageSet { return t.swap(nil) }

func (t *trace) swap(next pageSet) pageSet {
	t.mu.Lock()
	defer t.mu.Unlock()
	last := t.pages
	t.pages = next
	return last
}

func (t *trace) add(a pager.Access) {
	if a.Level < 0 {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.pages != nil {
		t.pages[a.Page] = true
	}
}

var errForgotten = errors.New("the result is out of date; run the statement again")

// A shelf holds the last few results.
type shelf struct {
	mu      sync.Mutex
	count   int64
	results [4]*result
}

func (s *shelf) put(r *result) int64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.count++
	r.id, s.results[s.count%int64(len(s.results))] = s.count, r
	return r.id
}

func (s *shelf) get(id int64) (*result, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, r := range s.results {
		if r != nil && r.id == id {
			return r, nil
		}
	}
	return nil, errForgotten
}

type resultRequest struct {
	Result int64
	View   view
	Colour *int // the column to colour by
	Row    *int // the row to pick out
}

type lit struct {
	legend
	Classes         []sketch // one for each of the legend's labels, or just one
	References, Row sketch
}

func (s *server) drawResult(_ call, in resultRequest) (out lit, err error) {
	v := &in.View
	r, err := s.results.get(in.Result)
	if err = cmp.Or(err, v.prepare()); err != nil {
		return out, err
	}
	classOf := func(sql.Row) int { return 0 }
	if in.Colour != nil && len(r.rows) > 0 && uint(*in.Colour) < uint(len(r.rows[0])) {
		out.legend, classOf = classify(r.rows, *in.Colour)
	}
	out.Classes = make([]sketch, max(len(out.Labels), 1))
	taken, vertices := v.newRaster(), 0
	for i, g := range r.shapes {
		b := g.Box()
		if !b.Intersects(v.Box) {
			continue
		}
		class := &out.Classes[classOf(r.rows[i])]
		if v.size(b) >= cellSide && vertices < maxVertices {
			vertices -= class.vertices
			class.add(v, g)
			vertices += class.vertices
			continue
		}
		// One dot stands for all the small shapes in a cell.
		at := v.pixels(b).Center()
		if cell := &taken.Cells[int(at.Y)/cellSide*taken.Columns+int(at.X)/cellSide]; *cell == 0 {
			*cell, class.Dots = 1, class.Dots.to(at)
		}
	}
	for _, g := range r.references {
		out.References.add(v, g)
	}
	if in.Row != nil && uint(*in.Row) < uint(len(r.shapes)) {
		out.Row.add(v, r.shapes[*in.Row])
	}
	return out, nil
}
