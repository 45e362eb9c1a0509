package geo

import (
	"encoding/hex"
	"errors"
	"math"
	"strings"
	"testing"
)

func wkt(t testing.TB, text string) Geometry {
	t.Helper()
	g, err := ParseWKT(text)
	if err != nil {
		t.Fatal(err)
	}
	return g
}

var sampleWKT = []string{
	"POINT(1 2)", "POINT EMPTY", "POINT Z (1 2 3)", "POINT ZM (-0 5e-324 1e+300 0.1)",
	"LINESTRING(0 0,16777217 1)", "LINESTRING EMPTY", "LINESTRING Z (0 0 NaN,1 1 2)",
	"POLYGON((0 0,9 0,9 9,0 0),(5 1,8 1,8 4,5 1))", "POLYGON EMPTY", "POLYGON(EMPTY)",
	"MULTIPOINT((1 2),EMPTY)", "MULTILINESTRING((0 0,1 1),(2 2,3 3))", "MULTIPOLYGON EMPTY",
	"MULTIPOLYGON(((0 0,1 0,1 1,0 0)),EMPTY)", "GEOMETRYCOLLECTION EMPTY",
	"GEOMETRYCOLLECTION Z (POINT(1 2),GEOMETRYCOLLECTION Z (MULTIPOINT Z ((1 2 3))))",
}

func TestFormatsRoundTrip(t *testing.T) {
	for _, text := range sampleWKT {
		g := wkt(t, text)
		if g.String() != text {
			t.Errorf("%s prints as %s", text, g)
		}
		if back, err := ParseWKB(g.WKB()); back != g {
			t.Errorf("%s through WKB: %v, %v", text, back, err)
		}
		if back, err := ParseGeoJSON(g.AppendGeoJSON(nil)); back != g {
			t.Errorf("%s through %s: %v, %v", text, g.AppendGeoJSON(nil), back, err)
		}
		if back, err := g.Transform(func(p Point) Point { return p }); back != g {
			t.Errorf("%s through Transform: %v, %v", text, back, err)
		}
	}
}

// parseAny reads GeoJSON, WKB in hex, or WKT.
func parseAny(text string) (Geometry, error) {
	if strings.HasPrefix(text, "{") {
		return ParseGeoJSON([]byte(text))
	}
	if wkb, err := hex.DecodeString(text); err == nil {
		return ParseWKB(wkb)
	}
	return ParseWKT(text)
}

func TestOtherSpellings(t *testing.T) {
	for text, want := range map[string]string{
		"srid=4326; point(1 2 3)":                                            "POINT Z (1 2 3)",
		"POINTM(1 2 3)":                                                      "POINT M (1 2 3)",
		"GEOMETRYCOLLECTION M (POINT(1 2 3))":                                "GEOMETRYCOLLECTION M (POINT M (1 2 3))",
		"LINEARRING(0 0,1 0,1 1,0 0)":                                        "LINESTRING(0 0,1 0,1 1,0 0)",
		"MULTIPOINT(EMPTY, 1 2 3, 4 5 6)":                                    "MULTIPOINT Z (EMPTY,(1 2 3),(4 5 6))",
		"POLYGON((0 0,1 0,1 1))":                                             "POLYGON((0 0,1 0,1 1,0 0))",
		"00000000013ff00000000000004000000000000000":                         "POINT(1 2)",
		"01010000a0e6100000000000000000f03f00000000000000400000000000000840": "POINT Z (1 2 3)",
		`{"coordinates":[[[0,0],[1,0],[1,1]]],"bbox":[0],"type":"Polygon"}`:  "POLYGON((0 0,1 0,1 1,0 0))",
		`{"type":"Feature","geometry":{"type":"Point","coordinates":[1,2]}}`: "POINT(1 2)",
	} {
		if g, err := parseAny(text); g.String() != want {
			t.Errorf("%s: got %v, %v; want %s", text, g, err, want)
		}
	}
}

func TestBadInputNamesCauseAndPlace(t *testing.T) {
	const deep = 100_000
	for text, want := range map[string]string{
		"POINT(1)":              "character 8: expected a number",
		"POINT(1 NaN)":          "character 9: NaN is not finite",
		"POINT(1 2) x":          "character 12: expected the end",
		"POINT(1 2,3 4)":        "one position",
		"LINESTRING(0 0,1 1 1)": "has 3 numbers",
		"CIRCLE(1 2)":           "character 1: expected a type",
		"010200000000ca9a3b":    "byte 5: a count of 1000000000",
		"010800000000000000":    "byte 1: type 8",
		"0101000000000000000000f07f0000000000000040":           "byte 5: position (+Inf, 2) is not finite",
		"010400000001000000010200000000000000":                 "a LineString inside a MultiPoint",
		`{"type":"Polygon","coordinates":[[[0,0],[1,"a"]]]}`:   `coordinates[0][1]: expected a number, found "a"`,
		`{"type":"Point","coordinates":[1e999,0]}`:             "1e999 is not finite",
		`{"type":"Point","coordinates":[1,`:                    "ends too soon",
		`{"type":"GeometryCollection","geometries":[{"a":1}]}`: `geometries[0]: a geometry needs a "type"`,
		strings.Repeat("GEOMETRYCOLLECTION(", deep):            "200 deep",
		strings.Repeat("010700000001000000", deep):             "200 deep",
		strings.Repeat(`{"geometries":[`, deep):                "200 deep",
	} {
		_, err := parseAny(text)
		if !errors.Is(err, ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60s: got %v, want %q", text, err, want)
		}
	}
	if _, err := NewPoint(math.NaN(), 0); !errors.Is(err, ErrInvalid) {
		t.Errorf("NaN point: %v", err)
	}
	if err := LonLat.Check(wkt(t, "POINT(40 -100)")); err == nil || !strings.Contains(err.Error(), "swapped") {
		t.Errorf("swapped axes: %v", err)
	}
}

func TestTransform(t *testing.T) {
	g := wkt(t, "GEOMETRYCOLLECTION(POINT EMPTY,LINESTRING M (1 2 3,4 5 6))")
	got := must(g.Transform(func(p Point) Point { return Point{p.Y, -p.X} }))
	if want := "GEOMETRYCOLLECTION M (POINT EMPTY,LINESTRING M (2 -1 3,5 -4 6))"; got.String() != want {
		t.Errorf("got %v, want %s", got, want)
	}
	_, err := g.Transform(func(p Point) Point { return Point{1 / (p.X - 4), 0} })
	if !errors.Is(err, ErrInvalid) || !strings.Contains(err.Error(), "(4, 5)") {
		t.Errorf("an infinite result: %v", err)
	}
}

func TestHalves(t *testing.T) {
	for _, b := range []Box{{170, -5, -170, 5}, {180, 0, -170, 5}, {170, 5, -170, 5}} {
		g, err := LonLat.NewBox(b)
		west, east, ok := g.Halves()
		if !ok || west != (Box{b.MinX, b.MinY, 180, b.MaxY}) || east != (Box{-180, b.MinY, b.MaxX, b.MaxY}) {
			t.Errorf("%v: %v %v %v, %v", b, west, east, ok, err)
		}
		if _, err := Plane.NewBox(b); err == nil {
			t.Errorf("%v was accepted on a plane", b)
		}
	}
	if _, _, ok := wkt(t, "MULTIPOINT(180 0,-180 1)").Halves(); ok {
		t.Error("two stray points passed for a box")
	}
}

func TestFetchAllocatesNothing(t *testing.T) {
	for _, text := range sampleWKT {
		g := wkt(t, text)
		want := g.Box()
		if n := testing.AllocsPerRun(10, func() {
			if back, err := FromWKB(g.RawWKB()); err != nil || back.Box() != want {
				t.Fatal(text, err)
			}
		}); n != 0 {
			t.Errorf("%s: %v allocations", text, n)
		}
	}
}
