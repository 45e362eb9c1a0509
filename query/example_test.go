package query_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"slices"

	"github.com/rhumbdb/rhumb"
	"github.com/rhumbdb/rhumb/geo"
	"github.com/rhumbdb/rhumb/query"
)

// withHouses runs f on a new collection of five houses.
func withHouses(f func(houses *rhumb.Collection) error) {
	dir := must(os.MkdirTemp("", "rhumb"))
	db := must(rhumb.Open(filepath.Join(dir, "town.rhumb"), nil))
	err := db.Update(context.Background(), func(tx *rhumb.Tx) error {
		houses := must(tx.CreateCollection("houses", rhumb.CollectionOptions{}))
		for i, at := range []geo.Point{{X: 1, Y: 1}, {X: 2, Y: 5}, {X: 5, Y: 5}, {X: 6, Y: 5}, {X: 9, Y: 9}} {
			price := must(query.MarshalProperties(map[string]int{"price": 100 * (i + 1)}))
			if err := houses.Put(rhumb.Record{ID: "abcde"[i : i+1], Geometry: point(at), Properties: price}); err != nil {
				return err
			}
		}
		return f(houses)
	})
	if err := errors.Join(err, db.Close(), os.RemoveAll(dir)); err != nil {
		log.Fatal(err)
	}
}

func ExampleDirection() {
	withHouses(func(houses *rhumb.Collection) error {
		lake, here := geo.Box{MinX: 2, MinY: 1, MaxX: 4, MaxY: 3}, geo.Point{X: 9, Y: 1}
		cur := houses.Nearest(here, query.Direction(geo.StrongNorthEast, lake))
		defer cur.Close()
		for n := 0; n < 2 && cur.Next(); n++ {
			fmt.Printf("%s %.1f\n", cur.Item().ID, cur.Item().Distance)
		}
		return cur.Err()
	})
	// Output:
	// d 5.0
	// c 5.7
}

func ExampleDistance() {
	withHouses(func(houses *rhumb.Collection) error {
		work, school := geo.Point{X: 6, Y: 6}, geo.Point{X: 0, Y: 3}
		cur := houses.Search(query.And(
			query.Distance(work).Less(query.Distance(school).Times(0.5)),
			query.Property("price").Less(400),
		))
		for row := range cur.All() {
			fmt.Println(row.ID, row.Properties.Get("price"))
		}
		return cur.Err()
	})
	// Output: c 300
}

func ExampleOther() {
	withHouses(func(houses *rhumb.Collection) error {
		// Each house, with those up to 3 away that lie to its east.
		on := query.And(query.DWithin(query.Other(), 3), query.Direction(geo.StrongWest, query.Other()))
		var lines []string
		cur := houses.Join(houses, on)
		for pair := range cur.All() {
			lines = append(lines, pair.Left.ID+"-"+pair.Right.ID)
		}
		slices.Sort(lines)
		fmt.Println(lines)
		return cur.Err()
	})
	// Output: [b-c c-d]
}

func ExampleNearestPartners() {
	withHouses(func(houses *rhumb.Collection) error {
		dearer := query.Property("price").Less(query.Property("price").OfOther())
		cur := houses.Join(houses, query.And(query.ID().Equal("a"), dearer), query.NearestPartners(2))
		for pair := range cur.All() {
			fmt.Printf("%s %.1f\n", pair.Right.ID, pair.Distance)
		}
		return cur.Err()
	})
	// Output:
	// b 4.1
	// c 5.7
}
