package explorer

import (
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/rhumbdb/rhumb"
	"github.com/rhumbdb/rhumb/geo"
	"github.com/rhumbdb/rhumb/query"
	"github.com/rhumbdb/rhumb/query/sql"
)

// The rows of a result that the table shows, and that are kept for the map.
const (
	maxTableRows = 500
	maxKeptRows  = 100_000
	maxKeptBytes = 32 << 20
)

type statement struct {
	SQL   string
	Using string // an index's name, or "scan"; empty is the planner's choice
}

func (c call) run(s statement) (*sql.Rows, error) {
	parsed, err := sql.Parse(s.SQL)
	if err != nil {
		return nil, err
	}
	return c.Run(parsed, &sql.Options{Using: s.Using})
}

// A cost is what a statement took.
type cost struct {
	Index                         string
	Estimated                     float64
	Rows, IndexPages, RecordPages int64
	Milliseconds                  float64
}

func costOf(rows *sql.Rows, start time.Time) cost {
	r := rows.Report()
	if r.IndexName == "" {
		r.IndexName = r.Index
	}
	return cost{r.IndexName, r.EstimatedPages, r.Rows, r.Work.IndexPages(), r.Work.RecordPages, time.Since(start).Seconds() * 1000}
}

// measure runs a statement for its cost alone.
func measure(c call, in statement) (cost, error) {
	start := time.Now()
	rows, err := c.run(in)
	if err != nil {
		return cost{}, err
	}
	for range rows.All() {
	}
	return costOf(rows, start), rows.Err()
}

type queryRequest struct{ statement }

type table struct {
	Result     int64 // names the result in later requests
	Collection string
	Columns    []string
	Rows       []tableRow
	Kept, Lit  int      // the rows that are kept, and those of them that have a shape
	Extent     *geo.Box // of those shapes and the statement's own
	Cost       cost
	Plan       []string
}

type tableRow struct {
	Cells []cell
	Box   *geo.Box
}

func (s *server) query(c call, in queryRequest) (out table, err error) {
	start := time.Now()
	rows, err := c.run(in.statement)
	if err != nil {
		return out, err
	}
	defer rows.Close()
	r := &result{snapshot: c.Snapshot(), references: rows.References()}
	_, single := rows.Region()
	c.trace.start() // constant subqueries have been run by now
	size := 0
	for row := range rows.All() {
		if len(r.rows) < maxKeptRows && size < maxKeptBytes {
			r.rows, size = append(r.rows, row), size+sizeOf(row)
		}
	}
	r.visited = c.trace.stop()
	if err := rows.Err(); err != nil {
		return out, err
	}
	out = table{Collection: rows.Report().Collection, Columns: rows.Columns(), Kept: len(r.rows), Cost: costOf(rows, start), Plan: rows.Plan()}
	r.shapes = shapesIn(r.rows)
	if id := slices.IndexFunc(out.Columns, func(name string) bool { return strings.EqualFold(name, "id") }); r.shapes == nil && single && id >= 0 {
		if r.shapes, err = c.shapesByID(out.Collection, r.rows, id); err != nil {
			return out, err
		}
	}
	out.fill(r)
	out.Result = s.results.put(r)
	return out, nil
}

func (t *table) fill(r *result) {
	for _, row := range r.rows[:min(len(r.rows), maxTableRows)] {
		cells := make([]cell, len(row))
		for i, v := range row {
			cells[i] = cellOf(v, 300)
		}
		t.Rows = append(t.Rows, tableRow{Cells: cells})
	}
	extent := geo.EmptyBox()
	for i, g := range slices.Concat(r.shapes, r.references) {
		b := g.Box()
		extent = extent.Union(b)
		if i < len(r.shapes) && b.IsValid() {
			if t.Lit++; i < len(t.Rows) {
				t.Rows[i].Box = boxOrNil(b)
			}
		}
	}
	t.Extent = boxOrNil(extent)
}

func sizeOf(row sql.Row) int {
	size := 48 * len(row)
	for _, v := range row {
		if size += len(v.Geometry().RawWKB()); v.Kind() == query.KindText || v.Kind() == query.KindJSON {
			size += len(v.String())
		}
	}
	return size
}

// shapesIn returns the first geometry of each row, or nil if no row has one.
func shapesIn(rows []sql.Row) (shapes []geo.Geometry) {
	for i, row := range rows {
		if at := slices.IndexFunc(row, func(v query.Value) bool { return v.Kind() == query.KindGeometry }); at >= 0 {
			if shapes == nil {
				shapes = make([]geo.Geometry, len(rows))
			}
			shapes[i] = row[at].Geometry()
		}
	}
	return shapes
}

// shapesByID looks up the geometries of rows that name their records.
func (c call) shapesByID(name string, rows []sql.Row, column int) (shapes []geo.Geometry, err error) {
	records, err := c.Collection(name)
	if err != nil {
		return nil, err
	}
	for size := 0; len(shapes) < len(rows) && size < maxKeptBytes; {
		record, err := records.Get(rows[len(shapes)][column].String())
		if err != nil && !errors.Is(err, rhumb.ErrNotFound) { // the column need not hold ids
			return nil, err
		}
		shapes, size = append(shapes, record.Geometry), size+len(record.Geometry.RawWKB())
	}
	return shapes, nil
}
