package explorer

import (
	"strings"
	"unicode/utf8"

	"github.com/rhumbdb/rhumb/query"
)

// A cell is a value as the page shows it. It travels as text, since
// JavaScript would round a large integer.
type cell struct {
	Text string
	Kind string `json:",omitempty"` // "number", "null" or "shape"; else text
}

func cellOf(v query.Value, most int) cell {
	switch v.Kind() {
	case query.KindNull:
		return cell{v.String(), "null"}
	case query.KindInt, query.KindFloat:
		return cell{v.String(), "number"}
	case query.KindGeometry:
		if g := v.Geometry(); len(g.RawWKB()) > 64 {
			return cell{g.Type().String(), "shape"}
		}
		return cell{v.String(), "shape"}
	}
	return cell{Text: shorten(v.String(), most)}
}

// shorten cuts text to about most bytes, between characters.
func shorten(text string, most int) string {
	if len(text) <= most {
		return text
	}
	for most > 0 && !utf8.RuneStart(text[most]) {
		most--
	}
	return text[:most] + "…"
}

// labelColumn returns the column called name, or else the first with that in its name.
func labelColumn(columns []string) (label string, ok bool) {
	for _, column := range columns {
		if lower := strings.ToLower(column); lower == "name" {
			return column, true
		} else if !ok && strings.Contains(lower, "name") {
			label, ok = column, true
		}
	}
	return label, ok
}
