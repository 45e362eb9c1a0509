package scalar

import (
	"errors"
	"fmt"
	"strings"

	"github.com/rhumbdb/rhumb/query"
)

// maxText is the size of the largest record, and so of any text worth making.
const maxText = 256 << 20

func mapText(f func(string) string) evalFunc {
	return unary(func(v query.Value) (query.Value, error) { return query.TextValue(f(v.String())), nil })
}

func trim(text string) string { return strings.Trim(text, " ") }

func concat(_ Context, args []query.Value) (query.Value, error) {
	a, b := args[0].String(), args[1].String()
	if len(a)+len(b) > maxText {
		return query.Value{}, fmt.Errorf("|| would make text of more than %d MiB", maxText>>20)
	}
	return query.TextValue(a + b), nil
}

// substr counts characters from 1. Places before the first count too.
func substr(_ Context, args []query.Value) (query.Value, error) {
	text, from := args[0].String(), args[1].Float()
	rest := text[offset(text, from-1):]
	if len(args) == 2 {
		return query.TextValue(rest), nil
	}
	count := args[2].Float()
	if count < 0 {
		return query.Value{}, errors.New("substr needs a count that is not negative")
	}
	return query.TextValue(rest[:offset(rest, count+min(from-1, 0))]), nil
}

// offset returns the bytes that the first n characters of text take.
func offset(text string, n float64) int {
	for i := range text {
		if n--; n < 0 {
			return i
		}
	}
	return len(text)
}
