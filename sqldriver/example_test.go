package sqldriver_test

import (
	"fmt"
	"log"

	"github.com/rhumbdb/rhumb"
	"github.com/rhumbdb/rhumb/geo"
	"github.com/rhumbdb/rhumb/sqldriver"
	"github.com/rhumbdb/rhumb/vfs/simfs"
)

func ExampleOpenDB() {
	store, err := rhumb.Open("example.rhumb", &rhumb.Options{FS: simfs.New()})
	if err != nil {
		log.Fatal(err)
	}
	db := sqldriver.OpenDB(store)

	var middle geo.Geometry
	var area float64
	row := db.QueryRow("SELECT centroid($1), area($1)", geo.Box{MaxX: 4, MaxY: 2})
	if err := row.Scan(sqldriver.Geometry(&middle), &area); err != nil {
		log.Fatal(err)
	}
	fmt.Println(middle, area)
	// Output: POINT(2 1) 8
}
