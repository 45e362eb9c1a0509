package query

import (
	"github.com/rhumbdb/rhumb/geo"
	"github.com/rhumbdb/rhumb/index"
	"github.com/rhumbdb/rhumb/iostat"
	"github.com/rhumbdb/rhumb/pager"
)

// Properties is the text of a JSON object. The empty text has no members.
type Properties string

// Record is one member of a collection. It is immutable.
type Record struct {
	ID         string
	Geometry   geo.Geometry
	Properties Properties
}

// Source is a database as one query sees it: unchanging, even while its
// transaction writes, and safe for concurrent use.
type Source interface {
	// Tx is the view that the tables are read through. It also gives the
	// context and temporary files.
	Tx() *pager.Tx

	// Tables returns the names of the collections, in order.
	Tables() ([]string, error)

	// Table returns the collection of exactly that name, or index.ErrNotFound.
	Table(name string) (Table, error)
}

// Table is a collection as one query sees it.
type Table interface {
	Tx() *pager.Tx
	Info() TableInfo

	// Columns returns every property name that a record ever had or that was
	// declared, in order of first appearance.
	Columns() ([]string, error)

	// Indexes returns the spatial indexes that can be used. They hold the
	// records whose geometry is neither null nor empty.
	Indexes() ([]NamedIndex, error)

	// Histogram describes the boxes in those indexes.
	Histogram() (*index.Summary, error)

	// Scan yields every record. Fields that are not wanted may be left zero.
	Scan(want Fields) *index.Cursor[Row]

	// ScanUnindexed yields the records whose geometry is null or empty.
	ScanUnindexed(want Fields) *index.Cursor[Row]

	// Rows returns a reader of single records, for one goroutine.
	Rows() RowReader
}

// TableInfo is what the catalog says of a collection.
type TableInfo struct {
	Name        string
	Space       geo.Space
	CRS         string  // the coordinate system that its source declared, if any
	Records     int64   // all of them
	Unindexed   int64   // those whose geometry is null or empty
	RecordPages int64   // pages that a scan reads, not counting large values
	Extent      geo.Box // covers every geometry; deletions do not shrink it
	Virgin      bool    // it has never held a record
	AllPoints   bool    // no geometry in it has ever had a width or a height
}

// NamedIndex is a spatial index of a table.
type NamedIndex struct {
	Name, Kind string
	Index      index.Index
}

// Fields is a set of the parts of a record that can be costly to load.
type Fields uint8

// The parts of a record. Its id and its box come with any of them, and a search
// that wants none fetches only the records whose boxes leave its condition open.
const (
	GeometryField Fields = 1 << iota
	PropertiesField
	IDField

	allFields = GeometryField | PropertiesField | IDField
)

// Row is a record with what the store knows about it.
type Row struct {
	Record
	Ref    index.Ref
	Box    geo.Box // of the geometry, loaded or not; empty if that is null or empty
	Loaded Fields  // small fields are loaded although they are not wanted

	// Version and Ref together name the record's contents for as long as the
	// database is open. Version is 0 where they may not be cached.
	Version uint64
}

// RowReader fetches records and counts its pages. Fetches in a row from one
// page count as one access.
type RowReader interface {
	Fetch(ref index.Ref, want Fields, into *Row) error

	// Lookup returns the place of the record with that id.
	Lookup(id string) (ref index.Ref, found bool, err error)

	Stats() iostat.Counts
	Close()
}
