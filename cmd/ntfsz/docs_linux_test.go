package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/testenv"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
)

// codeBlocks returns a page's blocks in one language.
func codeBlocks(t *testing.T, page, language string) (blocks []string) {
	t.Helper()
	for _, m := range regexp.MustCompile("(?s)```"+language+"\n(.*?)```").FindAllStringSubmatch(readText(t, testimage.ModuleRoot, page), -1) {
		blocks = append(blocks, m[1])
	}
	if blocks == nil {
		t.Fatalf("%s has no %s", page, language)
	}
	return blocks
}

// replay runs each command of a page's console blocks in dir, and wants the
// output under it. An ellipsis stands for any text, as does a time taken.
func replay(t *testing.T, page, dir string) {
	status := 0
	for i, block := range codeBlocks(t, page, "console") {
		t.Run(fmt.Sprint("block ", i+1), func(t *testing.T) {
			for _, tool := range regexp.MustCompile(`fusermount3|mactime`).FindAllString(block, -1) {
				testenv.Tool(t, tool)
			}
			for _, step := range strings.Split("\n"+block, "\n$ ")[1:] {
				command, shown, _ := strings.Cut(step, "\n")
				shell := exec.CommandContext(t.Context(), "sh", "-c", fmt.Sprintf("(exit %d); %s", status, command))
				shell.Dir, shell.Env = dir, append(os.Environ(), "LC_ALL=C")
				out, _ := shell.CombinedOutput()
				if status = shell.ProcessState.ExitCode(); regexp.MustCompile("FUSE is not|cannot mount").Match(out) {
					testenv.Missing(t, testenv.NeedFUSE, string(out))
				}
				want := regexp.QuoteMeta(regexp.MustCompile(`in \d+\.\d s`).ReplaceAllString(strings.TrimSpace(shown), "in … s"))
				if !regexp.MustCompile(`(?s)\A` + strings.ReplaceAll(want, "…", ".*") + `\z`).MatchString(strings.TrimSpace(string(out))) {
					t.Errorf("$ %s\n%s\nbut %s shows\n%s", command, out, page, shown)
				}
			}
		})
	}
}

func linkedInto(t *testing.T, path string) (dir string) {
	t.Helper()
	dir = t.TempDir()
	if err := os.Symlink(path, filepath.Join(dir, filepath.Base(path))); err != nil {
		t.Fatal(err)
	}
	return dir
}

func TestTheGuide(t *testing.T) {
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "laptop.E01"), []byte(readText(t, testimage.Dir, "laptop.E01")), 0o444); err != nil {
		t.Fatal(err)
	}
	replay(t, "docs/guide.md", dir)
	sums := testimage.Sums(t, "laptop")
	for path := range sums {
		if !strings.HasPrefix(path, "Users/") {
			delete(sums, path)
		}
	}
	testimage.CheckSums(t, sums, testimage.In(filepath.Join(dir, "out", "files")))
}

func TestTheReadmesCommands(t *testing.T) {
	replay(t, "README.md", linkedInto(t, filepath.Dir(testimage.Dir)))
}

func TestTheReadmesProgram(t *testing.T) {
	program := filepath.Join(t.TempDir(), "main.go")
	err := os.WriteFile(program, []byte(codeBlocks(t, "README.md", "go")[0]), 0o666)
	run := exec.CommandContext(t.Context(), testenv.Tool(t, "go"), "run", program)
	run.Dir, run.Stderr = testimage.ModuleRoot, os.Stderr
	out, runErr := run.Output()
	if err = errors.Join(err, runErr); err != nil || string(out) != "200000 bytes\n" {
		t.Errorf("got %q, %v", out, err)
	}
}

func TestLinksInTheManualLeadSomewhere(t *testing.T) {
	pages, _ := filepath.Glob(filepath.Join(testimage.ModuleRoot, "docs", "*.md"))
	notInAnchor := regexp.MustCompile(`[^\pL\pN _-]`)
	for _, page := range append(pages, filepath.Join(testimage.ModuleRoot, "README.md")) {
		for _, link := range regexp.MustCompile(`\]\(([^)#:]*)(?:#([^)]*))?\)`).FindAllStringSubmatch(readText(t, page), -1) {
			target := page
			if link[1] != "" {
				target = filepath.Join(filepath.Dir(page), link[1])
			}
			text, err := os.ReadFile(target)
			found := link[2] == ""
			for _, heading := range regexp.MustCompile(`(?m)^#+ (.*)`).FindAllSubmatch(text, -1) {
				found = found || link[2] == strings.ReplaceAll(strings.ToLower(string(notInAnchor.ReplaceAll(heading[1], nil))), " ", "-")
			}
			if err != nil || !found {
				t.Errorf("%s: %s leads nowhere", filepath.Base(page), link[0])
			}
		}
	}
}
