package index

import (
	"fmt"
	"math"

	"github.com/rhumbdb/rhumb/geo"
)

// Region is what a search looks for: the entries whose box is in Bounds and
// for which Test does not answer Never. An index knows nothing else of
// directions, cones or distances.
type Region struct {
	Bounds geo.Bounds

	// Test, if it is not nil, judges everything that lies within a box. It
	// is given the boxes of entries and of nodes, and a node's may be
	// infinite. Never or Always for a box must hold for every box inside it,
	// since the index then tests none of those. A kind whose entries lack the
	// whole box tests a box that covers it, and so may yield more entries.
	Test func(cover geo.Box) geo.Verdict
}

// Everywhere returns the region that holds every entry.
func Everywhere() Region { return Region{Bounds: geo.Unbounded()} }

// Window returns the region of the entries that share a point with b.
func Window(b geo.Box) Region { return Region{Bounds: geo.Intersecting(b)} }

// Check returns an error if r has a NaN, with which it would match nothing.
func (r *Region) Check() error {
	s := &r.Bounds
	if hasNaN(s.MinX) || hasNaN(s.MinY) || hasNaN(s.MaxX) || hasNaN(s.MaxY) {
		return fmt.Errorf("search region: %w: a bound is NaN", ErrInvalid)
	}
	return nil
}

func hasNaN(i geo.Interval) bool { return math.IsNaN(i.Lo) || math.IsNaN(i.Hi) }

// Metric orders a nearest search.
type Metric struct {
	// From is the box that distances are measured from.
	From geo.Box

	// Bound, if it is not nil, takes the place of From.Distance. It gives a
	// lower bound on the distance to anything within a box, which may be
	// infinite. It must be no greater for a box than for a box inside it.
	Bound func(cover geo.Box) float64
}

// Near returns the metric of distance on a plane from p.
func Near(p geo.Point) Metric { return Metric{From: p.Box()} }

// Distance returns the metric's value for a box.
func (m *Metric) Distance(b geo.Box) float64 {
	if m.Bound != nil {
		return m.Bound(b)
	}
	return m.From.Distance(b)
}

// Check returns an error unless m measures from a finite box.
func (m *Metric) Check() error {
	if !m.From.IsValid() {
		return fmt.Errorf("nearest search: %w: %v is not a finite place", ErrInvalid, m.From)
	}
	return nil
}
