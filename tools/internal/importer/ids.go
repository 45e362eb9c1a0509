package importer

import (
	"fmt"
	"slices"
	"strings"

	"github.com/rhumbdb/rhumb/internal/jsonobj"
	"github.com/rhumbdb/rhumb/tools/internal/dataset"
)

// An identifier finds the id that a file gives each feature.
type identifier struct {
	field  string // as --id names it
	ignore bool   // number the records whatever the file says
	fields bool   // some field may give ids
}

func newIdentifier(h dataset.Header, opts *Options) (identifier, error) {
	id := identifier{field: opts.ID, ignore: opts.NumberIDs}
	id.fields = len(h.Columns) == 0 || slices.ContainsFunc(h.Columns, func(name string) bool { return id.rank(name) > 0 })
	if opts.ID != "" && !id.fields {
		return id, fmt.Errorf("--id: no field %q among %s", opts.ID, strings.Join(h.Columns, ", "))
	}
	return id, nil
}

// rank says how good a source of ids the named field is; 0 is none.
func (id identifier) rank(name string) int {
	if id.field == "" {
		return dataset.IDRank(name)
	}
	if name == id.field {
		return 2
	}
	if strings.EqualFold(name, id.field) {
		return 1
	}
	return 0
}

// of returns f's id, or "" if f is to be numbered.
func (id identifier) of(f *dataset.Feature) (string, error) {
	switch {
	case id.ignore:
		return "", nil
	case id.field == "" && (f.ID != "" || !id.fields):
		return f.ID, nil
	}
	best, raw := 0, ""
	jsonobj.Members(f.Properties, func(name, value string) bool {
		if rank := id.rank(name); rank > best {
			best, raw = rank, value
		}
		return true
	})
	text, err := dataset.IDText(raw)
	switch {
	case id.field == "":
		return text, nil // a field called id that holds an object is only a property
	case err != nil:
		return "", fmt.Errorf("field %s: %w", id.field, err)
	case best == 0 && f.ID != "" && strings.EqualFold(id.field, "id"):
		return f.ID, nil
	case text == "":
		return "", fmt.Errorf("the field %q, which --id names, is missing or empty", id.field)
	}
	return text, nil
}
