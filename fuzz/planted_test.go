package fuzz

import (
	"encoding/json"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

var planted = flag.Bool("planted", false, "build the engine with each planted fault, and see it caught")

// TestPlantedFaultsAreCaught shows that the tests can fail. Each fault exists
// only in an overlay, so the shipped code has no switch for it.
func TestPlantedFaultsAreCaught(t *testing.T) {
	if !*planted {
		t.Skip("needs -planted: it compiles the engine once for each fault")
	}
	text, err := os.ReadFile("testdata/planted")
	noError(t, err)
	for _, paragraph := range strings.Split(string(text), "\n\n")[1:] {
		fault := map[string]string{}
		for line := range strings.Lines(paragraph) {
			key, value, _ := strings.Cut(line, " ")
			fault[key] = strings.TrimSpace(value)
		}
		t.Run(fault["fault"], func(t *testing.T) {
			overlay := plant(t, fault["file"], fault["old"], fault["new"])
			out, _ := exec.Command("go", "test", "-overlay", overlay, "-vet=off", "-failfast", "-run", "^"+fault["test"]+"$", ".", "-scale=4").CombinedOutput()
			report := regexp.MustCompile(`(?s)--- FAIL: .*?_test.go:\d+: ([^\n]*(\n *after: [^\n]*)?)`).FindSubmatch(out)
			if report == nil {
				t.Fatalf("%s did not catch it:\n%s", fault["test"], out)
			}
			t.Logf("%s: %s", fault["test"], report[1])
		})
	}
}

// plant returns an overlay in which a file has one piece of text replaced.
func plant(t *testing.T, file, old, fresh string) string {
	original, err := filepath.Abs(filepath.Join("..", file))
	noError(t, err)
	source, err := os.ReadFile(original)
	noError(t, err)
	if n := strings.Count(string(source), old); n != 1 {
		t.Fatalf("%s has %q %d times: bring testdata/planted up to date", file, old, n)
	}
	dir := t.TempDir()
	patched, overlay := filepath.Join(dir, "patched.go"), filepath.Join(dir, "overlay.json")
	noError(t, os.WriteFile(patched, []byte(strings.Replace(string(source), old, fresh, 1)), 0o600))
	spec, err := json.Marshal(map[string]map[string]string{"Replace": {original: patched}})
	noError(t, err)
	noError(t, os.WriteFile(overlay, spec, 0o600))
	return overlay
}
