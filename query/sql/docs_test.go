package sql_test

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/rhumbdb/rhumb/query/sql"
)

// docExample is a statement of the manual, the answer in the comment below it,
// and the Go that follows it, if any does.
type docExample struct{ statement, answer, typed string }

func readText(t testing.TB, path string) string {
	data, err := os.ReadFile(path)
	must(t, err)
	return strings.ReplaceAll(string(data), "\r", "")
}

func docExamples(t testing.TB) (examples []docExample) {
	blocks := regexp.MustCompile("(?s)```sql\n(.*?)\n```(?:\n```go\n(.*?)\n```)?")
	for _, m := range blocks.FindAllStringSubmatch(readText(t, "../../docs/queries.md"), -1) {
		statement, answer, _ := strings.Cut(m[1], "\n-- ")
		examples = append(examples, docExample{statement, strings.ReplaceAll(answer, "\n-- ", "\n"), m[2]})
	}
	if len(examples) == 0 {
		t.Fatal("the manual has no examples")
	}
	return examples
}

func TestManualStatements(t *testing.T) {
	tx := view(t, sampleDB(t))
	for _, e := range docExamples(t) {
		lines, _, err := run(tx, e.statement, sql.Options{})
		if !regexp.MustCompile(`ORDER BY[^)]*(\)\) LIMIT \d+)?$`).MatchString(e.statement) {
			slices.Sort(lines)
		}
		got := strings.ReplaceAll(strings.Join(lines, ", "), "|", " ")
		if err != nil {
			got = err.Error()
		}
		if got != e.answer {
			t.Errorf("%s\ngave %s\nwant %s", e.statement, got, e.answer)
		}
	}
}
