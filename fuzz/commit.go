package fuzz

import (
	"errors"

	"github.com/rhumbdb/rhumb/pager"
)

// commitPages commits a transaction of a pager, or of a database, and holds it
// to its word: an error other than ErrOutcomeUnknown means that nothing changed.
func commitPages(run *Run, state string, synced bool, commit func() (uint64, error)) error {
	run.Propose(state)
	_, err := commit()
	switch {
	case err == nil && synced:
		run.Durable(state)
	case err != nil && !errors.Is(err, pager.ErrOutcomeUnknown):
		run.Withdraw(state)
	}
	return err
}

// excuse returns nil if a step's error lets the workload go on. An injected
// fault excuses any error but a report of damage, since it causes none.
func excuse(run *Run, err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, pager.ErrCorrupt), errors.Is(err, errWrongAnswer):
		run.Failf("workload: %w", err)
		return err
	case !run.in.struck(), errors.Is(err, pager.ErrOutcomeUnknown):
		return err
	}
	return nil
}

var errWrongAnswer = errors.New("wrong answer")
