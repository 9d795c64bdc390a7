//go:build linux

package main

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

func output() string { return filepath.Join(scratch, "out") }

// timed runs a command. Its peak memory comes from GNU time, since the kernel's
// figure for a child of ours would include our own. A nil stdout is /dev/null.
func timed(dir string, stdout io.Writer, command ...string) measurement {
	report := filepath.Join(scratch, "peak")
	var stderr bytes.Buffer
	cmd := exec.Command("time", append([]string{"-o", report, "-f", "%M"}, command...)...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = dir, stdout, &stderr
	start := time.Now()
	err := cmd.Run()
	elapsed := time.Since(start)
	if err != nil {
		panic(fmt.Errorf("%q: %w: %.500s", command, err, &stderr))
	}
	text, err := os.ReadFile(report)
	check(err)
	kib, err := strconv.ParseInt(string(bytes.TrimSpace(text)), 10, 64)
	check(err)
	return measurement{time: elapsed, peak: kib << 10}
}

func expect(ok bool, what string, command []string) {
	if !ok {
		panic(fmt.Errorf("%q: %s", command, what))
	}
}

// sums returns an image's sums by path.
func sums(name string) map[string]string {
	text, err := os.ReadFile(sumsFile(name))
	check(err)
	all := map[string]string{}
	for line := range strings.Lines(string(text)) {
		sum, path, _ := strings.Cut(line[:len(line)-1], "  ")
		all[path] = sum
	}
	return all
}

func quiet(command ...string) side {
	return func(bool) measurement { return timed("", nil, command...) }
}

// extraction writes the image's tree at root under output.
func extraction(name, root string, command ...string) side {
	return func(verify bool) measurement {
		defer os.RemoveAll(output())
		m := timed("", nil, command...)
		if !verify {
			return m
		}
		for path, want := range sums(name) {
			// tsk_recover leaves empty files out.
			content, _ := os.ReadFile(filepath.Join(output(), root, path))
			expect(fmt.Sprintf("%x", sha256.Sum256(content)) == want, path+" is wrong", command)
		}
		return m
	}
}

func catting(name string, command ...string) side {
	return func(verify bool) measurement {
		if !verify {
			return timed("", nil, command...)
		}
		sum := sha256.New()
		m := timed("", sum, command...)
		expect(fmt.Sprintf("%x", sum.Sum(nil)) == sums(name)[bigFile], "wrong content", command)
		return m
	}
}

// counted runs a command with its output on tmpfs, and returns how often word is in that.
func counted(dir, word string, command ...string) (measurement, int) {
	f, err := os.Create(output())
	check(err)
	defer os.Remove(output())
	defer f.Close()
	m := timed(dir, f, command...)
	text, err := os.ReadFile(output())
	check(err)
	return m, bytes.Count(text, []byte(word))
}

func listingIn(dir, name string, verify bool, command ...string) measurement {
	m, count := counted(dir, "file-", command...)
	// ls has each name twice, in its path and on its own.
	expect(!verify || count == len(sums(name)) || count == 2*len(sums(name)), fmt.Sprint(count, " names"), command)
	return m
}

func listing(name string, command ...string) side {
	return func(verify bool) measurement { return listingIn("", name, verify, command...) }
}

func searching(name, word string) side {
	return func(verify bool) measurement {
		command := []string{program(), "grep", "--format", "csv", word, image(name)}
		m, hits := counted("", ",utf-8,", command...)
		if verify {
			_, want := counted("", word, "sh", "-c", `LC_ALL=C grep -rahoF "$0" "$(go env GOROOT)/"`, word)
			expect(hits == want, fmt.Sprint(hits, " hits, and grep has ", want), command)
		}
		return m
	}
}

// inToolchain runs a search over the tree that the images hold, as UTF-8 only.
func inToolchain(expression string) (measurement, int) {
	root, err := exec.Command("go", "env", "GOROOT").Output()
	check(err)
	return counted("", "\n", "rg", "-uuu", "--text", "--only-matching", "--encoding", "none", "-e", expression, string(bytes.TrimSpace(root))+"/")
}

func ripgrep(expression string) side {
	return func(bool) measurement {
		m, _ := inToolchain(expression)
		return m
	}
}

func searchingRegexp(name, expression string) side {
	return func(verify bool) measurement {
		command := []string{program(), "grep", "--format", "csv", "-E", expression, image(name)}
		m, hits := counted("", ",utf-8,", command...)
		if verify {
			_, want := inToolchain(expression)
			expect(hits == want, fmt.Sprint(hits, " hits, and ripgrep has ", want), command)
		}
		return m
	}
}

func carvingNothing(name string) side {
	return func(bool) measurement {
		defer os.RemoveAll(output())
		command := []string{program(), "carve", image(name), "-o", output()}
		m := timed("", nil, command...)
		finds, err := os.ReadDir(filepath.Join(output(), "carved"))
		expect(err == nil && len(finds) == 0, "it found something", command)
		return m
	}
}
