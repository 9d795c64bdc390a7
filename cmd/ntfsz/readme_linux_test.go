package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
)

func TestTheReadmesExamples(t *testing.T) {
	readme, err := os.ReadFile(filepath.Join(testimage.ModuleRoot, "README.md"))
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	for _, name := range []string{"testdata", "README.md"} {
		if err := os.Symlink(filepath.Join(testimage.ModuleRoot, name), filepath.Join(dir, name)); err != nil {
			t.Fatal(err)
		}
	}
	examples := regexp.MustCompile(`(?m)^(?:mkdir \w+ && |go run \./cmd/)?ntfsz \w+ .*testdata.*$|^ntfsz compress .*$`).FindAllString(string(readme), -1)
	if len(examples) < 10 {
		t.Fatalf("found only %q", examples)
	}
	for _, example := range examples {
		command, isFirst := strings.CutPrefix(example, "go run ./cmd/")
		shell := exec.Command("sh", "-c", strings.Replace(command, "&& ntfsz", "&& exec ntfsz", 1))
		if shell.Dir = dir; strings.Contains(command, "ntfsz mount") {
			serve(t, shell)
			testimage.CheckSums(t, testimage.Sums(t, "sample"), testimage.In(filepath.Join(dir, "mnt")))
			continue
		}
		// The first one's output is printed below it.
		if out, err := shell.CombinedOutput(); err != nil || isFirst && !strings.Contains(string(readme), "```\n"+string(out)+"```") {
			t.Errorf("%s: %v\n%s", example, err, out)
		}
	}
}
