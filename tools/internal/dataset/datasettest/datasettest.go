// Package datasettest reads a file through a format into text that a test can
// compare, one line for each feature, bad record and note.
package datasettest

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/rhumbdb/rhumb/internal/jsonobj"
	"github.com/rhumbdb/rhumb/tools/internal/dataset"
)

// Read returns all that f finds in data. It panics if a reader yields
// properties that are not one JSON object, but for a repeated name or a
// number out of range, which are left to the database.
func Read(f dataset.Format, data string, opts dataset.Options) string {
	in := dataset.FromBytes(context.Background(), "test", data)
	defer in.Close() //nolint:errcheck // only temporary files
	return ReadInput(f, in, opts)
}

// ReadInput is Read for any input.
func ReadInput(f dataset.Format, in *dataset.Input, opts dataset.Options) string {
	r, err := f.Open(context.Background(), in, opts)
	if err != nil {
		return "error: " + err.Error()
	}
	var lines []string
	for {
		feature, err := r.Next()
		if _, skippable := errors.AsType[*dataset.RecordError](err); skippable {
			lines = append(lines, "bad: "+err.Error())
			continue
		} else if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			lines = append(lines, "error: "+err.Error())
			break
		}
		lines = append(lines, describe(feature))
	}
	h := r.Header()
	if h.CRS != "" {
		lines = append(lines, "crs: "+h.CRS)
	}
	for _, note := range h.Notes {
		lines = append(lines, "note: "+note)
	}
	if err := r.Close(); err != nil {
		lines = append(lines, "error: "+err.Error())
	}
	return strings.Join(lines, "\n")
}

func describe(f dataset.Feature) string {
	shape := "null"
	if !f.Geometry.IsNull() {
		shape = f.Geometry.String()
	}
	if f.Properties != "" && !json.Valid([]byte(f.Properties)) && !errors.Is(jsonobj.Scan(f.Properties, nil), jsonobj.ErrTooDeep) {
		panic(fmt.Sprintf("%s: the properties are not JSON: %q", f.Place, f.Properties))
	}
	return strings.TrimSpace(f.ID + " " + shape + " " + f.Properties)
}

// Matches reports whether got has the lines of want, in which a line that
// ends with "..." stands for any that starts so.
func Matches(got, want string) bool {
	have, wanted := strings.Split(got, "\n"), strings.Split(want, "\n")
	if len(have) != len(wanted) {
		return false
	}
	for i, line := range wanted {
		if start, open := strings.CutSuffix(line, "..."); have[i] != line && (!open || !strings.HasPrefix(have[i], start)) {
			return false
		}
	}
	return true
}
