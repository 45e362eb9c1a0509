package index

import (
	"math"

	"github.com/rhumbdb/rhumb/iostat"
)

// packedCounts keeps a cursor's counts after its end. Allocating the cursor is
// a good part of a small search, so the counts of such a search take a few
// bytes, and all others lie apart.
type packedCounts struct {
	whole          *iostat.Counts
	byLevel        [iostat.Levels]uint8
	tests, poolHit uint32
}

func (p *packedCounts) pack(c *iostat.Counts) {
	var levels int64
	for level, n := range &c.ByLevel {
		p.byLevel[level], levels = uint8(n), levels|n
	}
	p.tests, p.poolHit = uint32(c.BoxTests), uint32(c.PoolHits)
	if uint64(levels) > math.MaxUint8 || uint64(c.BoxTests|c.PoolHits) > math.MaxUint32 ||
		c.RecordPages|c.Candidates|c.Refined|c.Reads|c.ReadBytes|c.Writes|c.WriteBytes|c.LogBytes|c.Syncs != 0 {
		p.whole = new(*c)
	}
}

func (p *packedCounts) unpack() (c iostat.Counts) {
	if p.whole != nil {
		return *p.whole
	}
	for level, n := range p.byLevel {
		c.ByLevel[level] = int64(n)
	}
	c.BoxTests, c.PoolHits = int64(p.tests), int64(p.poolHit)
	return c
}
