package main

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/shadowtest"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
)

func TestMountOfASnapshot(t *testing.T) {
	sample, dir := shadowtest.NewSample(t, true), t.TempDir()
	serve(t, exec.Command("ntfsz", "mount", imageFile(t, sample.Image().Bytes), dir, "--snapshot", "1"))
	delete(sample.Sums[1], shadowtest.Log)
	testimage.CheckSums(t, sample.Sums[1], testimage.In(dir))
	if _, err := os.ReadFile(filepath.Join(dir, shadowtest.Log)); !errors.Is(err, syscall.EIO) {
		t.Errorf("a file that is not preserved: got %v, want EIO", err)
	}
}
