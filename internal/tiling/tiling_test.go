package tiling

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/rhumbdb/rhumb/geo"
	"github.com/rhumbdb/rhumb/index"
	"github.com/rhumbdb/rhumb/vfs"
	"github.com/rhumbdb/rhumb/vfs/simfs"
)

type disk struct{ *simfs.FS }

func (d disk) Temp() (vfs.File, error) { return d.FS.Temp("") }
func (d disk) Err() error              { return nil }

var centres = Order{Lower: 0.5, Upper: 0.5, Mix: 3}

func fill(t *testing.T, d disk, entries []index.Entry, memory int) (*Set, error) {
	s := New(d, centres, memory)
	t.Cleanup(s.Close)
	return s, s.Fill(index.Slice(entries), func(geo.Box) {})
}

// tile cuts a range at random down to pieces of 5, checks each cut, and
// returns the entries in their final order.
func tile(t *testing.T, s *Set, rng *rand.Rand, from, to int64) []index.Entry {
	if to-from <= 5 {
		entries, err := s.Entries(from, to)
		if err != nil {
			t.Fatal(err)
		}
		return slices.Clone(entries)
	}
	at := from + 1 + rng.Int64N(to-from-1)
	axis, key, err := s.Cut(from, at, to)
	if err != nil {
		t.Fatal(err)
	}
	entries := append(tile(t, s, rng, from, at), tile(t, s, rng, at, to)...)
	for i, e := range entries {
		if before := centres.Key(&e).Along(axis).Less(key); before != (from+int64(i) < at) {
			t.Fatalf("cut of %d..%d at %d by %v: entry %d, %v, is on the wrong side", from, to, at, key, i, e)
		}
	}
	return entries
}

func TestCutsAreExactInAnyMemory(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, places := range []int{1, 7, 1 << 30} {
		for _, memory := range []int{16, 100, 2999, 3000} {
			entries := make([]index.Entry, 3000)
			for i := range entries {
				x, y := float64(rng.IntN(places)), float64(rng.IntN(places))
				entries[i] = index.Entry{Box: geo.Box{MinX: x, MinY: y, MaxX: x + 1, MaxY: y + 2}, Ref: index.Ref(i)}
			}
			s, err := fill(t, disk{simfs.New()}, entries, memory)
			if err != nil {
				t.Fatal(err)
			}
			got := tile(t, s, rng, 0, s.Len())
			slices.SortFunc(got, func(a, b index.Entry) int { return int(a.Ref) - int(b.Ref) })
			if !slices.Equal(got, entries) {
				t.Errorf("%d places, memory %d: the entries changed", places, memory)
			}
			if cap(s.window) > memory || (s.file != nil) != (memory < len(entries)) {
				t.Errorf("memory %d: a window of %d, and the file %v", memory, cap(s.window), s.file)
			}
		}
	}
}

func TestRepeatedEntryIsRefused(t *testing.T) {
	s, err := fill(t, disk{simfs.New()}, make([]index.Entry, 100), 16)
	if err == nil {
		_, _, err = s.Cut(0, 50, 100)
	}
	if !errors.Is(err, index.ErrInvalid) {
		t.Errorf("got %v, want ErrInvalid", err)
	}
}

func TestFullDiskIsReported(t *testing.T) {
	d := disk{simfs.New()}
	d.SetCapacity(8 << 10)
	if _, err := fill(t, d, make([]index.Entry, 1000), 16); err == nil {
		t.Error("40 KB of entries fitted on a disk of 8 KiB")
	}
}
