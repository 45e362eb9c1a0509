package formattest

import (
	"errors"
	"strings"
	"testing"

	"github.com/rhumbdb/rhumb/geo"
	"github.com/rhumbdb/rhumb/tools/internal/dataset"
)

// Ordinary returns features of every type, which GeoJSON can carry to GDAL.
func Ordinary(t testing.TB) []dataset.Feature {
	return Features(t,
		"POINT(139.6917 35.6895)", `{"name":"東京 \"x\"","n":9007199254740993,"r":0.1,"ok":true,"tags":{"a":[1,null]}}`,
		"LINESTRING(0 0,1.25 -2)", `{"name":"02134","n":-5,"r":-2.5e-9,"ok":false}`,
		"POLYGON((0 0,9 0,9 9,0 9,0 0),(1 1,1 2,2 2,1 1))", `{"name":""}`,
		"MULTIPOINT(1 2,3 4)", `{"r":3.0}`,
		"MULTILINESTRING((0 0,1 1),(2 2,3 3,4 2))", `{"n":0}`,
		"MULTIPOLYGON(((0 0,1 0,1 1,0 0)),((5 5,9 5,9 9,5 9,5 5),(6 6,6 7,7 7,6 6)))", `{"n":1}`,
		"GEOMETRYCOLLECTION(POINT(1 2),LINESTRING(3 4,5 6))", `{"n":2}`,
		"", `{"n":3}`)
}

// Table returns a table of features, with the columns of Ordinary and more.
func Table(features []dataset.Feature, more ...dataset.Column) *dataset.Table {
	table := &dataset.Table{Name: "places", Space: geo.LonLat, Count: int64(len(features)), Extent: geo.EmptyBox(),
		Columns: append([]dataset.Column{{Name: "name"}, {Name: "n", Type: dataset.Integer}, {Name: "r", Type: dataset.Real},
			{Name: "ok", Type: dataset.Boolean}, {Name: "tags", Type: dataset.JSON}}, more...)}
	for _, f := range features {
		table.Extent = table.Extent.Union(f.Geometry.Box())
	}
	table.Each = func(visit func(dataset.Feature) error) error {
		for _, f := range features {
			if err := visit(f); err != nil {
				return err
			}
		}
		return nil
	}
	return table
}

// Write writes a table to a new file with an awkward name, and returns its path.
func Write(t testing.TB, f dataset.Format, table *dataset.Table) string {
	t.Helper()
	path := File(t, "a %41#é"+f.Endings[0], nil)
	Must(t, f.Write(t.Context(), path, table))
	return path
}

const siteGrid = `PROJCS["Site grid",GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],PRIMEM["Greenwich",0],` +
	`UNIT["degree",0.0174532925199433]],PROJECTION["Transverse_Mercator"],PARAMETER["central_meridian",12.345],UNIT["metre",1]]`

// Writer tests a format that is both written and read.
func Writer(t *testing.T, f dataset.Format, driver string) {
	read := func(t *testing.T, table *dataset.Table) Result {
		return Read(t, f, Write(t, f, table), dataset.Options{})
	}
	t.Run("round trip", func(t *testing.T) {
		want := append(Ordinary(t), Features(t,
			"POINT EMPTY", `{"NAME":"upper","fid":"f","geom":"g","geometry":"h","bbox":"b","":"nameless","a\",b.c'); --":"odd"}`,
			"POLYGON EMPTY", `{"name":"a\u0000b","n":-9223372036854775808,"tags":"17"}`,
			"POINT ZM(0.30000000000000004 -5e-324 3 4)", `{"r":1.7976931348623157e308,"tags":17}`,
			"LINESTRING M(1e300 0 1,2e300 1 2)", `{"name":"2020-01-02 03:04:05"}`)...)
		var more []dataset.Column
		for _, name := range []string{"NAME", "fid", "geom", "geometry", "bbox", "", `a",b.c'); --`} {
			more = append(more, dataset.Column{Name: name})
		}
		table := Table(want, more...)
		table.Name = `gpkg_"{c}`
		Same(t, read(t, table).Good(t), want)
		Same(t, read(t, Table(nil)).Good(t), nil)
	})
	t.Run("ids", func(t *testing.T) {
		table := Table(Features(t, "POINT(1 2)", "", "", `{"n":1e3}`))
		table.IDColumn = "id"
		Same(t, read(t, table).Good(t), Features(t, "POINT(1 2)", `{"id":"1"}`, "", `{"id":"2","n":1000}`))
	})
	t.Run("systems", func(t *testing.T) {
		for _, system := range []string{"", "EPSG:4326", "EPSG:4269", "EPSG:3857", "EPSG:5514", "EPSG:7415", "ESRI:102649", "ESRI:54030", "EPSG:99998", siteGrid} {
			table := Table(Features(t, "POINT(1 2)", ""))
			table.Space, table.CRS = geo.Plane, system
			if got := System(t, read(t, table).CRS); got != system {
				t.Errorf("got %q, want %q", got, system)
			}
		}
	})
	t.Run("failures", func(t *testing.T) {
		table := Table(Features(t, "POINT(1 2)", `{"n":1.5}`))
		if err := f.Write(t.Context(), File(t, "a", nil), table); err == nil || !strings.Contains(err.Error(), `"n"`) {
			t.Errorf("a real in a column of integers gave %v", err)
		}
		stop := errors.New("stop")
		table.Each = func(func(dataset.Feature) error) error { return stop }
		if err := f.Write(t.Context(), File(t, "a", nil), table); !errors.Is(err, stop) {
			t.Errorf("a failed scan gave %v", err)
		}
		data := Bytes(t, Write(t, f, Table(Ordinary(t))))
		Read(t, f, File(t, "cut", data[:len(data)/2]), dataset.Options{}).Refused(t, "truncated")
	})
	t.Run("GDAL reads", func(t *testing.T) {
		want := Ordinary(t)
		path := Write(t, f, Table(want))
		Same(t, ReadByGDAL(t, driver, path), want)
		Same(t, ReadByGDAL(t, driver, path, "-spat", "139", "35", "140", "36"), want[:1])
		for system, sign := range map[string]string{"EPSG:2263": `ID["EPSG",2263]`, "EPSG:5514": "Krovak", siteGrid: "12.345"} {
			table := Table(want)
			table.CRS = system
			if out := GDAL(t, driver, "ogrinfo", "-so", "-al", Write(t, f, table)); !strings.Contains(out, sign) {
				t.Errorf("ogrinfo does not show %s:\n%s", sign, out)
			}
		}
	})
	t.Run("GDAL writes", func(t *testing.T) {
		want := Ordinary(t)
		if driver == "Parquet" { // There GDAL writes JSON as a plain string.
			want[0].Properties = strings.Replace(want[0].Properties, `{"a":[1,null]}`, `"none"`, 1)
		}
		got := Read(t, f, WriteByGDAL(t, driver, "a"+f.Endings[0], want, "-a_srs", "EPSG:25832"), dataset.Options{})
		Same(t, got.Good(t), want)
		if s := System(t, got.CRS); s != "EPSG:25832" {
			t.Errorf("the system is %s", s)
		}
	})
}
