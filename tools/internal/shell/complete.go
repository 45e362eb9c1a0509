package shell

import (
	"slices"
	"strings"
	"unicode"

	"github.com/rhumbdb/rhumb/query/sql"
	"github.com/rhumbdb/rhumb/tools/internal/terminal"
)

// complete offers what may finish the word that ends at pos, counted in runes.
func (s *Shell) complete(line string, pos int) (head string, words []string, tail string) {
	runes := []rune(line)
	start := pos
	for start > 0 && (runes[start-1] == '_' || unicode.IsLetter(runes[start-1]) || unicode.IsDigit(runes[start-1])) {
		start--
	}
	head, tail = string(runes[:start]), string(runes[pos:])
	typed := string(runes[start:pos])
	offer := func(name, spelling string) {
		if strings.HasPrefix(strings.ToLower(name), strings.ToLower(typed)) && terminal.Clean(spelling) == spelling {
			words = append(words, spelling)
		}
	}
	if strings.TrimSpace(head) == "." {
		for _, name := range s.Commands {
			offer(name, name)
		}
		return head, words, tail
	}
	for _, name := range s.Names() {
		offer(name, sql.Quote(name))
	}
	if typed != "" && !strings.HasSuffix(head, ".") {
		for _, f := range sql.Functions() {
			offer(f.Name, f.Name+"(")
		}
		for _, word := range sql.Keywords() {
			if typed == strings.ToLower(typed) {
				word = strings.ToLower(word)
			}
			offer(word, word)
		}
	}
	slices.Sort(words)
	return head, slices.Compact(words), tail
}
