package explorer

import (
	"math"

	"github.com/rhumbdb/rhumb/geo"
)

// oneRecord is the weight of a record in a cell.
const oneRecord = 16

// shades maps a cell's weight to 0..255, by its logarithm, up to 64 records.
var shades = func() (table [64 * oneRecord]byte) {
	for w := range table {
		table[w] = byte(255 * math.Log2(1+float64(w)/oneRecord) / math.Log2(65))
	}
	return table
}()

// A density counts records by the cells of a view. It keeps the differences
// between neighbouring cells, so that a box of any size costs four writes.
type density struct {
	view    *view
	stride  int
	changes []int32 // nil until something is added
}

// add spreads some records evenly over a box that meets the view.
func (d *density) add(b geo.Box, records float64) {
	if d.changes == nil {
		columns, rows := d.view.cells()
		d.stride, d.changes = columns+1, make([]int32, (columns+1)*(rows+1))
	}
	var px geo.Box
	if b.IsPoint() {
		px = d.view.pixel(geo.Point{X: b.MinX, Y: b.MinY}).Box()
	} else {
		px = d.view.pixels(b)
	}
	left, right := int(px.MinX)/cellSide, int(px.MaxX)/cellSide+1
	top, bottom := int(px.MinY)/cellSide, int(px.MaxY)/cellSide+1
	weight := int32(len(shades))
	if w := records * oneRecord / float64((right-left)*(bottom-top)); w < float64(weight) {
		weight = max(int32(w), 1)
	}
	d.changes[top*d.stride+left] += weight
	d.changes[top*d.stride+right] -= weight
	d.changes[bottom*d.stride+left] -= weight
	d.changes[bottom*d.stride+right] += weight
}

// raster returns the shade of each cell, or nil if nothing was added.
func (d *density) raster() *raster {
	if d.changes == nil {
		return nil
	}
	r := d.view.newRaster()
	above := make([]int32, r.Columns)
	for y := range r.Rows {
		var left int32
		cells := r.Cells[y*r.Columns:]
		for x, change := range d.changes[y*d.stride:][:r.Columns] {
			left += change
			above[x] += left
			cells[x] = shades[min(uint32(above[x]), uint32(len(shades)-1))]
		}
	}
	return r
}
