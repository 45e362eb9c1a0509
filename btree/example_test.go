package btree_test

import (
	"context"
	"fmt"
	"log"

	"github.com/rhumbdb/rhumb/btree"
	"github.com/rhumbdb/rhumb/pager"
	"github.com/rhumbdb/rhumb/vfs/simfs"
)

func Example() {
	p, err := pager.Open("rivers", &pager.Options{FS: simfs.New()})
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = p.Close() }()

	err = p.Update(context.Background(), func(tx *pager.Tx) error {
		tree, err := btree.Create(tx, btree.Options{})
		if err != nil {
			return err
		}
		for river, sea := range map[string]string{"Danube": "Black", "Po": "Adriatic", "Rhine": "North"} {
			if err := tree.Put([]byte(river), []byte(sea)); err != nil {
				return err
			}
		}
		cur := tree.Scan(btree.Range{From: []byte("P"), Reverse: true})
		for pair := range cur.All() {
			fmt.Printf("%s: %s\n", pair.Key, pair.Value)
		}
		return cur.Err()
	})
	if err != nil {
		log.Fatal(err)
	}
	// Output:
	// Rhine: North
	// Po: Adriatic
}
