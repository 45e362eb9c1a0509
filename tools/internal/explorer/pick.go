package explorer

import (
	"cmp"
	"fmt"
	"math"

	"github.com/rhumbdb/rhumb"
	"github.com/rhumbdb/rhumb/geo"
	"github.com/rhumbdb/rhumb/index"
)

type pickRequest struct {
	Collections []string // of two that are as good, the first wins
	At          geo.Point
	Reach       float64 // how far a click may miss, in the units of the coordinates
}

type feature struct {
	Collection, ID string
	Label, Type    string
	Center         geo.Point // its centroid
	Properties     []property
}

type property struct {
	Name  string
	Value cell
}

// A candidate is a record near a click.
type candidate struct {
	collection string
	ref        index.Ref
	area       bool
	distance   float64
	size       float64
}

// beats prefers points and lines to the areas under them, then the nearer,
// then the smaller.
func (a *candidate) beats(b *candidate) bool {
	if a.area != b.area {
		return b.area
	}
	return cmp.Or(cmp.Compare(a.distance, b.distance), cmp.Compare(a.size, b.size)) < 0
}

// pick returns the record under a click, or nil.
func pick(c call, in pickRequest) (*feature, error) {
	window := geo.Box{MinX: in.At.X - in.Reach, MinY: in.At.Y - in.Reach, MaxX: in.At.X + in.Reach, MaxY: in.At.Y + in.Reach}
	if !window.IsValid() {
		return nil, fmt.Errorf("%w: a click within %v of %v", rhumb.ErrInvalid, in.Reach, in.At)
	}
	best := candidate{area: true, distance: math.Inf(1)}
	var shape geo.Shape
	for _, name := range in.Collections {
		records, info, err := c.open(name)
		if err != nil {
			return nil, err
		}
		_, err = eachEntry(records, info, window, func(e index.Entry) error {
			b := e.Box
			next := candidate{collection: name, ref: e.Ref, distance: b.Distance(in.At.Box()), size: b.MaxX - b.MinX + b.MaxY - b.MinY}
			if !b.IsPoint() && next.beats(&best) {
				record, err := records.Fetch(e.Ref)
				if err != nil {
					return err
				}
				shape.Reset(record.Geometry)
				next.area, next.distance = geo.Plane.Area(record.Geometry) > 0, geo.Plane.DistanceFrom(in.At, &shape)
			}
			if next.distance <= in.Reach && next.beats(&best) {
				best = next
			}
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	if best.distance > in.Reach {
		return nil, nil
	}
	return c.describe(best.collection, best.ref)
}

func (c call) describe(name string, ref index.Ref) (*feature, error) {
	records, err := c.Collection(name)
	if err != nil {
		return nil, err
	}
	record, err := records.Fetch(ref)
	if err != nil {
		return nil, err
	}
	f := &feature{Collection: name, ID: record.ID, Label: record.ID, Type: record.Geometry.Type().String()}
	if center, ok := record.Geometry.Centroid(); ok && center.Box().IsValid() {
		f.Center = center
	}
	var columns []string
	for column, value := range record.Properties.All() {
		if len(columns) == 1000 {
			break
		}
		columns = append(columns, column)
		f.Properties = append(f.Properties, property{column, cellOf(value, 4000)})
	}
	if column, ok := labelColumn(columns); ok && !record.Properties.Get(column).IsNull() {
		f.Label = cellOf(record.Properties.Get(column), 200).Text
	}
	return f, nil
}

type outlineRequest struct {
	Collection, ID string
	View           view
}

// drawOutline draws one record.
func drawOutline(c call, in outlineRequest) (out sketch, err error) {
	records, err := c.Collection(in.Collection)
	if err = cmp.Or(err, in.View.prepare()); err != nil {
		return out, err
	}
	record, err := records.Get(in.ID)
	if err == nil && !record.Geometry.IsNull() {
		out.add(&in.View, record.Geometry)
	}
	return out, err
}
