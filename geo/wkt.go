package geo

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// ParseWKT reads well-known text in any letter case. It also takes an
// "SRID=n;" prefix, which it drops, z and m without their tag, and LINEARRING,
// which becomes a LineString. It closes unclosed rings.
func ParseWKT(text string) (Geometry, error) {
	p := wktParser{src: text}
	if err := p.srid(); err != nil {
		return Geometry{}, err
	}
	g, err := p.geometry(XY, 1)
	if err != nil {
		return Geometry{}, err
	}
	if p.peek() != "" {
		return Geometry{}, p.expected("the end")
	}
	return g, nil
}

type wktParser struct {
	src string
	pos int

	dims  Dims // of the geometry being read
	known bool // dims has been set by a tag or by the first position
}

func (p *wktParser) errorf(format string, args ...any) error {
	return invalid("WKT character %d: %s", p.pos+1, fmt.Sprintf(format, args...))
}

func (p *wktParser) expected(what string) error {
	if p.peek() == "" {
		return p.errorf("expected %s, but the text ends", what)
	}
	return p.errorf("expected %s, found %.30q", what, p.peek())
}

func isSpace(c byte) bool { return c == ' ' || '\t' <= c && c <= '\r' }

func isWKTMark(c byte) bool { return c == '(' || c == ')' || c == ',' || c == ';' || c == '=' }

// peek skips spaces and returns the next mark, word or number.
func (p *wktParser) peek() string {
	for p.pos < len(p.src) && isSpace(p.src[p.pos]) {
		p.pos++
	}
	end := p.pos
	for end < len(p.src) && !isSpace(p.src[end]) && !isWKTMark(p.src[end]) {
		end++
	}
	if end == p.pos && end < len(p.src) {
		end++
	}
	return p.src[p.pos:end]
}

func (p *wktParser) accept(token string) bool {
	next := p.peek()
	if !strings.EqualFold(next, token) {
		return false
	}
	p.pos += len(next)
	return true
}

func (p *wktParser) srid() error {
	if !p.accept("SRID") {
		return nil
	}
	if !p.accept("=") {
		return p.expected(`"="`)
	}
	if _, err := strconv.Atoi(p.peek()); err != nil {
		return p.expected("the number of an SRID")
	}
	p.pos += len(p.peek())
	if !p.accept(";") {
		return p.expected(`";"`)
	}
	return nil
}

var dimsTags = [...]string{"", "Z", "M", "ZM"}

// tag reads a type's name, and the Z, M or ZM that follows or is joined to it.
func (p *wktParser) tag() (Type, Dims, error) {
	word := p.peek()
	for t := TypePoint; t <= TypeGeometryCollection; t++ {
		name := t.String()
		if t == TypeLineString && len(word) > 4 && word[4]|0x20 == 'a' {
			name = "LinearRing"
		}
		if len(word) < len(name) || !strings.EqualFold(word[:len(name)], name) {
			continue
		}
		start := p.pos
		p.pos += len(name)
		for d := XYZ; d <= XYZM; d++ {
			if p.accept(dimsTags[d]) {
				return t, d, nil
			}
		}
		if len(word) == len(name) {
			return t, XY, nil
		}
		p.pos = start
	}
	return 0, 0, p.expected("a type such as POINT, LINESTRING or POLYGON")
}

// list reads EMPTY, or items between brackets.
func (p *wktParser) list(item func() error) error {
	if p.accept("EMPTY") {
		return nil
	}
	if !p.accept("(") {
		return p.expected(`"(" or EMPTY`)
	}
	for {
		if err := item(); err != nil {
			return err
		}
		if p.accept(")") {
			return nil
		}
		if !p.accept(",") {
			return p.expected(`"," or ")"`)
		}
	}
}

// geometry reads a tagged geometry inside a collection tagged as outer.
func (p *wktParser) geometry(outer Dims, depth int) (Geometry, error) {
	t, d, err := p.tag()
	if err != nil {
		return Geometry{}, err
	}
	if depth > maxDepth {
		return Geometry{}, p.errorf("nested more than %d deep", maxDepth)
	}
	// An untagged member's third number is m only if the collection says so.
	p.dims, p.known = d, d != XY
	if !p.known && outer == XYM && p.peek() == "(" {
		p.dims = XYM
	}
	if !t.hasMembers() {
		return p.simple(t)
	}
	var parts []Geometry
	err = p.list(func() (err error) {
		var part Geometry
		if t.isMulti() {
			part, err = p.member(t.member())
		} else {
			part, err = p.geometry(d, depth+1)
		}
		parts = append(parts, part)
		return err
	})
	switch {
	case err != nil:
		return Geometry{}, err
	case len(parts) == 0:
		return FromCoords(t, d)
	}
	return Collect(t, parts...)
}

// member reads one member of a multi type. A point may lack its brackets.
func (p *wktParser) member(t Type) (Geometry, error) {
	if next := p.peek(); t != TypePoint || next == "(" || strings.EqualFold(next, "EMPTY") {
		return p.simple(t)
	}
	position, err := p.position(nil)
	if err != nil {
		return Geometry{}, err
	}
	return FromCoords(t, p.dims, position)
}

// simple reads the body of a point, line or polygon.
func (p *wktParser) simple(t Type) (Geometry, error) {
	var paths [][]float64
	readPath := func() error {
		var path []float64
		err := p.list(func() (err error) {
			if t == TypePoint && path != nil {
				return p.errorf("a POINT has one position; put spaces between its numbers")
			}
			path, err = p.position(path)
			return err
		})
		paths = append(paths, path)
		return err
	}
	var err error
	if t == TypePolygon {
		err = p.list(readPath)
	} else {
		err = readPath()
	}
	if err != nil {
		return Geometry{}, err
	}
	return FromCoords(t, p.dims, paths...)
}

func (p *wktParser) position(path []float64) ([]float64, error) {
	n := 0
	for ; n < 4; n++ {
		word := p.peek()
		if n >= 2 && (word == "" || isWKTMark(word[0])) {
			break
		}
		v, err := strconv.ParseFloat(word, 64)
		switch {
		case math.IsInf(v, 0) || math.IsNaN(v) && n < 2:
			return nil, p.errorf("%.30s is not finite", word)
		case err != nil || strings.ContainsAny(word, "xX_"):
			return nil, p.expected("a number")
		case math.IsNaN(v):
			v = missing()
		}
		path = append(path, v)
		p.pos += len(word)
	}
	if !p.known && n != p.dims.Count() {
		p.dims = dimsOfCount(n)
	}
	p.known = true
	if n != p.dims.Count() {
		return nil, p.errorf("a position has %d numbers, where %d belong", n, p.dims.Count())
	}
	return path, nil
}

// dimsOfCount returns the usual layout of a position of n numbers.
func dimsOfCount(n int) Dims { return [...]Dims{XY, XY, XY, XYZ, XYZM}[n] }

// String returns g as well-known text, with the fewest digits that read back
// to the same bits, or "NULL".
func (g Geometry) String() string {
	if g.IsNull() {
		return "NULL"
	}
	return string(g.appendWKT(nil))
}

func (g Geometry) appendWKT(dst []byte) []byte {
	t, d := g.header()
	dst = append(dst, strings.ToUpper(t.String())...)
	if d != XY {
		dst = append(append(append(dst, ' '), dimsTags[d]...), ' ')
	} else if g.hasNoItems() {
		dst = append(dst, ' ')
	}
	return g.appendWKTBody(dst)
}

// hasNoItems reports whether g has no positions, rings or members.
func (g Geometry) hasNoItems() bool {
	if g.Type() == TypePoint {
		return g.IsEmpty()
	}
	return u32(g.wkb[headerSize:]) == 0
}

func (g Geometry) appendWKTBody(dst []byte) []byte {
	t := g.Type()
	switch {
	case g.hasNoItems():
		return append(dst, "EMPTY"...)
	case t < TypePolygon:
		for c := range g.Paths() {
			dst = c.appendWKT(dst)
		}
		return dst
	}
	dst = append(dst, '(')
	if t == TypePolygon {
		for c := range g.Paths() {
			dst = append(c.appendWKT(dst), ',')
		}
		return closeList(dst, ')')
	}
	for part := range g.Parts() {
		if t.isMulti() {
			dst = append(part.appendWKTBody(dst), ',')
		} else {
			dst = append(part.appendWKT(dst), ',')
		}
	}
	return closeList(dst, ')')
}

func (c Coords) appendWKT(dst []byte) []byte {
	if c.Len() == 0 {
		return append(dst, "EMPTY"...)
	}
	dst = append(dst, '(')
	for at := 0; at < len(c.data); at += 8 {
		dst = append(appendNumber(dst, f64(c.data[at:])), ' ')
		if (at+8)%c.dims.stride() == 0 {
			dst[len(dst)-1] = ','
		}
	}
	return closeList(dst, ')')
}

// closeList ends a list whose items were each followed by a comma.
func closeList(dst []byte, bracket byte) []byte {
	if dst[len(dst)-1] == ',' {
		dst = dst[:len(dst)-1]
	}
	return append(dst, bracket)
}

func appendNumber(dst []byte, v float64) []byte {
	if size := math.Abs(v); size != 0 && (size < 1e-6 || size >= 1e21) {
		return strconv.AppendFloat(dst, v, 'e', -1, 64)
	}
	return strconv.AppendFloat(dst, v, 'f', -1, 64)
}
