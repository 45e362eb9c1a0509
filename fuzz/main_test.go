package fuzz

import (
	"flag"
	"fmt"
	"os"
	"runtime/debug"
	"sync"
	"testing"
)

var (
	scale     = flag.Int("scale", 1, "multiplies the seeds, kills and damaged files of each test")
	firstSeed = flag.Uint64("seed", 0, "the first seed")
)

// totals is what all the tests did.
var totals = struct {
	sync.Mutex
	states                                 map[uint64]struct{}
	nested, faults, orders, kills, damaged int
}{states: map[uint64]struct{}{}}

func count(total *int, n int) {
	totals.Lock()
	defer totals.Unlock()
	*total += n
}

func summary() string {
	totals.Lock()
	defer totals.Unlock()
	return fmt.Sprintf("%d distinct crash states (%d cut in recovery), %d faults, %d interleavings, %d kills, %d damaged files",
		len(totals.states), totals.nested, totals.faults, totals.orders, totals.kills, totals.damaged)
}

func TestMain(m *testing.M) {
	// Every recovery makes garbage and keeps nothing, so collect seldom.
	debug.SetGCPercent(800)
	code := m.Run()
	if testing.Verbose() {
		fmt.Println("in all:", summary())
	}
	os.Exit(code)
}

// forSeeds runs a subtest for each of n seeds, times the scale. A replay line
// brings its own seed.
func forSeeds(t *testing.T, n int, test func(t *testing.T, seed uint64)) {
	first, n := *firstSeed, n**scale
	if line := os.Getenv(replayVariable); line != "" {
		p, err := parsePlan(line)
		if err != nil {
			t.Fatal(err)
		}
		first, n = p.seed, 1
	}
	for i := 0; i < n && !t.Failed(); i++ {
		seed := first + uint64(i)
		t.Run(fmt.Sprint("seed", seed), func(t *testing.T) { test(t, seed) })
	}
}

// tally is Test, added to the totals.
func tally(t *testing.T, app App, opts Options) Report {
	t.Helper()
	opts.Visit = func(hash uint64) {
		totals.Lock()
		defer totals.Unlock()
		totals.states[hash] = struct{}{}
	}
	report := Test(t, app, opts)
	count(&totals.faults, report.Faults)
	count(&totals.nested, report.Nested)
	return report
}

func noError(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
