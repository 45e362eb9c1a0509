package experiment_test

import (
	"context"
	"fmt"
	"log"

	"github.com/rhumbdb/rhumb"
	"github.com/rhumbdb/rhumb/geo"
	"github.com/rhumbdb/rhumb/index"
	"github.com/rhumbdb/rhumb/pager"
	"github.com/rhumbdb/rhumb/rstar"
	"github.com/rhumbdb/rhumb/tools/lab/experiment"
)

func lattice(side int) (records []rhumb.Record) {
	for i := range side * side {
		g, err := geo.NewPoint(float64(i%side), float64(i/side))
		if err != nil {
			log.Fatal(err)
		}
		records = append(records, rhumb.Record{ID: fmt.Sprint(i), Geometry: g})
	}
	return records
}

// A program measures a kind of its own beside the built-in ones. This one is
// only an R*-tree with tiny nodes; any index.Index will do.
func ExampleCompare() {
	tiny := index.Kind{Name: "tiny", Version: 1, Open: rstar.Kind().Open}
	tiny.Create = func(tx *pager.Tx, _ index.Params) (index.Index, error) {
		return rstar.Create(tx, rstar.Options{MaxEntries: 4})
	}
	report, err := experiment.Compare(context.Background(), experiment.Comparison{
		Records: lattice(30),
		Queries: []string{"SELECT id FROM data WHERE box_intersects(geom, $1)"},
		Runs:    20,
		Kinds:   []index.Kind{tiny},
		Indexes: []string{"rstar", "tiny"},
	})
	if err != nil {
		log.Fatal(err)
	}
	for _, ix := range report.Indexes {
		fmt.Println(ix.Name, "height:", ix.Info.Height, "rows:", ix.Queries[0].Rows, "agrees:", ix.Queries[0].Agrees)
	}
	// Output:
	// rstar height: 2 rows: 20 agrees: true
	// tiny height: 5 rows: 20 agrees: true
}
