// Package testenv tells tests what the machine offers. A test that lacks
// something skips with the reason, or fails if $NTFSZ_REQUIRE lists the need.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// A Need is something that a fresh machine may lack.
type Need string

// The needs that $NTFSZ_REQUIRE can list, separated by commas.
const (
	NeedCorpus Need = "corpus" // the conformance data at $NTFSZ_CORPUS
	NeedFUSE   Need = "fuse"   // /dev/fuse and the right to mount
	NeedRoot   Need = "root"   // loop devices, small file systems, other users
	NeedTools  Need = "tools"  // the independent programs that serve as oracles
)

// Missing ends a test whose need is not met.
func Missing(tb testing.TB, need Need, reason string) {
	tb.Helper()
	if slices.Contains(strings.Split(os.Getenv("NTFSZ_REQUIRE"), ","), string(need)) {
		tb.Fatalf("NTFSZ_REQUIRE lists %s, but %s", need, reason)
	}
	tb.Skip(reason)
}

// Corpus returns the path of a file or folder in the conformance corpus.
func Corpus(tb testing.TB, name string) string {
	tb.Helper()
	root := os.Getenv("NTFSZ_CORPUS")
	if root == "" {
		Missing(tb, NeedCorpus, "NTFSZ_CORPUS is not set")
	}
	return filepath.Join(root, filepath.FromSlash(name))
}

// Tool returns the path of an independent program.
func Tool(tb testing.TB, name string) string {
	tb.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Missing(tb, NeedTools, name+" is not installed")
	}
	return path
}

// Root ends a test that does not run as root.
func Root(tb testing.TB) {
	tb.Helper()
	if os.Geteuid() != 0 {
		Missing(tb, NeedRoot, "the test needs root")
	}
}

// Symlink makes a symbolic link, or skips the test. Wine says that it has made one, and has not.
func Symlink(tb testing.TB, target, name string) {
	tb.Helper()
	err := os.Symlink(target, name)
	if err == nil {
		_, err = os.Readlink(name)
	}
	if err != nil {
		tb.Skip("cannot make a symlink: ", err)
	}
}
