package shapecache

import (
	"sync"
	"testing"

	"github.com/rhumbdb/rhumb/geo"
)

func TestCollidingKeysStayApart(t *testing.T) {
	c, shape := New(1<<20), new(geo.Shape)
	defer c.Close()
	key := Key{Version: 1, Ref: 2}
	twin := Key{Ref: key.hash()}
	c.Put(key, shape)
	c.shapes.Wait()
	if c.Get(key) != shape || c.Get(twin) != nil {
		t.Errorf("got %p and %p, want %p and nil", c.Get(key), c.Get(twin), shape)
	}
}

func TestCloseRacesWithPut(t *testing.T) {
	for range 20 {
		c := New(1 << 16)
		var wg sync.WaitGroup
		wg.Go(func() {
			for i := range uint64(200) {
				c.Put(Key{1, i}, new(geo.Shape))
			}
		})
		wg.Go(c.Close)
		wg.Wait()
		if c.shapes != nil || c.Get(Key{1, 199}) != nil {
			t.Fatal("a closed cache is running")
		}
	}
}
