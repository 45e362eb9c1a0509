package rhumb_test

import (
	"context"
	"fmt"
	"log"
	"strconv"

	"github.com/rhumbdb/rhumb"
	"github.com/rhumbdb/rhumb/geo"
	"github.com/rhumbdb/rhumb/query"
	"github.com/rhumbdb/rhumb/vfs/simfs"
)

// inMemory runs f in a new database on a simulated disk.
func inMemory(f func(*rhumb.Tx) error) {
	db, err := rhumb.Open("example.rhumb", &rhumb.Options{FS: simfs.New()})
	if err == nil {
		err = db.Update(context.Background(), f)
	}
	if err == nil {
		err = db.Close()
	}
	if err != nil {
		log.Fatal(err)
	}
}

func ExampleCollection_Load() {
	inMemory(func(tx *rhumb.Tx) error {
		posts, err := tx.CreateCollection("posts", rhumb.CollectionOptions{})
		if err != nil {
			return err
		}
		err = posts.Load(nil, func(l *rhumb.Loader) error {
			for i := range 10_000 {
				at, err := geo.NewPoint(float64(i%100), float64(i/100))
				if err != nil {
					return err
				}
				if err := l.Add(rhumb.Record{ID: strconv.Itoa(i), Geometry: at}); err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
		n, err := posts.Count(query.Direction(geo.StrongNorthEast, geo.Point{X: 89, Y: 94}))
		fmt.Println(n, "of", posts.Len())
		return err
	})
	// Output: 50 of 10000
}

func ExampleBucket_Scan() {
	inMemory(func(tx *rhumb.Tx) error {
		ports, err := tx.EnsureBucket("ports")
		if err != nil {
			return err
		}
		for code, name := range map[string]string{"NLRTM": "Rotterdam", "DEHAM": "Hamburg", "NLAMS": "Amsterdam"} {
			if err := ports.Put([]byte(code), []byte(name)); err != nil {
				return err
			}
		}
		dutch := ports.Scan(rhumb.Range{From: []byte("NL"), To: []byte("NM")})
		for pair := range dutch.All() {
			fmt.Printf("%s %s\n", pair.Key, pair.Value)
		}
		return dutch.Err()
	})
	// Output:
	// NLAMS Amsterdam
	// NLRTM Rotterdam
}
