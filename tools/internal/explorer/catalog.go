package explorer

import (
	"github.com/rhumbdb/rhumb"
	"github.com/rhumbdb/rhumb/geo"
	"github.com/rhumbdb/rhumb/query/sql"
)

type catalog struct {
	Title       string
	Collections []collection
	Directions  []string
}

type collection struct {
	Name, Quoted string // Quoted is as SQL must write it
	Space, CRS   string
	Records      int64
	Extent       *geo.Box
	Label        string // the quoted column that best names a record, if one does
	Indexes      []indexName
}

type indexName struct{ Name, Kind string }

func (s *server) catalog(c call, _ struct{}) (catalog, error) {
	out := catalog{Title: s.title}
	for _, d := range geo.Directions() {
		out.Directions = append(out.Directions, d.String())
	}
	names, err := c.Collections()
	if err != nil {
		return out, err
	}
	for _, name := range names {
		records, info, err := c.open(name)
		if err != nil {
			return out, err
		}
		about := collection{
			Name: name, Quoted: sql.Quote(name), Space: info.Space.String(), CRS: info.CRS,
			Records: info.Records, Extent: boxOrNil(info.Extent),
		}
		if label, ok := labelColumn(info.Columns); ok {
			about.Label = sql.Quote(label)
		}
		for _, ix := range info.Indexes {
			if _, err := records.Index(ix.Name); err == nil { // it is spatial, and of a known kind
				about.Indexes = append(about.Indexes, indexName{ix.Name, ix.Kind})
			}
		}
		out.Collections = append(out.Collections, about)
	}
	return out, nil
}

func (c call) open(name string) (*rhumb.Collection, rhumb.CollectionInfo, error) {
	records, err := c.Collection(name)
	if err != nil {
		return nil, rhumb.CollectionInfo{}, err
	}
	info, err := records.Info()
	return records, info, err
}

// boxOrNil keeps infinities, which JSON lacks, out of an answer.
func boxOrNil(b geo.Box) *geo.Box {
	if !b.IsValid() {
		return nil
	}
	return &b
}
