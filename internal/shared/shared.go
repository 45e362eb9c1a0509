// Package shared finds the public data and conformance cases that tests use.
// They are kept in a folder named shared beside the checkout, not in it.
package shared

import (
	"os"
	"path/filepath"
	"testing"
)

// Path returns the place of name in the shared folder. It skips the test if
// there is no such folder, and fails it if the folder lacks name.
func Path(t testing.TB, name string) string {
	t.Helper()
	dir, err := os.Getwd()
	if err != nil {
		t.Fatal(err)
	}
	for !exists(filepath.Join(dir, "internal", "shared")) && dir != filepath.Dir(dir) {
		dir = filepath.Dir(dir)
	}
	folder := filepath.Join(dir, "..", "shared")
	if !exists(filepath.Join(folder, "conformance")) {
		t.Skip("needs the shared folder beside the checkout")
	}
	path := filepath.Join(folder, filepath.FromSlash(name))
	if !exists(path) {
		t.Fatalf("the shared folder lacks %s", name)
	}
	return path
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
