package explorer

import (
	"math"

	"github.com/rhumbdb/rhumb/geo"
)

const (
	steps     = 8  // a box's edges are placed to an eighth of a cell
	grades    = 16 // shades are told apart to a sixteenth of a record
	darkest   = 64 // records to a cell
	oneRecord = grades * steps * steps
)

// shades maps the grades in a cell to 0..255, by their logarithm.
var shades = func() (table [darkest * grades]byte) {
	for i := range table {
		table[i] = byte(255 * math.Log2(1+float64(i)/grades) / math.Log2(1+darkest))
	}
	return table
}()

// A density counts records by the cells of a view. It keeps the differences
// between neighbouring cells, so that a box of any size costs sixteen writes.
// They are whole numbers, so that they cancel exactly outside the box.
type density struct {
	view    *view
	stride  int
	changes []int32 // of boxes
	points  []int32 // counted apart, at one write each
}

func (d *density) start() {
	columns, rows := d.view.cells()
	d.stride = columns + 2
	d.changes, d.points = make([]int32, d.stride*(rows+2)), make([]int32, d.stride*rows)
}

// addPoint counts a record at a place in view.
func (d *density) addPoint(x, y float64) {
	if d.changes == nil {
		d.start()
	}
	px := d.view.pixel(geo.Point{X: x, Y: y})
	d.points[int(px.Y)/cellSide*d.stride+int(px.X)/cellSide]++
}

// add spreads some records evenly over a box that meets the view. A cell that
// the box half covers gets half, so that no seam shows between neighbours.
func (d *density) add(b geo.Box, records float64) {
	if d.changes == nil {
		d.start()
	}
	px := d.view.pixels(b)
	left, right := span(px.MinX, px.MaxX)
	top, bottom := span(px.MinY, px.MaxY)
	weight := int32(len(shades))
	if w := records * oneRecord / (float64(right-left) * float64(bottom-top)); w < float64(weight) {
		weight = max(int32(w), 1)
	}
	d.corner(left, top, weight)
	d.corner(right, top, -weight)
	d.corner(left, bottom, -weight)
	d.corner(right, bottom, weight)
}

// span returns the steps that cover some pixels; those of a whole cell at least.
func span(from, to float64) (first, end int) {
	first, end = int(from*steps/cellSide), int(to*steps/cellSide)+1
	if end-first < steps {
		return first / steps * steps, (end + steps - 1) / steps * steps
	}
	return first, end
}

// corner adds weight to every step that is right of x and below y.
func (d *density) corner(x, y int, weight int32) {
	at, dx, dy := y/steps*d.stride+x/steps, int32(x%steps), int32(y%steps)
	d.changes[at] += weight * (steps - dx) * (steps - dy)
	d.changes[at+1] += weight * dx * (steps - dy)
	d.changes[at+d.stride] += weight * (steps - dx) * dy
	d.changes[at+d.stride+1] += weight * dx * dy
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
		cells, points := r.Cells[y*r.Columns:], d.points[y*d.stride:]
		for x, change := range d.changes[y*d.stride:][:r.Columns] {
			left += change
			above[x] += left
			grade := (uint64(uint32(above[x]))+steps*steps-1)/(steps*steps) + uint64(points[x])*grades
			cells[x] = shades[min(grade, uint64(len(shades)-1))]
		}
	}
	return r
}
