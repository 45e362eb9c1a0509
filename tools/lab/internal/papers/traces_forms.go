package papers

import (
	"math"

	"github.com/rhumbdb/rhumb/geo"
	"github.com/rhumbdb/rhumb/query"
)

// The town is a square of this many kilometres.
const townSide = 40

// trace is a region, as the engine is asked for it and as plain arithmetic.
type trace struct {
	name, short, formula string
	condition            query.Condition

	// margin is negative just inside the region, and changes by at most
	// steepest for each unit that its point moves.
	margin func(geo.Point) float64

	cheapAndNew bool // the houses must also pass Example 1's other conditions
	join        bool // the condition is on a house and a school
}

const steepest = 2

// anchor is a segment, or a point if its ends are equal.
type anchor struct{ from, to geo.Point }

func pointAnchor(p geo.Point) anchor { return anchor{p, p} }

// distance is worked out here, so as to owe nothing to the engine.
func (a anchor) distance(p geo.Point) float64 {
	dx, dy, px, py := a.to.X-a.from.X, a.to.Y-a.from.Y, p.X-a.from.X, p.Y-a.from.Y
	if a.from != a.to {
		along := min(max((px*dx+py*dy)/(dx*dx+dy*dy), 0), 1)
		px, py = px-along*dx, py-along*dy
	}
	return math.Sqrt(px*px + py*py)
}

func (a anchor) expr() query.Expr {
	if a.from == a.to {
		return query.Distance(a.from)
	}
	line, _ := geo.NewLineString([]geo.Point{a.from, a.to}) // the anchors are finite
	return query.Distance(line)
}

// townTraces returns Huang's seven forms and four examples, and a contradiction.
func townTraces(schools []geo.Point) []trace {
	p, q := pointAnchor(geo.Point{X: 17, Y: 19}), pointAnchor(geo.Point{X: 23, Y: 22})
	l, m := anchor{geo.Point{X: 8, Y: 14}, geo.Point{X: 32, Y: 22}}, anchor{geo.Point{X: 10, Y: 3}, geo.Point{X: 34, Y: 12}}
	dP, dQ, dL, dM := p.expr(), q.expr(), l.expr(), m.expr()
	nearer := func(x geo.Point) float64 { return p.distance(x) - 0.5*q.distance(x) }
	ellipse := func(sum float64) func(geo.Point) float64 {
		return func(x geo.Point) float64 { return p.distance(x) + q.distance(x) - sum }
	}
	commute, inCommute := ellipse(10), dP.Plus(dQ).Less(10)
	return []trace{
		{name: "form 1", short: "1", formula: "d(P) < 4", condition: dP.Less(4),
			margin: func(x geo.Point) float64 { return p.distance(x) - 4 }},
		{name: "form 2", short: "2", formula: "d(L) < 1", condition: dL.Less(1),
			margin: func(x geo.Point) float64 { return l.distance(x) - 1 }},
		{name: "form 3", short: "3", formula: "d(P) < 0.7 d(Q)", condition: dP.Less(dQ.Times(0.7)),
			margin: func(x geo.Point) float64 { return p.distance(x) - 0.7*q.distance(x) }},
		{name: "form 4", short: "4", formula: "d(P) > d(Q) + 6", condition: dP.Greater(dQ.Plus(6)),
			margin: func(x geo.Point) float64 { return q.distance(x) + 6 - p.distance(x) }},
		{name: "form 5", short: "5", formula: "d(P) + d(Q) < 7", condition: dP.Plus(dQ).Less(7), margin: ellipse(7)},
		{name: "form 6", short: "6", formula: "d(L) > d(P)", condition: dL.Greater(dP),
			margin: func(x geo.Point) float64 { return p.distance(x) - l.distance(x) }},
		{name: "form 7", short: "7", formula: "d(L) > d(M)", condition: dL.Greater(dM),
			margin: func(x geo.Point) float64 { return m.distance(x) - l.distance(x) }},
		{name: "Example 1", short: "E1", formula: "d(P) < 0.5 d(Q), price, year", margin: nearer, cheapAndNew: true,
			condition: query.And(query.Property("price").Less(200000), query.Property("year").Greater(1990), dP.Less(dQ.Times(0.5)))},
		{name: "Example 2", short: "E2", formula: "d(P) + d(Q) < 10", condition: inCommute, margin: commute},
		{name: "Example 3", short: "E3", formula: "Example 2 and d(L) > 2", condition: query.And(inCommute, dL.Greater(2)),
			margin: func(x geo.Point) float64 { return max(commute(x), 2-l.distance(x)) }},
		{name: "Example 4", short: "E4", formula: "Example 2 and d(school) < 0.5", join: true,
			condition: query.And(inCommute, query.Distance(query.Other()).Less(0.5)),
			margin: func(x geo.Point) float64 {
				outside := commute(x)
				if outside > 0 {
					return outside
				}
				nearest := math.Inf(1)
				for _, school := range schools {
					nearest = min(nearest, pointAnchor(school).distance(x))
				}
				return max(outside, nearest-0.5)
			}},
		{name: "contradiction", formula: "d(P) < 2 and d(P) > 3", condition: query.And(dP.Less(2), dP.Greater(3)),
			margin: func(x geo.Point) float64 { return max(p.distance(x)-2, 3-p.distance(x)) }},
	}
}

// meets reports whether the region has a point in b, by halving b down to ten centimetres.
func (t *trace) meets(b geo.Box) bool {
	middle, radius := b.Center(), math.Hypot(b.MaxX-b.MinX, b.MaxY-b.MinY)/2
	if margin := t.margin(middle); margin < 0 || margin > steepest*radius || radius < 1e-4 {
		return margin < 0
	}
	low, high := b, b
	if b.MaxX-b.MinX > b.MaxY-b.MinY {
		low.MaxX, high.MinX = middle.X, middle.X
	} else {
		low.MaxY, high.MinY = middle.Y, middle.Y
	}
	return t.meets(low) || t.meets(high)
}
