package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/ntfsz/ntfsz/internal/testkit/bitlockertest"
	"github.com/ntfsz/ntfsz/internal/testkit/testenv"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
)

// atKeyboard runs the program on a terminal, and types at its prompt, if it gives one.
func atKeyboard(t *testing.T, typed string, args ...string) (shown string, status int) {
	t.Helper()
	screen, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		t.Skip("there are no pseudo-terminals: ", err)
	}
	defer screen.Close()
	fd := int(screen.Fd())
	number, err := unix.IoctlGetInt(fd, unix.TIOCGPTN)
	err = errors.Join(err, unix.IoctlSetPointerInt(fd, unix.TIOCSPTLCK, 0))
	terminal, openErr := os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|unix.O_NOCTTY, 0)
	cmd := exec.CommandContext(t.Context(), "ntfsz", args...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = terminal, terminal, terminal
	if err = errors.Join(err, openErr, cmd.Start(), terminal.Close()); err != nil {
		t.Fatal(err)
	}
	for r := bufio.NewReader(screen); err == nil; { // it ends with EIO
		var part string
		part, err = r.ReadString(':')
		if shown += part; strings.HasSuffix(part, "(Enter for none):") {
			_, err = io.WriteString(screen, typed)
		}
	}
	_ = cmd.Wait() // the status tells
	if state, err := unix.IoctlGetTermios(fd, unix.TCGETS); err != nil || state.Lflag&unix.ECHO == 0 {
		t.Errorf("the echo is left off, or %v", err)
	}
	return shown, cmd.ProcessState.ExitCode()
}

func TestPasswordPrompt(t *testing.T) {
	image := imageFile(t, bitlockertest.Encrypt(testimage.Bytes(t, "sample"), bitlockertest.Options{}).Bytes)
	for _, c := range []struct {
		command, typed, want string
		status               int
	}{
		{"ls", bitlockertest.Password + "x\x7f\r", "Windows", exitOK},
		{"ls", "\r", "it is locked", exitFailed},
		{"ls", "correct\x03", "interrupted", exitFailed},
		{"info", bitlockertest.Password + "\r", bitlockertest.RecoveryID, exitFailed},
		{"export", bitlockertest.Password + "\r", "not written to a terminal", exitFailed},
	} {
		if shown, status := atKeyboard(t, c.typed, c.command, image); status != c.status || !strings.Contains(shown, c.want) || strings.Contains(shown, "correct") {
			t.Errorf("%s, typing %q: status %d, and\n%s", c.command, c.typed, status, shown)
		}
	}
}

// sampleFiles leaves out the named stream.
func sampleFiles(t *testing.T) map[string]string {
	t.Helper()
	sums := testimage.Sums(t, "sample")
	maps.DeleteFunc(sums, func(path, _ string) bool { return strings.Contains(path, ":") })
	return sums
}

func TestLockedVolumeThroughExtractAndMount(t *testing.T) {
	t.Setenv(passwordVariable, bitlockertest.Password)
	locked := bitlockertest.Encrypt(testimage.Bytes(t, "sample"), bitlockertest.Options{})
	checkThroughExtractAndMount(t, imageFile(t, locked.Bytes), sampleFiles(t))
}

func TestSampleUnderWindowsMetadata(t *testing.T) {
	t.Setenv(passwordVariable, "anaconda")
	checkThroughExtractAndMount(t, testenv.Corpus(t, "windows/bitlocker/synthetic-sample.qcow2"), sampleFiles(t))
}

func TestExportIsSparse(t *testing.T) {
	const size = 32 << 20
	plain := make([]byte, size)
	plain[size/2] = 1
	image, out := imageFile(t, plain), filepath.Join(t.TempDir(), "out")
	ntfsz(t, exitOK, "export", image, "-o", out)
	var before, after unix.Stat_t
	if err := errors.Join(unix.Stat(image, &before), unix.Stat(out, &after)); err != nil || after.Size != size || after.Blocks > 2*before.Blocks {
		t.Errorf("%d bytes in %d blocks, from %d; %v", after.Size, after.Blocks, before.Blocks, err)
	}
}
