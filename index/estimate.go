package index

// Estimator is an Index that can forecast the cost of a search, so that a
// planner can choose among indexes.
type Estimator interface {
	// Estimate returns the index pages that Search(r) is expected to access,
	// given a summary of the index's entries. It reads no page.
	Estimate(r Region, entries *Summary) float64
}
