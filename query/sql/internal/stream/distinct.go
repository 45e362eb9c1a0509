package stream

import (
	"bytes"

	"github.com/rhumbdb/rhumb/query"
)

// Distinct yields each row once. It streams until its budget is spent; rows
// that are new after that wait for the end of the input.
type Distinct struct {
	Input  Stream
	Budget Budget

	seen       map[string]struct{}
	size       int
	ended      bool
	spill      spill
	key, value []byte
	row        []query.Value
}

// Open implements [Stream].
func (d *Distinct) Open() error {
	d.seen, d.size, d.ended = map[string]struct{}{}, 0, false
	return d.Input.Open()
}

// Next implements [Stream].
func (d *Distinct) Next() ([]query.Value, error) {
	for !d.ended {
		row, err := d.Input.Next()
		if err != nil {
			return nil, err
		}
		if row == nil {
			d.ended, d.seen, d.key = true, nil, d.key[:0]
			break
		}
		d.key = appendKeys(d.key[:0], row)
		if _, seen := d.seen[string(d.key)]; seen {
			continue
		}
		if d.size <= d.Budget.half() {
			d.seen[string(d.key)] = struct{}{}
			d.size += len(d.key) + entryBytes
			return row, nil
		}
		if d.row == nil {
			d.row = make([]query.Value, len(row))
		}
		d.value = pack(d.value[:0], row...)
		if err := d.spill.add(d.Budget, d.key, d.value); err != nil {
			return nil, err
		}
	}
	return d.nextSpilled()
}

func (d *Distinct) nextSpilled() ([]query.Value, error) {
	for {
		if ok, err := d.spill.next(); !ok {
			return nil, err
		}
		if it := d.spill.sorted; !bytes.Equal(it.Key(), d.key) {
			d.key = append(d.key[:0], it.Key()...)
			return unpackRow(it.Value(), d.row)
		}
	}
}

// Close implements [Stream].
func (d *Distinct) Close() {
	d.seen = nil
	d.spill.close()
	d.Input.Close()
}
