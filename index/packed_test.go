package index

import (
	"reflect"
	"testing"

	"github.com/rhumbdb/rhumb/iostat"
)

// By reflection, so that a count which is added later cannot be dropped.
func TestEveryCountSurvivesPacking(t *testing.T) {
	for _, n := range []int64{1, 255, 256, 1 << 32} {
		for i := range reflect.TypeFor[iostat.Counts]().NumField() {
			var c iostat.Counts
			field := reflect.ValueOf(&c).Elem().Field(i)
			if field.Kind() == reflect.Array {
				field = field.Index(field.Len() - 1)
			}
			field.SetInt(n)
			var p packedCounts
			if p.pack(&c); p.unpack() != c {
				t.Errorf("%#v came back as %#v", c, p.unpack())
			}
		}
	}
}
