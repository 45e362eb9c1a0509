package terminal

import (
	"fmt"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/mattn/go-runewidth"
)

// A Bar shows how long work is going, on one line that it erases at the end.
// The nil Bar shows nothing. A Bar is safe for concurrent use.
type Bar struct {
	out        *os.File
	stop, done chan struct{}

	mu    sync.Mutex
	step  step
	drawn int // columns
}

type step struct {
	label, unit string
	start       time.Time
	poll        func() (done, total int64)
}

// NewBar returns a bar on f, or nil if f is no terminal. Work that takes less
// than a moment never shows.
func NewBar(f *os.File) *Bar {
	if !Is(f) {
		return nil
	}
	b := &Bar{out: f, stop: make(chan struct{}), done: make(chan struct{})}
	go b.run()
	return b
}

// Step starts a part of the work, counted in the given unit ("B" for bytes).
// Another goroutine calls poll, which may be nil, or give a total of 0.
func (b *Bar) Step(label, unit string, poll func() (done, total int64)) {
	if b == nil {
		return
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.step = step{Clean(label), unit, time.Now(), poll}
}

// Follow starts a step, and returns the function to which its work reports.
func (b *Bar) Follow(label, unit string) func(done, total int64) {
	var done, total atomic.Int64
	b.Step(label, unit, func() (int64, int64) { return done.Load(), total.Load() })
	return func(d, t int64) {
		done.Store(d)
		total.Store(t)
	}
}

// Clear erases the bar until it is next drawn, to make room for a message.
func (b *Bar) Clear() {
	if b == nil {
		return
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.drawn > 0 {
		fmt.Fprint(b.out, "\r", strings.Repeat(" ", b.drawn), "\r")
		b.drawn = 0
	}
}

// Close erases the bar for good.
func (b *Bar) Close() {
	if b == nil {
		return
	}
	close(b.stop)
	<-b.done
	b.Clear()
}

func (b *Bar) run() {
	defer close(b.done)
	for wait := 500 * time.Millisecond; ; wait = 200 * time.Millisecond {
		select {
		case <-b.stop:
			return
		case <-time.After(wait):
			b.draw()
		}
	}
}

func (b *Bar) draw() {
	b.mu.Lock()
	defer b.mu.Unlock()
	var done, total int64
	if b.step.poll != nil {
		if done, total = b.step.poll(); done >= total && total > 0 {
			done = total
		}
	}
	line := b.step.describe(done, total, time.Since(b.step.start))
	if width := Width(b.out); width > 1 {
		line = runewidth.Truncate(line, width-1, "")
	}
	fmt.Fprint(b.out, "\r", runewidth.FillRight(line, b.drawn))
	b.drawn = runewidth.StringWidth(line)
}

func (s step) describe(done, total int64, spent time.Duration) string {
	if done <= 0 || spent <= 0 {
		return fmt.Sprintf("%s... %s", s.label, spent.Round(time.Second))
	}
	rate := s.amount(float64(done)/spent.Seconds()) + "/s"
	if total <= 0 {
		return fmt.Sprintf("%s  %s  %s", s.label, s.amount(float64(done)), rate)
	}
	const cells = 20
	part := float64(done) / float64(total)
	left := time.Duration(float64(spent) * (1 - part) / part).Round(time.Second)
	return fmt.Sprintf("%s [%-*s] %3d%%  %s  %s left", s.label, cells, strings.Repeat("=", int(part*cells)), int(100*part), rate, left)
}

func (s step) amount(n float64) string {
	if s.unit == "B" {
		return humanize.Bytes(uint64(n))
	}
	return humanize.Comma(int64(n)) + " " + s.unit
}
