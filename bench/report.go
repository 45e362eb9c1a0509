package main

import (
	"errors"
	"fmt"
	"io"
	"runtime"
	"strings"
	"text/tabwriter"
	"time"
)

// reports are the tables in which rhumb stands beside itself.
var reports = map[string]func(*bench, table) error{
	"kinds":   kindsReport,
	"kernels": kernelsReport,
	"latency": latencyReport,
	"scale":   scaleReport,
	"churn":   churnReport,
	"memory":  memoryReport,
}

type table struct{ w io.Writer }

func (t table) row(cells ...string) { fmt.Fprintln(t.w, strings.Join(cells, "\t")) }

func runReport(name string, s settings, out io.Writer) error {
	report, ok := reports[name]
	if !ok {
		return fmt.Errorf("there is no report %q", name)
	}
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	err := s.with(func(b *bench) error { return report(b, table{w}) })
	return errors.Join(err, w.Flush())
}

// timed returns the median nanoseconds of that many calls.
func timed(rounds int, work func() error) (float64, error) {
	times := make([]float64, rounds)
	for i := range times {
		runtime.GC()
		start := time.Now()
		if err := work(); err != nil {
			return 0, err
		}
		times[i] = float64(max(time.Since(start), 1))
	}
	return median(times), nil
}

func figure(v float64) string { return fmt.Sprintf("%.1f", v) }
