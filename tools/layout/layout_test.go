// Package layout checks the rules of docs/architecture.md about who imports whom.
package layout

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/ntfsz/ntfsz/"

// layers are the top folders. Each may import those after it.
var layers = []string{"cmd", "fusefs", "forensics", "evidence", "ntfs", "disk", "codec", "lznt1", "xpress", "lzx", "lzs", "lzss", "internal"}

func top(pkg string) string { return strings.Split(pkg, "/")[0] }

// productImports returns what each package of the product imports on any system, tests aside.
func productImports(t *testing.T) map[string][]string {
	t.Helper()
	root, imports := os.DirFS("../.."), map[string][]string{}
	err := fs.WalkDir(root, ".", func(name string, d fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case name == "tools" || name == "internal/testkit" || name == ".git" && d.IsDir():
			return fs.SkipDir
		case path.Ext(name) != ".go" || strings.HasSuffix(name, "_test.go"):
			return nil
		}
		source, err := fs.ReadFile(root, name)
		if err != nil {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, source, parser.ImportsOnly)
		if err != nil {
			return err
		}
		for _, spec := range file.Imports {
			imports[path.Dir(name)] = append(imports[path.Dir(name)], strings.Trim(spec.Path.Value, `"`))
		}
		return nil
	})
	if err != nil || len(imports["ntfs"]) == 0 {
		t.Fatalf("%d packages were found: %v", len(imports), err)
	}
	return imports
}

func TestImportsPointDown(t *testing.T) {
	for pkg, imports := range productImports(t) {
		for _, imported := range imports {
			ours, isOurs := strings.CutPrefix(imported, module)
			if isOurs && (slices.Index(layers, top(ours)) < slices.Index(layers, top(pkg)) || strings.HasPrefix(ours, "internal/testkit")) {
				t.Errorf("%s imports %s", pkg, ours)
			}
		}
	}
}

func TestOnlyTheCommandImportsTerminalLibraries(t *testing.T) {
	for pkg, imports := range productImports(t) {
		for _, imported := range imports {
			for _, library := range []string{"/spf13/", "/tablewriter", "/progressbar"} {
				if top(pkg) != "cmd" && strings.Contains(imported, library) {
					t.Errorf("%s imports %s", pkg, imported)
				}
			}
		}
	}
}

func TestSharedPackagesAreShared(t *testing.T) {
	users := map[string]map[string]bool{}
	for pkg, imports := range productImports(t) {
		if top(pkg) != "internal" {
			pkg = top(pkg)
		}
		for _, imported := range imports {
			if shared, ok := strings.CutPrefix(imported, module+"internal/"); ok {
				if users[shared] == nil {
					users[shared] = map[string]bool{}
				}
				users[shared][pkg] = true
			}
		}
	}
	for shared, by := range users {
		if len(by) < 2 {
			t.Errorf("internal/%s serves only %v, and belongs under that", shared, by)
		}
	}
}
