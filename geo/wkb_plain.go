package geo

// Most stored shapes are a line or a polygon with no hole, in x and y alone.
// Every fetch of a record checks its shape and finds its box, so these get
// loops of their own.

// plainPath returns the positions of such a shape, if wkb is one and not empty.
func plainPath(wkb string) (positions string, ring bool) {
	const line, polygon = "\x01\x02\x00\x00\x00", "\x01\x03\x00\x00\x00\x01\x00\x00\x00"
	switch {
	case len(wkb) < len(polygon)+countSize:
		return "", false
	case wkb[:len(polygon)] == polygon:
		wkb, ring = wkb[len(polygon):], true
	case wkb[:len(line)] == line:
		wkb = wkb[len(line):]
	default:
		return "", false
	}
	n := uint64(u32(wkb))
	if 16*n != uint64(len(wkb)-countSize) {
		return "", false
	}
	return wkb[countSize:], ring
}

// isPlain reports whether wkb is such a shape, and needs no change.
func isPlain(wkb string) bool {
	s, ring := plainPath(wkb)
	if s == "" || ring && s[:16] != s[len(s)-16:] {
		return false
	}
	for ; len(s) >= 16; s = s[16:] {
		if !(Point{f64(s), f64(s[8:])}).isFinite() {
			return false
		}
	}
	return true
}

func plainBox(positions string) Box {
	box := pointAt(positions).Box()
	for s := positions[16:]; len(s) >= 16; s = s[16:] {
		x, y := f64(s), f64(s[8:])
		box = box.Union(Box{x, y, x, y})
	}
	return box
}
