package report

import (
	"fmt"
	"math"
)

// Trial tests a claim case by case. The claim is reproduced only if there are
// cases and it holds in every one.
type Trial struct {
	cases, held int
	worst       float64 // how near the case in note came to failing, or how far past
	failed      bool    // whether that case failed
	note        string
}

// Case records an outcome. Of the failures, or failing that of all cases, the
// one with the greatest badness is quoted.
func (t *Trial) Case(held bool, badness float64, format string, args ...any) {
	if t.cases++; held {
		t.held++
	}
	if t.cases == 1 || !held && !t.failed || held != t.failed && badness > t.worst {
		t.worst, t.failed, t.note = badness, !held, fmt.Sprintf(format, args...)
	}
}

// Less records a case that holds if a is less than b.
func (t *Trial) Less(where, nameA string, a float64, nameB string, b float64) {
	t.Case(a < b, a/b, "%s: %s %s against %s %s", where, nameA, Number(a), nameB, Number(b))
}

// AtMost is Less, but a tie holds.
func (t *Trial) AtMost(where, nameA string, a float64, nameB string, b float64) {
	t.Case(a <= b, a/b, "%s: %s %s against %s %s", where, nameA, Number(a), nameB, Number(b))
}

// Near records a case that holds if got is within that factor of want.
func (t *Trial) Near(where string, got, want, factor float64) {
	off := math.Max(got/want, want/got)
	t.Case(off <= factor, off, "%s: %s against the paper's %s", where, Number(got), Number(want))
}

// Claim returns the verdict on a statement.
func (t *Trial) Claim(text string) Claim {
	c := Claim{Text: text, Verdict: Reproduced}
	if t.failed {
		c.Verdict = NotReproduced
	}
	switch {
	case t.cases == 0:
		c.Verdict, c.Finding = NotRun, "No case applies."
	case t.cases == 1:
		c.Finding = "Measured for " + t.note + "."
	case t.failed:
		c.Finding = fmt.Sprintf("True in %d of %d cases. The worst is %s.", t.held, t.cases, t.note)
	default:
		c.Finding = fmt.Sprintf("True in all %d cases. The closest is %s.", t.cases, t.note)
	}
	return c
}
