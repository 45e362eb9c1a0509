package twodr

import "github.com/rhumbdb/rhumb/index"

// Estimate forecasts the pages that Search would access. It reads none. The
// grid changes how a node is searched, but not which nodes are, so the model
// is an R-tree's.
func (t *Tree) Estimate(region index.Region, entries *index.Summary) float64 {
	return entries.BoxTreePages(region, t.base.NodeCounts())
}
