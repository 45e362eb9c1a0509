package explorer

import (
	"fmt"
	"math"

	"github.com/rhumbdb/rhumb"
	"github.com/rhumbdb/rhumb/geo"
)

const (
	maxSide  = 8192 // of a view, in pixels
	cellSide = 2    // of a raster's cell, in pixels
)

// A view is a box of the world shown as Width by Height pixels, with y down.
type view struct {
	Box           geo.Box
	Width, Height int

	scaleX, scaleY float64 // pixels to a unit; set by prepare
}

func (v *view) prepare() error {
	v.scaleX = float64(v.Width) / (v.Box.MaxX - v.Box.MinX)
	v.scaleY = float64(v.Height) / (v.Box.MaxY - v.Box.MinY)
	usable := func(side int, scale float64) bool {
		return 0 < side && side <= maxSide && 0 < scale && scale <= math.MaxFloat64
	}
	if !usable(v.Width, v.scaleX) || !usable(v.Height, v.scaleY) {
		return fmt.Errorf("%w: a view of %v in %d by %d pixels", rhumb.ErrInvalid, v.Box, v.Width, v.Height)
	}
	return nil
}

func (v *view) pixel(p geo.Point) geo.Point {
	return geo.Point{X: (p.X - v.Box.MinX) * v.scaleX, Y: (v.Box.MaxY - p.Y) * v.scaleY}
}

// pixels returns the part of b that is in view, in pixels.
func (v *view) pixels(b geo.Box) geo.Box {
	b = b.Intersection(v.Box)
	a, z := v.pixel(geo.Point{X: b.MinX, Y: b.MaxY}), v.pixel(geo.Point{X: b.MaxX, Y: b.MinY})
	return geo.Box{MinX: a.X, MinY: a.Y, MaxX: z.X, MaxY: z.Y}
}

// size returns the longer side of b, in pixels.
func (v *view) size(b geo.Box) float64 {
	return max((b.MaxX-b.MinX)*v.scaleX, (b.MaxY-b.MinY)*v.scaleY)
}

// A raster has a byte for each cell of a view, in rows from the top.
type raster struct {
	Columns, Rows int
	Cells         []byte
}

func (v *view) cells() (columns, rows int) { return v.Width/cellSide + 1, v.Height/cellSide + 1 }

func (v *view) newRaster() *raster {
	columns, rows := v.cells()
	return &raster{columns, rows, make([]byte, columns*rows)}
}
