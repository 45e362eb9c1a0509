package twodr_test

import (
	"context"
	"fmt"
	"log"

	"github.com/rhumbdb/rhumb/geo"
	"github.com/rhumbdb/rhumb/index"
	"github.com/rhumbdb/rhumb/pager"
	"github.com/rhumbdb/rhumb/twodr"
	"github.com/rhumbdb/rhumb/vfs/simfs"
)

// A node keeps its entries' directions from each other.
func ExampleTree_Grid() {
	file, err := pager.Open("grid.db", &pager.Options{FS: simfs.New()})
	if err != nil {
		log.Fatal(err)
	}
	if err := file.Update(context.Background(), showRoot); err != nil {
		log.Fatal(err)
	}
	if err := file.Close(); err != nil {
		log.Fatal(err)
	}
	// Unordered output:
	// Lisbon in column 0, row 0
	// Rome in column 1, row 1
	// Oslo in column 1, row 2
}

func showRoot(tx *pager.Tx) error {
	tree, err := twodr.Create(tx, twodr.Options{Columns: 3, Rows: 3})
	if err != nil {
		return err
	}
	names := []string{"Lisbon", "Rome", "Oslo"}
	for i, at := range []geo.Point{{X: -9.1, Y: 38.7}, {X: 12.5, Y: 41.9}, {X: 10.8, Y: 59.9}} {
		if err := tree.Insert(index.Entry{Box: at.Box(), Ref: index.Ref(i)}); err != nil {
			return err
		}
	}
	var reader pager.Reader
	reader.Open(tx)
	defer reader.Close()
	grid, err := tree.Grid(&reader, tree.Roots()[0])
	for _, cell := range grid.Cells {
		fmt.Printf("%s in column %d, row %d\n", names[cell.Ref], cell.Column, cell.Row)
	}
	return err
}
