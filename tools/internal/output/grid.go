package output

import (
	"bufio"
	"strings"

	"github.com/mattn/go-runewidth"

	"github.com/rhumbdb/rhumb/query"
	"github.com/rhumbdb/rhumb/tools/internal/terminal"
)

// A grid measures its columns on its first rows. Later rows may widen them.
const measuredRows, measuredBytes = 1000, 4 << 20

// maxPadded is the most that one long cell makes the others of its column pad.
const maxPadded = 60

type grid struct {
	w       *bufio.Writer
	columns []string
	opts    Options

	widths  []int
	words   []bool // the column is not all numbers, so it is aligned left
	held    [][]string
	size    int
	started bool
}

func (g *grid) Row(values []query.Value) error {
	cells := make([]string, len(values))
	for i, v := range values {
		cells[i] = terminal.Clean(v.String())
		if v.Kind() == query.KindGeometry && g.opts.Width > 0 && len(cells[i]) > g.opts.Width/2 {
			cells[i] = cells[i][:g.opts.Width/2] + "…"
		}
		g.size += len(cells[i])
	}
	g.measure(cells)
	if g.started {
		return g.line(cells)
	}
	for i, v := range values {
		g.words[i] = g.words[i] || !v.IsNull() && v.Kind() != query.KindInt && v.Kind() != query.KindFloat
	}
	if g.held = append(g.held, cells); len(g.held) < measuredRows && g.size < measuredBytes {
		return nil
	}
	return g.End()
}

func (g *grid) measure(cells []string) {
	if g.widths == nil {
		g.widths, g.words = make([]int, len(cells)), make([]bool, len(cells))
	}
	for i, cell := range cells {
		g.widths[i] = max(g.widths[i], min(runewidth.StringWidth(cell), maxPadded))
	}
}

// End prints the header and the rows held back, unless that is done.
func (g *grid) End() error {
	if g.started {
		return nil
	}
	g.started = true
	header, rule := make([]string, len(g.columns)), make([]string, len(g.columns))
	for i, name := range g.columns {
		header[i] = terminal.Clean(name)
	}
	g.measure(header)
	for i, width := range g.widths {
		rule[i] = strings.Repeat("-", width)
	}
	top := g.join(header)
	if g.opts.Bold {
		top = "\x1b[1m" + top + "\x1b[0m"
	}
	_, err := g.w.WriteString(top + "\n" + g.join(rule) + "\n")
	for _, cells := range g.held {
		err = g.line(cells)
	}
	g.held = nil
	return err
}

func (g *grid) line(cells []string) error {
	_, err := g.w.WriteString(g.join(cells) + "\n")
	return err
}

func (g *grid) join(cells []string) string {
	padded := make([]string, len(cells))
	for i, cell := range cells {
		switch {
		case !g.words[i]:
			cell = runewidth.FillLeft(cell, g.widths[i])
		case i < len(cells)-1:
			cell = runewidth.FillRight(cell, g.widths[i])
		}
		padded[i] = cell
	}
	return strings.Join(padded, "  ")
}
