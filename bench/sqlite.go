package main

import (
	"database/sql"
	"errors"
	"fmt"
	"slices"

	"github.com/rhumbdb/rhumb/geo"
)

// openSQLite opens a new database in WAL mode with full syncs, on one connection.
func (b *bench) openSQLite(cacheBytes int64, schema string) (*sql.DB, error) {
	if !slices.Contains(sql.Drivers(), "sqlite3") {
		return nil, errNoCompiler
	}
	db, err := sql.Open("sqlite3", fmt.Sprintf("file:%s?_journal_mode=WAL&_synchronous=FULL&_mutex=no&_cache_size=-%d", b.newPath(), cacheBytes>>10))
	if err != nil {
		return nil, err
	}
	b.closeLater(db)
	db.SetMaxOpenConns(1)
	_, err = db.Exec(schema)
	return db, err
}

const rtreeSchema = "CREATE VIRTUAL TABLE tree USING rtree(id, minx, maxx, miny, maxy);"

// inTransaction prepares statements, and gives them to work in one transaction.
func inTransaction(db *sql.DB, texts []string, work func([]*sql.Stmt) error) error {
	tx, err := db.Begin()
	if err != nil {
		return err
	}
	statements := make([]*sql.Stmt, len(texts))
	for i := 0; i < len(texts) && err == nil; i++ {
		statements[i], err = tx.Prepare(texts[i])
	}
	if err == nil {
		err = work(statements)
	}
	if err != nil {
		return errors.Join(err, tx.Rollback())
	}
	return tx.Commit()
}

func insertBoxes(db *sql.DB, table string, boxes []geo.Box) error {
	return inTransaction(db, []string{"INSERT INTO " + table + " VALUES (?, ?, ?, ?, ?)"}, func(s []*sql.Stmt) error {
		for i, b := range boxes {
			if _, err := s[0].Exec(i, b.MinX, b.MaxX, b.MinY, b.MaxY); err != nil {
				return err
			}
		}
		return nil
	})
}

// rounded makes coordinates float32, which is all that SQLite's R*Tree keeps,
// so that the answers can be compared.
func rounded(boxes []geo.Box) []geo.Box {
	round := func(v float64) float64 { return float64(float32(v)) }
	for i, b := range boxes {
		boxes[i] = geo.Box{MinX: round(b.MinX), MinY: round(b.MinY), MaxX: round(b.MaxX), MaxY: round(b.MaxY)}
	}
	return boxes
}

// eachRow runs a query that gives one number a row.
func eachRow(s *sql.Stmt, visit func(float64), args ...any) error {
	rows, err := s.Query(args...)
	if err != nil {
		return err
	}
	for rows.Next() && err == nil {
		var v float64
		err = rows.Scan(&v)
		visit(v)
	}
	return errors.Join(err, rows.Err(), rows.Close())
}
