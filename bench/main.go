// Command bench measures rhumb beside its peers. Each row runs both in turn,
// several times, checks that their answers agree, and gives the ratio of the
// median times: the peer's over ours, so more is better.
//
// It is a module of its own, so that no peer is a dependency of rhumb.
package main

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"time"
)

func main() {
	pattern := flag.String("run", "", "run the rows whose name matches this `regexp`")
	asJSON := flag.Bool("json", false, "print a line of JSON for each row")
	size := flag.Int("n", 1_000_000, "the number of boxes or keys; all other work scales with it")
	dir := flag.String("dir", "", "the `folder` for the files (default: the system's temporary one)")
	profile := flag.String("profile", "", "instead of comparing, write a CPU profile of rhumb on the first row to this `file`")
	report := flag.String("report", "", "print this `table` instead of the rows: "+strings.Join(slices.Sorted(maps.Keys(reports)), ", "))
	flag.Parse()
	var err error
	switch s := (settings{size: *size, parent: *dir, profile: *profile}); {
	case s.size < 1000:
		err = fmt.Errorf("-n is %d, and must be at least 1000", s.size)
	case *report != "":
		err = runReport(*report, s, os.Stdout)
	default:
		err = runRows(*pattern, *asJSON, s)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func runRows(pattern string, asJSON bool, s settings) error {
	wanted, err := regexp.Compile(pattern)
	if err != nil {
		return err
	}
	const line = "%-18s %-28s %11s %11s %8s %7s\n"
	ran := 0
	for _, r := range rows {
		if !wanted.MatchString(r.name) {
			continue
		}
		if ran++; ran == 1 && !asJSON && s.profile == "" {
			fmt.Printf(line, "row", "peer", "peer's time", "rhumb's", "ratio", "target")
		}
		m, err := r.measure(s)
		switch {
		case errors.Is(err, errNoCompiler):
			fmt.Fprintf(os.Stderr, "%s is skipped: %v\n", r.name, err)
		case errors.Is(err, errProfiled):
			return nil
		case err != nil:
			return fmt.Errorf("%s: %w", r.name, err)
		case asJSON:
			if err := json.NewEncoder(os.Stdout).Encode(m); err != nil {
				return err
			}
		default:
			fmt.Printf(line, m.Row, m.Peer, brief(m.PeerNanos), brief(m.OurNanos), fmt.Sprintf("%.2f", m.Ratio), fmt.Sprint(m.Target))
		}
	}
	if ran == 0 {
		return fmt.Errorf("no row matches %q", pattern)
	}
	return nil
}

var (
	errNoCompiler = errors.New("SQLite needs cgo and a C compiler")
	errProfiled   = errors.New("one side has run alone, so there is nothing to compare")
)

// brief gives a time to three figures.
func brief(nanos float64) string {
	for _, unit := range []time.Duration{time.Second, time.Millisecond, time.Microsecond} {
		if nanos >= float64(unit) {
			return fmt.Sprintf("%.3g %s", nanos/float64(unit), unit.String()[1:])
		}
	}
	return fmt.Sprintf("%.3g ns", nanos)
}
