package main

import (
	"errors"
	"testing"
)

// At a tiny size the times mean nothing, but the answers must still agree.
func TestAnswersAgree(t *testing.T) {
	for _, r := range rows {
		t.Run(r.name, func(t *testing.T) {
			_, err := r.measure(settings{size: 5000, parent: t.TempDir()})
			if errors.Is(err, errNoCompiler) {
				t.Skip(err)
			} else if err != nil {
				t.Fatal(err)
			}
		})
	}
}

func TestDisagreementIsAnError(t *testing.T) {
	answering := func(v uint64) side { return side{work: func(a *answer) error { a.add(v); return nil }} }
	if _, _, err := (contest{ours: answering(1), peer: answering(2)}).run(); err == nil {
		t.Fatal("two different answers were taken for one")
	}
}
