package sql

import (
	"github.com/rhumbdb/rhumb/query"
	"github.com/rhumbdb/rhumb/query/sql/internal/stream"
)

// blockReader reads a subquery in FROM.
type blockReader struct {
	source *source
	args   []eval

	// A subquery that takes no arguments gives the same rows each time. They
	// are kept from its first run if they fit, and otherwise it runs again.
	room     int
	kept     [][]query.Value
	complete bool
	position int
}

func (b *block) newBlockReader(s *source, repeated bool) *blockReader {
	r := &blockReader{source: s, args: b.compiler().all(s.block.arguments)}
	if len(r.args) == 0 && (repeated || len(b.arguments) > 0) {
		r.room = b.run.budget.Bytes
	}
	return r
}

func (r *blockReader) prepare() error { return nil }
func (r *blockReader) close()         { r.source.block.output.Close() }

func (r *blockReader) open(slots []query.Value) error {
	if r.position = 0; r.complete {
		return nil
	}
	inner := r.source.block
	if err := inner.setArguments(r.args, slots); err != nil {
		return err
	}
	return inner.output.Open()
}

func (r *blockReader) next(slots []query.Value) (bool, error) {
	row, err := r.nextRow()
	if row == nil {
		return false, err
	}
	r.position++
	for _, l := range r.source.loads {
		slots[l.slot] = row[l.column.n]
	}
	return true, nil
}

func (r *blockReader) nextRow() ([]query.Value, error) {
	if r.complete {
		if r.position == len(r.kept) {
			return nil, nil
		}
		return r.kept[r.position], nil
	}
	row, err := r.source.block.output.Next()
	switch {
	case r.room <= 0 || err != nil:
	case row == nil:
		r.complete = true
	case r.position == len(r.kept):
		if err := r.keep(row); err != nil {
			return nil, err
		}
	default:
		// An earlier run was cut short, and this one may be in another order.
		r.room, r.kept = 0, nil
	}
	return row, err
}

func (r *blockReader) keep(row []query.Value) error {
	const valueBytes = 64
	own := make([]query.Value, len(row))
	for i, v := range row {
		v, size, err := stream.Own(v)
		if err != nil {
			return err
		}
		own[i], r.room = v, r.room-size-valueBytes
	}
	if r.kept = append(r.kept, own); r.room <= 0 {
		r.kept = nil
	}
	return nil
}

// once gives the one row of a SELECT that has no FROM.
type once struct{ done bool }

func (o *once) prepare() error           { return nil }
func (o *once) open([]query.Value) error { o.done = false; return nil }
func (o *once) close()                   {}

func (o *once) next([]query.Value) (bool, error) {
	first := !o.done
	o.done = true
	return first, nil
}
