package rstar

import (
	"github.com/rhumbdb/rhumb/geo"
	"github.com/rhumbdb/rhumb/index"
)

// Estimate forecasts the pages that Search would access. It reads none.
func (t *Tree) Estimate(region index.Region, entries *index.Summary) float64 {
	// A search tries the root's box, which the anchor holds, before the root.
	if t.entries == 0 || t.axis.storedBounds(region.Bounds).Test(t.bounds) == geo.Never {
		return 0
	}
	nodes := make([]int64, t.height)
	for level := range nodes {
		nodes[level] = t.Nodes(level)
	}
	if t.axis == BothAxes {
		return entries.BoxTreePages(region, nodes)
	}
	return entries.IntervalTreePages(t.axis == XAxis, region, nodes)
}
