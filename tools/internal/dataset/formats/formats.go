// Package formats lists the file formats, and tells which one a file is in.
//
// Invariant: a file's content outranks its name, and an archive is unpacked
// only as far as it is read.
package formats

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/rhumbdb/rhumb/tools/internal/dataset"
	"github.com/rhumbdb/rhumb/tools/internal/dataset/csv"
	"github.com/rhumbdb/rhumb/tools/internal/dataset/flatgeobuf"
	"github.com/rhumbdb/rhumb/tools/internal/dataset/geojson"
	"github.com/rhumbdb/rhumb/tools/internal/dataset/geoparquet"
	"github.com/rhumbdb/rhumb/tools/internal/dataset/gpkg"
	"github.com/rhumbdb/rhumb/tools/internal/dataset/shapefile"
	"github.com/rhumbdb/rhumb/tools/internal/dataset/xlsx"
)

var all = []dataset.Format{
	csv.Format(),
	csv.TabFormat(),
	xlsx.Format(),
	geojson.Format(),
	geojson.LinesFormat(),
	geojson.SequenceFormat(),
	shapefile.Format(),
	gpkg.Format(),
	flatgeobuf.Format(),
	geoparquet.Format(),
}

// Names lists the formats that are read or, if written is true, written.
func Names(written bool) []string {
	var names []string
	for _, f := range all {
		if !written || f.Write != nil {
			names = append(names, f.Name)
		}
	}
	return names
}

// ByName returns the format that --format spells so.
func ByName(name string) (dataset.Format, bool) {
	return find(func(f dataset.Format) bool {
		return strings.EqualFold(f.Name, name) || slices.Contains(f.Endings, "."+strings.ToLower(name))
	})
}

// ByEnding returns the format that a file's name implies.
func ByEnding(name string) (dataset.Format, bool) {
	return find(func(f dataset.Format) bool { return slices.Contains(f.Endings, ending(name)) })
}

func ending(name string) string { return strings.ToLower(path.Ext(name)) }

func find(match func(dataset.Format) bool) (dataset.Format, bool) {
	if i := slices.IndexFunc(all, match); i >= 0 {
		return all[i], true
	}
	return dataset.Format{}, false
}

// IsData reports whether a file's name is that of a format or an archive.
func IsData(name string) bool {
	_, ok := ByEnding(name)
	return ok || ending(name) == ".gz" || ending(name) == ".zip"
}

// foreign lists files that people will try and that we do not read.
var foreign = []struct{ magic, advice string }{
	{"\xD0\xCF\x11\xE0", "an old or encrypted Excel workbook: save it as .xlsx or CSV"},
	{"\x28\xB5\x2F\xFD", "compressed with zstd: unpack it first"},
	{"\xFD7zXZ", "compressed with xz: unpack it first"},
	{"BZh91AY", "compressed with bzip2: unpack it first"},
	{"7z\xBC\xAF", "a 7-Zip archive: unpack it first"},
	{"Rar!\x1A", "a RAR archive: unpack it first"},
	{"%PDF-", "a PDF document"},
	{"<?xml", "XML, such as KML, GML or GPX: convert it to GeoJSON"},
	{"<!DOCTYPE", "a web page: did a download fail?"},
	{"<html", "a web page: did a download fail?"},
	{"version https://git-lfs", "a Git LFS pointer, and not the data that it points to"},
}

// recognise returns the format of a file that is no archive.
func recognise(name string, head []byte) (dataset.Format, error) {
	if f, ok := find(func(f dataset.Format) bool { return f.Sniff != nil && f.Sniff(head) }); ok {
		return f, nil
	}
	for _, f := range foreign {
		if strings.HasPrefix(string(head), f.magic) {
			return dataset.Format{}, fmt.Errorf("the file is %s", f.advice)
		}
	}
	if len(head) > 262 && string(head[257:262]) == "ustar" {
		return dataset.Format{}, fmt.Errorf("the file is a tar archive: unpack it first")
	}
	if f, ok := ByEnding(name); ok {
		return f, nil
	}
	return csv.Format(), nil
}
