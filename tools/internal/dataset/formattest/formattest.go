// Package formattest holds what the tests of the binary formats share: tables
// of awkward values, and GDAL as the judge of what we read and write.
package formattest

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/rhumbdb/rhumb/geo"
	"github.com/rhumbdb/rhumb/internal/jsonobj"
	"github.com/rhumbdb/rhumb/tools/internal/crs"
	"github.com/rhumbdb/rhumb/tools/internal/dataset"
	"github.com/rhumbdb/rhumb/tools/internal/dataset/geojson"
)

// Must fails the test if there is an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A Result is all that a reader gave.
type Result struct {
	dataset.Header
	Features []dataset.Feature
	Bad      []error // faults of single records
	Err      error   // what stopped it, if not the end
}

// Read reads the file at path, up to 100,000 records.
func Read(t testing.TB, f dataset.Format, path string, opts dataset.Options) (res Result) {
	t.Helper()
	in, err := dataset.OpenFile(t.Context(), path)
	Must(t, err)
	defer func() { Must(t, in.Close()) }()
	r, err := f.Open(t.Context(), in, opts)
	if err != nil {
		return Result{Err: err}
	}
	defer func() { res.Err = errors.Join(res.Err, r.Close()) }()
	for res.Header = r.Header(); len(res.Features)+len(res.Bad) < 1e5; {
		var bad *dataset.RecordError
		switch feature, err := r.Next(); {
		case err == nil:
			res.Features = append(res.Features, feature)
		case errors.As(err, &bad):
			res.Bad = append(res.Bad, err)
		case err == io.EOF: //nolint:errorlint // A wrapped EOF is a failure.
			return res
		default:
			res.Err = err
			return res
		}
	}
	return res
}

// Good returns the features of a file that must have no fault.
func (r Result) Good(t testing.TB) []dataset.Feature {
	t.Helper()
	Must(t, errors.Join(r.Err, errors.Join(r.Bad...)))
	return r.Features
}

// Refused checks that the file or a record was refused with all those words.
func (r Result) Refused(t testing.TB, words ...string) {
	t.Helper()
	err := errors.Join(r.Err, errors.Join(r.Bad...))
	for _, w := range words {
		if err == nil || !strings.Contains(err.Error(), w) {
			t.Errorf("got error %v, want one with %q", err, w)
		}
	}
}

// Sound checks what must hold whatever the file's bytes.
func (r Result) Sound(t testing.TB) {
	t.Helper()
	if errors.Is(r.Err, io.EOF) {
		t.Errorf("the failure %v could pass for the end of the file", r.Err)
	}
	for _, f := range r.Features {
		if _, err := geo.ParseWKB(f.Geometry.WKB()); err != nil {
			t.Errorf("%v: %v", f.Place, err)
		}
		if err := jsonobj.Scan(f.Properties, nil); f.Properties != "" && err != nil && !errors.Is(err, jsonobj.ErrTooDeep) {
			t.Errorf("%v: %q: %v", f.Place, f.Properties, err)
		}
	}
}

// File writes data to a new temporary file, and returns its path.
func File(t testing.TB, name string, data []byte) string {
	path := filepath.Join(t.TempDir(), name)
	Must(t, os.WriteFile(path, data, 0o600))
	return path
}

// Bytes returns a file's content.
func Bytes(t testing.TB, path string) []byte {
	data, err := os.ReadFile(path)
	Must(t, err)
	return data
}

// Features makes features of pairs of WKT, "" for null, and properties.
func Features(t testing.TB, pairs ...string) (features []dataset.Feature) {
	t.Helper()
	for ; len(pairs) > 0; pairs = pairs[2:] {
		f := dataset.Feature{ID: strconv.Itoa(len(features) + 1), Properties: pairs[1]}
		if pairs[0] != "" {
			var err error
			f.Geometry, err = geo.ParseWKT(pairs[0])
			Must(t, err)
		}
		features = append(features, f)
	}
	return features
}

// line spells a feature with sorted members, no nulls, and reals in one form.
func line(f dataset.Feature) string {
	members := map[string]string{}
	jsonobj.Members(f.Properties, func(name, raw string) bool {
		if v, err := strconv.ParseFloat(raw, 64); err == nil && strings.ContainsAny(raw, ".eE") {
			raw = strconv.FormatFloat(v, 'f', -1, 64)
		} else if raw[0] == '"' {
			raw = strconv.Quote(jsonobj.Unquote(raw))
		} else {
			raw = strings.ReplaceAll(raw, " ", "")
		}
		if raw != "null" {
			members[name] = raw
		}
		return true
	})
	var s strings.Builder
	for _, name := range slices.Sorted(maps.Keys(members)) {
		fmt.Fprintf(&s, "%q=%s ", name, members[name])
	}
	return s.String() + f.Geometry.String()
}

// Same checks that got and want hold the same features, in any order.
func Same(t testing.TB, got, want []dataset.Feature) {
	t.Helper()
	var lines [2][]string
	for i, features := range [...][]dataset.Feature{got, want} {
		for _, f := range features {
			lines[i] = append(lines[i], line(f))
		}
		slices.Sort(lines[i])
	}
	if len(got) != len(want) {
		t.Fatalf("got %d features, want %d", len(got), len(want))
	}
	for i := range got {
		if lines[0][i] != lines[1][i] {
			t.Fatalf("got  %.900s\nwant %.900s", lines[0][i], lines[1][i])
		}
	}
}

var drivers = sync.OnceValue(func() string {
	out, _ := exec.Command("ogr2ogr", "--formats").Output()
	return string(out)
})

// GDAL runs one of GDAL's programs, and fails the test on a warning. It skips
// the test if GDAL lacks the driver.
func GDAL(t testing.TB, driver, program string, args ...string) string {
	t.Helper()
	if !strings.Contains(drivers(), " "+driver+" -") {
		t.Skipf("needs GDAL with its %s driver", driver)
	}
	var stderr bytes.Buffer
	cmd := exec.Command(program, args...)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil || stderr.Len() > 0 {
		t.Fatalf("%v: %v: %s", cmd, err, &stderr)
	}
	return string(out)
}

// ReadByGDAL returns the features that GDAL finds in a file.
func ReadByGDAL(t testing.TB, driver, path string, args ...string) []dataset.Feature {
	t.Helper()
	out := filepath.Join(t.TempDir(), "out.geojson")
	GDAL(t, driver, "ogr2ogr", append([]string{"-f", "GeoJSON", "-lco", "SIGNIFICANT_FIGURES=17", out, path}, args...)...)
	return Read(t, geojson.Format(), out, dataset.Options{}).Good(t)
}

// WriteByGDAL has GDAL write features to a new file of the given name.
func WriteByGDAL(t testing.TB, driver, name string, features []dataset.Feature, args ...string) string {
	t.Helper()
	var text []byte
	for _, f := range features {
		text = fmt.Appendf(text, `,{"type":"Feature","properties":%s,"geometry":%s}`, f.Properties, f.Geometry.AppendGeoJSON(nil))
	}
	in := File(t, "in.geojson", fmt.Appendf(nil, `{"type":"FeatureCollection","features":[%s]}`, text[1:]))
	out := filepath.Join(t.TempDir(), name)
	GDAL(t, driver, "ogr2ogr", append([]string{"-f", driver, out, in}, args...)...)
	return out
}

// System returns the text that a collection would keep for a declared system.
func System(t testing.TB, declared string) string {
	t.Helper()
	if declared == "" {
		return ""
	}
	s, err := crs.Parse(declared)
	Must(t, err)
	return s.String()
}
