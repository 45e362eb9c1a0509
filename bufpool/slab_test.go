package bufpool

import (
	"bytes"
	"testing"
)

func TestSlabPagesAreApartAndBounded(t *testing.T) {
	const pageSize, budget, filePages = 4096, 10_000, 5000
	p := New(pageSize, budget, Clock)
	pages := make([][]byte, filePages)
	for i := range pages {
		pages[i] = p.NewPage(filePages)
		if bytes.Count(pages[i], []byte{0}) != pageSize || cap(pages[i]) != pageSize {
			t.Fatalf("page %d is not %d zeros", i, pageSize)
		}
		copy(pages[i], bytes.Repeat([]byte{byte(1 + i%255)}, pageSize))
	}
	for i, page := range pages {
		if bytes.Count(page, []byte{byte(1 + i%255)}) != pageSize {
			t.Fatalf("page %d shares memory with another", i)
		}
	}
	if spent := p.slabs.spent; spent == 0 || spent > budget/2 {
		t.Errorf("slabs take %d pages of a budget of %d", spent, budget)
	}
	small := New(pageSize, budget, Clock)
	if small.NewPage(budget); small.slabs.spent != 0 {
		t.Error("a pool that may evict has cut a slab")
	}
}
