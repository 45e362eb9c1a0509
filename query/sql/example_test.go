package sql_test

import (
	"context"
	"fmt"
	"log"

	"github.com/rhumbdb/rhumb"
	"github.com/rhumbdb/rhumb/geo"
	"github.com/rhumbdb/rhumb/query/sql"
	"github.com/rhumbdb/rhumb/vfs/simfs"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func Example() {
	db, err := rhumb.Open("cities.rhumb", &rhumb.Options{FS: simfs.New()})
	check(err)
	defer func() { check(db.Close()) }()

	check(db.Update(context.Background(), func(tx *rhumb.Tx) error {
		cities, err := tx.CreateCollection("cities", rhumb.CollectionOptions{Space: geo.LonLat})
		check(err)
		for name, at := range map[string]geo.Point{"Vaduz": {X: 9.52, Y: 47.14}, "Paris": {X: 2.35, Y: 48.86}, "Prague": {X: 14.42, Y: 50.09}} {
			g, err := geo.NewPoint(at.X, at.Y)
			check(err)
			check(cities.Put(rhumb.Record{ID: name, Geometry: g}))
		}

		bern := geo.Point{X: 7.45, Y: 46.95}
		rows, err := tx.Query(`SELECT id, round(distance(geom, $1) / 1km) FROM cities
			WHERE strong_north_east(geom, $1) ORDER BY distance(geom, $1) LIMIT 5`, bern)
		check(err)
		for row := range rows.All() {
			fmt.Println(row[0], row[1].Float())
		}
		return rows.Err()
	}))
	// Output:
	// Vaduz 158
	// Prague 620
}

func ExampleParse() {
	_, err := sql.Parse("SELECT id FROM cities WHERE (population > 1e6")
	fmt.Println(err)
	// Output:
	// line 1, column 29: this bracket is not closed
	//   SELECT id FROM cities WHERE (population > 1e6
	//                               ^
}

func ExampleSplit() {
	statements, rest := sql.Split("SELECT ';'; SELECT 2; SELECT")
	fmt.Printf("%q %q\n", statements, rest)
	// Output: ["SELECT ';'" "SELECT 2"] "SELECT"
}
