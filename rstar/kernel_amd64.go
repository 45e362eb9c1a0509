//go:build !purego

package rstar

import (
	"golang.org/x/sys/cpu"

	"github.com/rhumbdb/rhumb/geo"
)

// GODEBUG=cpu.avx2=off selects the portable kernels.
var useVectors = cpu.X86.HasAVX2 && cpu.X86.HasPOPCNT

//go:noescape
func matchAVX2(page *byte, l *layout, f *filter, out *match) (found, tested int)

//go:noescape
func blockDistancesAVX2(block *byte, l *layout, from *geo.Box, out *distances)

//go:noescape
func groupDistancesAVX2(minX *byte, stride int, from *geo.Box, out *distances)

func (n node) match(f *filter, out []match) (found, tested int) {
	if useVectors {
		return matchAVX2(&n.page[0], n.layout, f, &out[:n.blocks][0])
	}
	return matchPortable(n, f, out)
}

func (n node) blockDistances(i int, from *geo.Box, out *distances) {
	if useVectors {
		blockDistancesAVX2(&n.page[n.blocksAt+i*n.blockSize], n.layout, from, out)
	} else {
		blockDistancesPortable(n, i, from, out)
	}
}

func (n node) groupDistances(first int, from *geo.Box, out *distances) {
	if useVectors {
		groupDistancesAVX2(&n.page[n.groupsAt+4*first], n.stride, from, out)
	} else {
		groupDistancesPortable(n, first, from, out)
	}
}
