//go:build !amd64 || purego

package rstar

import (
	"github.com/rhumbdb/rhumb/geo"
	"github.com/rhumbdb/rhumb/index"
)

func (n node) match(f *filter, out []match) (found, tested int) { return matchPortable(n, f, out) }

func (n node) blockDistances(i int, from *geo.Box, out *distances) {
	blockDistancesPortable(n, i, from, out)
}

func (n node) groupDistances(first int, from *geo.Box, out *distances) {
	groupDistancesPortable(n, first, from, out)
}

func (n node) emit(matches []match, hits []index.Hit, _ *byte) int {
	return emitPortable(n, matches, hits)
}
