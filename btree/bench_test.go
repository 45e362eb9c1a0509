package btree

import (
	"encoding/binary"
	"testing"

	"github.com/rhumbdb/rhumb/pager"
)

const benchKeys = 1 << 20

// scrambled writes the i-th of a series of random 16-byte keys.
func scrambled(key *[16]byte, i int) []byte {
	x := uint64(i%benchKeys+1) * 0x9e3779b97f4a7c15
	binary.BigEndian.PutUint64(key[:], (x^x>>29)*0xbf58476d1ce4e5b9)
	return key[:]
}

func BenchmarkMillion(b *testing.B) {
	p := openPager(b, pager.Options{CacheBytes: 512 << 20})
	tree, value := create(b, p, 0), make([]byte, 32)
	var key [16]byte
	for i := range benchKeys {
		must(b, tree.Put(scrambled(&key, i), value))
	}
	b.Run("overwrite", func(b *testing.B) {
		for i := range b.N {
			if err := tree.Put(scrambled(&key, i), value); err != nil {
				b.Fatal(err)
			}
		}
	})
	tree = reopen(b, p, tree, false)
	must(b, tree.Check())
	b.Run("get", func(b *testing.B) {
		for i := range b.N {
			if _, found, err := tree.Get(scrambled(&key, i)); !found {
				b.Fatal(err)
			}
		}
	})
	b.Run("scan", func(b *testing.B) {
		for n := 0; n < b.N; {
			cur := tree.Scan(Range{})
			for ; n < b.N && cur.Next(); n++ {
				key[0] += cur.Item().Value[0]
			}
			cur.Close()
		}
	})
}
