package rhumb

import (
	"fmt"

	"github.com/rhumbdb/rhumb/index"
	"github.com/rhumbdb/rhumb/pager"
	"github.com/rhumbdb/rhumb/query/sql"
)

// Query runs a SELECT statement, whose parameters are written ? or $1. The
// rows see the database as it is now, whatever the transaction writes later.
// A mistake in the statement is an [*sql.Error].
func (tx *Tx) Query(statement string, params ...any) (*sql.Rows, error) {
	s, err := sql.Parse(statement)
	if err != nil {
		return nil, err
	}
	return tx.Run(s, nil, params...)
}

// Run is [Tx.Query] for a statement that is parsed already. The options may be nil.
func (tx *Tx) Run(s *sql.Statement, opts *sql.Options, params ...any) (*sql.Rows, error) {
	if s == nil {
		return nil, fmt.Errorf("%w: the statement is nil", ErrInvalid)
	}
	if err := tx.pages.Err(); err != nil {
		return nil, err
	}
	src := tx.source()
	rows, err := s.Run(src, opts, params...)
	switch view := src.Tx(); {
	case err != nil:
		view.Thaw()
	case view != tx.pages:
		rows.Cursor = index.NewCursor(view, frozenRows{rows.Cursor, view})
	}
	return rows, err
}

// frozenRows thaws the view that its rows are read from, when they end.
type frozenRows struct {
	*index.Cursor[sql.Row]
	view *pager.Tx
}

func (f frozenRows) Fill() ([]sql.Row, error) { return f.NextBatch(), f.Err() }

func (f frozenRows) Close() {
	f.Cursor.Close()
	f.view.Thaw()
}
