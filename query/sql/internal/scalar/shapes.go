package scalar

import (
	"fmt"
	"unicode/utf8"

	"github.com/rhumbdb/rhumb/geo"
	"github.com/rhumbdb/rhumb/query"
)

func point(_ Context, args []query.Value) (query.Value, error) {
	g, err := geo.NewPoint(args[0].Float(), args[1].Float())
	return query.GeometryValue(g), err
}

func box(c Context, args []query.Value) (query.Value, error) {
	return query.BoxValue(c.Space, geo.Box{
		MinX: args[0].Float(), MinY: args[1].Float(), MaxX: args[2].Float(), MaxY: args[3].Float(),
	})
}

func geometry(v query.Value) (query.Value, error) {
	switch v.Kind() {
	case query.KindGeometry:
		return v, nil
	case query.KindText, query.KindJSON:
		return Read(v, Geometry)
	}
	return query.Value{}, fmt.Errorf("a geometry is made from WKT or GeoJSON, not %s", Describe(v))
}

func centroid(v query.Value) (query.Value, error) {
	p, ok := v.Geometry().Centroid()
	if !ok {
		return query.Value{}, nil
	}
	g, err := geo.NewPoint(p.X, p.Y)
	return query.GeometryValue(g), err
}

func envelope(v query.Value) (query.Value, error) {
	return query.GeometryValue(v.Geometry().Envelope()), nil
}

func measure(f func(geo.Space, geo.Geometry) float64) evalFunc {
	return func(c Context, args []query.Value) (query.Value, error) {
		g := args[0].Geometry()
		if g.IsEmpty() {
			return query.Value{}, nil
		}
		return query.FloatValue(f(c.Space, g)), c.Space.Check(g)
	}
}

// length measures a geometry, or counts the characters of text.
func length(c Context, args []query.Value) (query.Value, error) {
	if args[0].Kind() == query.KindGeometry {
		return measure(geo.Space.Length)(c, args)
	}
	return query.IntValue(int64(utf8.RuneCountInString(args[0].String()))), nil
}

func asGeoJSON(v query.Value) (query.Value, error) {
	return query.TextValue(string(v.Geometry().AppendGeoJSON(nil))), nil
}

func geometryType(v query.Value) (query.Value, error) {
	return query.TextValue("ST_" + v.Geometry().Type().String()), nil
}

func isEmpty(v query.Value) (query.Value, error) {
	return query.BoolValue(v.Geometry().IsEmpty()), nil
}

func countPoints(v query.Value) (query.Value, error) {
	var n int64
	for path := range v.Geometry().Paths() {
		n += int64(path.Len())
	}
	return query.IntValue(n), nil
}
