//go:build linux

package imagebuild

import (
	"io/fs"
	"iter"
	"os"
	"os/exec"
	"strings"
)

// Toolchain yields the files of the Go toolchain's tree: source text and
// executables, which any machine that builds ntfsz has.
func (w *Writer) Toolchain() iter.Seq2[string, []byte] {
	return func(yield func(string, []byte) bool) {
		root, err := exec.Command("go", "env", "GOROOT").Output()
		if w.Check(err); err != nil {
			return
		}
		tree := os.DirFS(strings.TrimSpace(string(root)))
		w.Check(fs.WalkDir(tree, ".", func(path string, e fs.DirEntry, err error) error {
			if err != nil || !e.Type().IsRegular() {
				return err
			}
			content, err := fs.ReadFile(tree, path)
			if err == nil && !yield(path, content) {
				return fs.SkipAll
			}
			return err
		}))
	}
}

// Build makes the ntfsz of the module that the working folder is in.
func Build(program string) error {
	return run("env", "CGO_ENABLED=0", "go", "build", "-o", program, "github.com/ntfsz/ntfsz/cmd/ntfsz")
}
