package geo

// Quad is one of the sixteen relations between boxes of Xiao, Zhang, Jing and
// Li. Its name, such as "NorthUnknown", has a word for y and then one for x.
type Quad uint8

// quadWord is what a Quad says of one axis.
type quadWord uint8

const (
	quadSame quadWord = iota
	quadHigh
	quadLow
	quadUnknown
)

var quadNames = func() (names []string) {
	for _, y := range []string{"Same", "North", "South", "Unknown"} {
		for _, x := range []string{"Same", "East", "West", "Unknown"} {
			names = append(names, y+x)
		}
	}
	return names
}()

func (b Box) xs() Interval { return Interval{b.MinX, b.MaxX} }
func (b Box) ys() Interval { return Interval{b.MinY, b.MaxY} }

// axisBounds is the limits on the two ends of a box along one axis.
type axisBounds struct{ lo, hi Interval }

func boundsOf(x, y axisBounds) Bounds { return Bounds{x.lo, y.lo, x.hi, y.hi} }

// QuadOf returns the relation of a to its reference b; neither may be empty.
// On each axis the word is the first that applies: Same if a is within b,
// North or East if it starts at or past b's end, South or West if it ends at
// or before b's start, and otherwise Unknown.
func QuadOf(a, b Box) Quad { return Quad(wordOf(a.ys(), b.ys())<<2 | wordOf(a.xs(), b.xs())) }

func wordOf(a, b Interval) quadWord {
	switch {
	case a.Lo >= b.Lo && a.Hi <= b.Hi:
		return quadSame
	case a.Lo >= b.Hi:
		return quadHigh
	case a.Hi <= b.Lo:
		return quadLow
	}
	return quadUnknown
}

// ParseQuad returns the relation with the given name, in any letter case.
func ParseQuad(name string) (Quad, error) { return parseName[Quad]("quad", quadNames, name) }

func (q Quad) String() string { return nameOf(quadNames, q) }

func (q Quad) x() quadWord { return quadWord(q & 3) }
func (q Quad) y() quadWord { return quadWord(q >> 2) }

// Bounds returns the boxes that a may have, given b. It admits too many only
// on an axis that is Unknown.
func (q Quad) Bounds(b Box) Bounds { return boundsOf(q.x().bounds(b.xs()), q.y().bounds(b.ys())) }

// ReferenceBounds is [Quad.Bounds] for b, given a.
func (q Quad) ReferenceBounds(a Box) Bounds {
	return boundsOf(q.x().referenceBounds(a.xs()), q.y().referenceBounds(a.ys()))
}

func (w quadWord) bounds(b Interval) axisBounds {
	switch w {
	case quadSame:
		return axisBounds{AtLeast(b.Lo), AtMost(b.Hi)}
	case quadHigh:
		return axisBounds{AtLeast(b.Hi), Above(b.Hi)}
	case quadLow:
		return axisBounds{Below(b.Lo), AtMost(b.Lo)}
	}
	return axisBounds{Below(b.Hi), Above(b.Lo)}
}

func (w quadWord) referenceBounds(a Interval) axisBounds {
	switch w {
	case quadSame:
		return axisBounds{AtMost(a.Lo), AtLeast(a.Hi)}
	case quadHigh:
		return axisBounds{AtMost(a.Lo), AtMost(a.Lo).And(Below(a.Hi))}
	case quadLow:
		return axisBounds{AtLeast(a.Hi).And(Above(a.Lo)), AtLeast(a.Hi)}
	}
	return axisBounds{Below(a.Hi), Above(a.Lo)}
}

// TestCovers says whether the boxes in a have the relation q to those in b.
func (q Quad) TestCovers(a, b Box) Verdict {
	return min(q.x().testCovers(a.xs(), b.xs()), q.y().testCovers(a.ys(), b.ys()))
}

func (w quadWord) testCovers(a, b Interval) Verdict {
	switch w {
	case quadSame:
		return bandMiddle.testCovers(a, b)
	case quadHigh:
		return bandHigh.testCovers(a, b)
	case quadLow:
		return bandLow.testCovers(a, b)
	}
	return verdict(a.Lo >= b.Hi || a.Hi <= b.Lo || a.Lo == a.Hi, false)
}
