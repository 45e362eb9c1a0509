package report

import (
	"fmt"
	"image/color"
	"math"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/rhumbdb/rhumb/tools/internal/terminal"
)

// Plot is some series over the same places: groups of bars at Categories, or
// else lines over X.
type Plot struct {
	Title, XLabel, YLabel string
	Categories            []string
	X                     []float64
	LogX, LogY            bool // with LogY, dots take the place of bars
	Series                []Series
}

// Series is a value for each place of a plot. One that the axis cannot show,
// such as NaN, is left out.
type Series struct {
	Name   string
	Y      []float64
	Dashed bool // it is a paper's figure or a model's, and not a measurement
}

// Append adds a value to the series of that name, which it makes if need be.
func (p *Plot) Append(name string, y float64) *Series {
	for i := range p.Series {
		if s := &p.Series[i]; s.Name == name {
			s.Y = append(s.Y, y)
			return s
		}
	}
	p.Series = append(p.Series, Series{Name: name, Y: []float64{y}})
	return &p.Series[len(p.Series)-1]
}

const plotWidth, plotHeight, legendLine vg.Length = 250, 180, 12

// Okabe and Ito's colours, which colour-blind readers can tell apart.
var palette = []color.RGBA{
	{0x00, 0x72, 0xB2, 255}, {0xE6, 0x9F, 0x00, 255}, {0x00, 0x9E, 0x73, 255}, {0xCC, 0x79, 0xA7, 255},
	{0x56, 0xB4, 0xE9, 255}, {0xD5, 0x5E, 0x00, 255}, {0x44, 0x44, 0x44, 255}, {0xC9, 0xBD, 0x20, 255},
	{0xAA, 0xAA, 0xAA, 255}, {0x6A, 0x3D, 0x9A, 255},
}

func colorOf(series int) color.Color { return palette[series%len(palette)] }

func sans(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

// svg returns the plot as an svg element.
func (p *Plot) svg() (string, error) {
	chart := p.axes()
	for i := range p.Series {
		if err := p.addSeries(chart, i); err != nil {
			return "", fmt.Errorf("plot %q: %w", p.Title, err)
		}
	}
	p.setRanges(chart)
	style := chart.X.Tick.Label
	style.XAlign, style.YAlign = text.XLeft, text.YCenter
	places := p.legendPlaces(style)
	below := legendLine * (1 + places[len(places)-1].Y)
	canvas := vgsvg.New(plotWidth, plotHeight+below+4)
	whole := draw.New(canvas)
	whole.SetColor(color.White)
	whole.Fill(whole.Path())
	chart.Draw(draw.Crop(whole, 2, -6, below+4, -2))
	for i, s := range p.Series {
		at := vg.Point{X: places[i].X, Y: below - legendLine*(places[i].Y+0.5)}
		whole.DrawGlyph(draw.GlyphStyle{Color: colorOf(i), Radius: 3.5, Shape: draw.BoxGlyph{}}, at)
		whole.FillText(style, at.Add(vg.Point{X: 6}), terminal.Clean(s.Name))
	}
	var b strings.Builder
	_, err := canvas.WriteTo(&b)
	_, element, _ := strings.Cut(b.String(), "<svg")
	return "<svg" + element, err
}

// legendPlaces returns where each series is named: a distance and a line.
func (p *Plot) legendPlaces(style text.Style) []vg.Point {
	const margin = 16
	var places []vg.Point
	at := vg.Point{X: margin}
	for _, s := range p.Series {
		width := style.Width(terminal.Clean(s.Name)) + 18
		if at.X > margin && at.X+width > plotWidth+12 {
			at = vg.Point{X: margin, Y: at.Y + 1}
		}
		places = append(places, at)
		at.X += width
	}
	return append(places, at)
}

func (p *Plot) axes() *plot.Plot {
	chart := plot.New()
	chart.Title.Text, chart.Title.TextStyle.Font, chart.Title.Padding = terminal.Clean(p.Title), sans(10), 4
	chart.X.Label.Text, chart.Y.Label.Text = p.XLabel, p.YLabel
	for _, axis := range []*plot.Axis{&chart.X, &chart.Y} {
		axis.Label.TextStyle.Font, axis.Tick.Label.Font, axis.Tick.Length, axis.Padding = sans(8.5), sans(8.5), 3, 2
	}
	chart.Y.Tick.Marker = plainTicks{plot.TickerFunc(roundTicks)}
	if p.LogY {
		chart.Y.Scale, chart.Y.Tick.Marker = plot.LogScale{}, plainTicks{plot.TickerFunc(halfDecades)}
	}
	if p.LogX {
		chart.X.Scale, chart.X.Tick.Marker = plot.LogScale{}, plainTicks{plot.LogTicks{}}
	}
	var ticks plot.ConstantTicks
	for i, name := range p.Categories {
		ticks = append(ticks, plot.Tick{Value: float64(i), Label: name})
	}
	for i := 0; i < len(p.X) && !p.LogX; i += 3 {
		ticks = append(ticks, plot.Tick{Value: p.X[i], Label: Number(p.X[i])})
	}
	if ticks != nil {
		chart.X.Tick.Marker = ticks
	}
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = nil, color.Gray{Y: 225}
	chart.Add(grid)
	return chart
}

func (p *Plot) setRanges(chart *plot.Plot) {
	if p.Categories != nil {
		chart.X.Min, chart.X.Max = -0.5, float64(len(p.Categories))-0.5
	}
	switch y := &chart.Y; {
	case y.Max < y.Min || y.Max <= 0: // nothing to show
		y.Min, y.Max = 1, 10
	case p.LogY:
		y.Min = math.Pow(10, math.Floor(math.Log10(y.Min)))
		y.Max = max(y.Max*1.2, y.Min*10)
	default:
		y.Min, y.Max = 0, y.Max*1.05
	}
}

func (p *Plot) addSeries(chart *plot.Plot, i int) error {
	s, slot := p.Series[i], 0.8/float64(len(p.Series))
	var points plotter.XYs
	for j, y := range s.Y {
		x := float64(j) - 0.4 + slot*(float64(i)+0.5)
		if p.Categories == nil {
			x = p.X[j]
		}
		if !math.IsNaN(y) && !math.IsInf(y, 0) && (y > 0 || !p.LogY) {
			points = append(points, plotter.XY{X: x, Y: y})
		}
	}
	if p.Categories != nil && !p.LogY {
		return addBars(chart, points, slot/2, colorOf(i))
	}
	line, dots, err := plotter.NewLinePoints(points)
	if err != nil || len(points) == 0 {
		return err
	}
	line.Color, line.Width = colorOf(i), 1.3
	dots.GlyphStyle = draw.GlyphStyle{Color: colorOf(i), Radius: 2, Shape: draw.CircleGlyph{}}
	switch {
	case p.Categories != nil:
		dots.Radius = 3
		chart.Add(dots)
	case s.Dashed:
		line.Dashes = []vg.Length{4, 2}
		chart.Add(line)
	default:
		chart.Add(line, dots)
	}
	return nil
}

func addBars(chart *plot.Plot, tops plotter.XYs, half float64, fill color.Color) error {
	for _, top := range tops {
		left, right := top.X-half, top.X+half
		bar, err := plotter.NewPolygon(plotter.XYs{{X: left}, {X: right}, {X: right, Y: top.Y}, {X: left, Y: top.Y}})
		if err != nil {
			return err
		}
		bar.Color, bar.Width = fill, 0
		chart.Add(bar)
	}
	return nil
}

// plainTicks labels ticks with no exponent and no trailing zeros.
type plainTicks struct{ plot.Ticker }

func (t plainTicks) Ticks(least, most float64) []plot.Tick {
	var ticks []plot.Tick
	for _, tick := range t.Ticker.Ticks(least, most) {
		if tick.IsMinor() {
			continue
		}
		if tick.Label = Number(tick.Value); strings.Contains(tick.Label, ".") {
			tick.Label = strings.TrimSuffix(strings.TrimRight(tick.Label, "0"), ".")
		}
		ticks = append(ticks, tick)
	}
	return ticks
}

// halfDecades marks a logarithmic axis that starts at a power of ten.
func halfDecades(least, most float64) (ticks []plot.Tick) {
	for v := least; v <= most; v *= 10 {
		ticks = append(ticks, plot.Tick{Value: v, Label: "major"}, plot.Tick{Value: 3 * v, Label: "major"})
	}
	return ticks
}

// roundTicks marks an axis that starts at 0 in three to six round steps.
func roundTicks(_, most float64) (ticks []plot.Tick) {
	step := math.Pow(10, math.Floor(math.Log10(most))-1)
	for _, factor := range []float64{2, 2.5, 2, 2} {
		if most/step > 6 {
			step *= factor
		}
	}
	for v := 0.0; v <= most; v += step {
		ticks = append(ticks, plot.Tick{Value: v, Label: "major"})
	}
	return ticks
}
