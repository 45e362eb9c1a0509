package sql_test

import (
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/rhumbdb/rhumb/query/sql"
)

// expression returns any expression over the sources a and b, well typed or
// not. Each ? in a form stands for a smaller expression.
func (g generator) expression(forms []string, depth int) string {
	if depth == 0 || g.IntN(4) == 0 {
		return g.pick("a.id", "a.geom", "a.geom", "b.geom", "b.geom", "a.n", "a.v", "b.id", "b.visitors", "NULL", "NULL", "true",
			"0", "2", "-1.5", "1e308", "9223372036854775807", "'2'", "'N'", "'POINT EMPTY'", "point(3, 10)")
	}
	parts := strings.Split(g.pick(forms...), "?")
	for i := range parts[1:] {
		parts[i] += g.expression(forms, depth-1)
	}
	return "(" + strings.Join(parts, "") + ")"
}

// The planner and this package each evaluate conditions. They must agree, and
// refuse nonsense with an error that has a place.
func TestRandomExpressions(t *testing.T) {
	operators := []string{"? = ?", "? < ?", "? + ?", "? / ?", "? * ?", "-?", "? || ?", "? AND ?", "? OR ?", "NOT ?", "? IS NULL",
		"? IN (?, ?)", "? BETWEEN ? AND ?", "? LIKE ?", "?::integer", "?::text", "? IS DISTINCT FROM ?", "? <-> ?",
		"CASE WHEN ? THEN ? ELSE ? END", "CASE ? WHEN ? THEN ? END", "SELECT ?", "SELECT max(?) FROM odd",
		"? IN (SELECT ? FROM odd)", "EXISTS (SELECT 1 FROM odd WHERE ?)", "SELECT n FROM odd ORDER BY ?, id LIMIT ?"}
	forms := slices.Repeat(operators, 4)
	for _, f := range sql.Functions() {
		if !strings.HasPrefix(f.Name, "strong") && !strings.HasPrefix(f.Name, "weak") {
			forms = append(forms, f.Name+"(?"+strings.Repeat(", ?", strings.Count(f.Usage, ","))+")")
		}
	}
	g, tx, answered := generator{rand.New(rand.NewPCG(3, 4))}, view(t, sampleDB(t)), 0
	for range 40 * *statements {
		condition := g.expression(forms, 1+g.IntN(3)) + g.pick("", " IS NULL", " > 1", " = 2")
		var answers [][]string
		for _, text := range []string{
			"SELECT a.id, b.id FROM odd a, town b WHERE " + condition,
			"SELECT i, j FROM (SELECT a.id i, b.id j, " + condition + " c FROM odd a, town b) WHERE c",
		} {
			lines, _, err := run(tx, text, sql.Options{})
			if err == nil {
				answers = append(answers, slices.Sorted(slices.Values(lines)))
			} else if _, placed := errors.AsType[*sql.Error](err); !placed {
				t.Errorf("%s: an error with no place: %v", text, err)
			}
		}
		if len(answers) < 2 {
			continue
		}
		if answered++; !slices.Equal(answers[0], answers[1]) {
			t.Errorf("%s holds of %q in WHERE, and of %q in the select list", condition, answers[0], answers[1])
		}
	}
	if answered < 5**statements {
		t.Errorf("only %d conditions were answered", answered)
	}
}
