package terminal

import (
	"strings"
	"testing"
	"time"
)

func TestClean(t *testing.T) {
	if got, want := Clean("a\x1b[2J\n\u009b\u202E\x9b東"), `a\u001b[2J\n\u009b\u202e`+"\uFFFD東"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestGuardAcrossWrites(t *testing.T) {
	var out strings.Builder
	w := Guard(&out)
	for _, c := range []byte("東\u009b\r\t😀\n") {
		if _, err := w.Write([]byte{c}); err != nil {
			t.Fatal(err)
		}
	}
	if want := `東\u009b\r` + "\t😀\n"; out.String() != want {
		t.Errorf("got %q, want %q", &out, want)
	}
}

func TestBarTellsRateAndTimeLeft(t *testing.T) {
	got := step{label: "Reading", unit: "B"}.describe(20e6, 80e6, 2*time.Second)
	if want := "Reading [=====               ]  25%  10 MB/s  6s left"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
