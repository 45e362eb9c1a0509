// Package crsname answers the engine's few questions about the string in
// which a collection keeps its declared coordinate system: a code such as
// EPSG:32617, well-known text (WKT), or "" for none.
//
// It holds no definitions, so it never equates a code with a WKT. Whoever
// stores a system should store its code when it has one.
package crsname

import (
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// Geographic reports whether s names longitude and latitude in degrees.
func Geographic(s string) bool {
	if isWKT(s) {
		return geographicWKT(tokens(s))
	}
	authority, code, _ := strings.Cut(normalCode(s), ":")
	if authority == "OGC" {
		return code == "CRS84" || code == "CRS83" || code == "CRS27" || code == "CRS84H"
	}
	n, err := strconv.Atoi(code)
	return err == nil && slices.ContainsFunc(geographicCodes[authority], func(r [2]int) bool {
		return r[0] <= n && n <= r[1]
	})
}

// Short returns a name for messages: the code, or the name that the WKT gives.
func Short(s string) string {
	const limit = 80
	if !isWKT(s) {
		s = strings.TrimSpace(s)
	} else if _, rest, ok := strings.Cut(s, `"`); ok {
		s, _, _ = strings.Cut(rest, `"`)
	}
	name := []rune(strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, s))
	switch {
	case len(name) == 0:
		return "an unnamed system"
	case len(name) > limit:
		return string(name[:limit]) + "..."
	}
	return string(name)
}

// Same reports whether a and b declare one system. Letter case, spacing, the
// spelling of numbers and a WKT's title do not count.
func Same(a, b string) bool {
	switch {
	case a == b:
		return true
	case isWKT(a) && isWKT(b):
		return slices.Equal(untitled(tokens(a)), untitled(tokens(b)))
	}
	return normalCode(a) == normalCode(b)
}

// Compatible reports whether coordinates in a and b may meet in a condition:
// one is undeclared, both are geographic, or they are the same.
func Compatible(a, b string) bool {
	return a == "" || b == "" || Same(a, b) || Geographic(a) && Geographic(b)
}

func isWKT(s string) bool { return strings.ContainsAny(s, "[(") }

func normalCode(s string) string { return strings.ToUpper(strings.TrimSpace(s)) }

// tokens splits WKT into keywords, numbers and texts, each in one spelling.
// A text keeps its opening quote, so that it cannot pass for a keyword.
func tokens(wkt string) []string {
	var out []string
	for i, part := range strings.Split(strings.ToUpper(wkt), `"`) {
		if i%2 == 1 {
			out = append(out, `"`+strings.ReplaceAll(part, "_", " "))
			continue
		}
		for _, word := range strings.FieldsFunc(part, func(r rune) bool {
			return unicode.IsSpace(r) || strings.ContainsRune("[](),", r)
		}) {
			if v, err := strconv.ParseFloat(word, 64); err == nil {
				word = strconv.FormatFloat(v, 'g', 12, 64)
			}
			out = append(out, word)
		}
	}
	return out
}

func untitled(words []string) []string {
	if len(words) > 1 && words[1][0] == '"' {
		return slices.Delete(words, 1, 2)
	}
	return words
}

func geographicWKT(words []string) bool {
	found := false
	for i, word := range words {
		switch word {
		case "PROJCS", "PROJCRS", "PROJECTEDCRS", "DERIVINGCONVERSION":
			return false
		case "GEOGCS", "GEOGCRS", "GEOGRAPHICCRS", "ELLIPSOIDAL":
			found = true
		case `"GRAD`, `"GON`, `"RADIAN`:
			if i > 0 && strings.HasSuffix(words[i-1], "UNIT") {
				return false
			}
		case "TARGETCRS": // What follows describes another system.
			return found
		}
	}
	return found
}
