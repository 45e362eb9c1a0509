package rhumb_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// shown returns the README's first block in a language that has its output after it.
func shown(t *testing.T, language string) (code, output string) {
	const fence = "```"
	pattern := regexp.MustCompile("(?s)" + fence + language + "\n(.*?)" + fence + "\n\n" + fence + "text\n(.*?)" + fence)
	found := pattern.FindStringSubmatch(strings.ReplaceAll(string(surely(os.ReadFile("README.md"))), "\r", ""))
	if found == nil {
		t.Fatalf("the README has no %s block with its output", language)
	}
	return found[1], found[2]
}

func printed(t *testing.T, dir, name string, args ...string) string {
	t.Helper()
	var errors strings.Builder
	cmd := exec.CommandContext(t.Context(), name, args...)
	cmd.Dir, cmd.Stderr = dir, &errors
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v: %v\n%s", cmd, err, &errors)
	}
	return string(out)
}

func TestReadmeCommand(t *testing.T) {
	if testing.Short() {
		t.Skip("builds the command")
	}
	line, want := shown(t, "sh")
	command, statement, _ := strings.Cut(strings.TrimSpace(line), ` "`)
	words := append(strings.Fields(command), strings.TrimSuffix(statement, `"`))
	if got := printed(t, ".", words[0], words[1:]...); got != want {
		t.Errorf("it prints\n%s\nand the README shows\n%s", got, want)
	}
}

func TestReadmeProgram(t *testing.T) {
	if testing.Short() {
		t.Skip("builds the program")
	}
	code, want := shown(t, "go")
	dir := t.TempDir()
	source, program := filepath.Join(dir, "main.go"), filepath.Join(dir, "program.exe")
	noError(t, os.WriteFile(source, []byte(code), 0o600))
	printed(t, ".", "go", "build", "-o", program, source)
	if got := printed(t, dir, program); got != want {
		t.Errorf("it prints\n%s\nand the README shows\n%s", got, want)
	}
}
