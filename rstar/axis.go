package rstar

import (
	"math"

	"github.com/rhumbdb/rhumb/geo"
)

// stored returns a caller's box as the tree keeps it.
func (a Axis) stored(b geo.Box) geo.Box {
	switch a {
	case XAxis:
		b.MinY, b.MaxY = b.MinX, b.MaxX
	case YAxis:
		b.MinX, b.MaxX = b.MinY, b.MaxY
	}
	return b
}

// storedBounds returns the stored boxes that stand for those in s.
func (a Axis) storedBounds(s geo.Bounds) geo.Bounds {
	switch a {
	case XAxis:
		s.MinY, s.MaxY = s.MinX, s.MaxX
	case YAxis:
		s.MinX, s.MaxX = s.MinY, s.MaxY
	}
	return s
}

// known returns what a stored box says of the caller's, with NaN for the rest.
func (a Axis) known(b geo.Box) geo.Box { return a.withOther(b, math.NaN(), math.NaN()) }

// cover returns a box that covers whatever a stored box stands for.
func (a Axis) cover(b geo.Box) geo.Box { return a.withOther(b, math.Inf(-1), math.Inf(1)) }

func (a Axis) withOther(b geo.Box, lo, hi float64) geo.Box {
	switch a {
	case XAxis:
		b.MinY, b.MaxY = lo, hi
	case YAxis:
		b.MinX, b.MaxX = lo, hi
	}
	return b
}
