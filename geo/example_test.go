package geo_test

import (
	"fmt"
	"log"

	"github.com/rhumbdb/rhumb/geo"
)

func shape(wkt string) *geo.Shape {
	g, err := geo.ParseWKT(wkt)
	if err != nil {
		log.Fatal(err)
	}
	return geo.Prepare(g)
}

func ExampleParseGeoJSON() {
	g, err := geo.ParseGeoJSON([]byte(`{"type": "LineString", "coordinates": [[0, 0, 5], [3, 4, 6]]}`))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(g, g.Box(), geo.Plane.Length(g))
	// Output: LINESTRING Z (0 0 5,3 4 6) (0, 0)-(3, 4) 5
}

func ExampleRelate() {
	field, road := shape("POLYGON((0 0,4 0,4 4,0 4,0 0))"), shape("LINESTRING(2 2,9 2)")
	fmt.Println(geo.Relate(road, field), geo.Crosses.Holds(road, field), geo.Within.Holds(road, field))
	// Output: 1010F0212 true false
}

func ExampleDirection_Holds() {
	lake, wood := shape("POLYGON((0 0,4 0,2 3,0 0))"), shape("POLYGON((3 2,7 2,7 6,3 2))")
	for _, d := range geo.Directions() {
		if d.Holds(wood, lake) {
			fmt.Println(d)
		}
	}
	// Output:
	// weak_north
	// weak_east
	// weak_north_east
}

func ExampleTiling_Tiles() {
	house, road := shape("POLYGON((0 0,2 0,2 2,0 2,0 0))"), shape("LINESTRING(-1 3,1 3)")
	fmt.Println(geo.NewTiling(house.Box()).Tiles(road))
	fmt.Println(geo.NewTurnedTiling(geo.Plane, house, 90).Tiles(road).Turned())
	// Output:
	// NW,N
	// EL,LB
}

func ExampleCone() {
	ahead, err := geo.NewCone(geo.LonLat, geo.Point{X: 179, Y: 0}, 90, 20)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(ahead.Holds(shape("POINT(-170 1)")), ahead.Holds(shape("POINT(170 1)")))
	// Output: true false
}

func ExampleOpenShape() {
	beam := geo.NewHalfStrip(geo.Point{X: 0, Y: 1}, geo.Point{X: 1, Y: 0}, geo.NewHeading(45))
	fmt.Println(beam.Intersects(shape("POINT(50 50)")), beam.Intersects(shape("LINESTRING(0 5,5 9)")))
	// Output: true false
}

func ExampleSpace_Distance() {
	metres := geo.LonLat.Distance(shape("POINT(179.9 0)"), shape("LINESTRING(-179.9 -1,-179.9 1)"))
	fmt.Printf("%.0f m\n", metres)
	// Output: 22239 m
}
