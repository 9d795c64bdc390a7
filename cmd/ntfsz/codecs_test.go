package main

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ntfsz/ntfsz/lzs"
)

func TestTerminalsGetNoBinary(t *testing.T) {
	terminal, err := os.OpenFile("/dev/ptmx", os.O_RDWR, 0)
	if err != nil {
		t.Skip("there are no pseudo-terminals here:", err)
	}
	defer terminal.Close()
	if !isTerminal(terminal) {
		t.Skip("the master of a pseudo-terminal is no terminal here")
	}
	for _, c := range []struct {
		args, plain string
		want        int
	}{
		{"compress -c lzs", "", exitFailed},
		{"compress -c lzs --force", "", exitOK},
		{"decompress -c lzs", "naïve\ttext\r\n", exitOK},
		{"decompress -c lzs", "an \x1b[2J escape", exitFailed},
		{"decompress -c lzs", "bad \xff UTF-8", exitFailed},
		{"decompress -c lzs --force", "\x00", exitOK},
	} {
		a := &app{stdin: bytes.NewReader(lzs.Compress(nil, []byte(c.plain))), stdout: terminal, stderr: io.Discard, args: strings.Fields(c.args)}
		if status := a.run(); status != c.want {
			t.Errorf("%s of %q: exit status %d, want %d", c.args, c.plain, status, c.want)
		}
	}
}

func TestAFileThatAppearsMeanwhileIsKept(t *testing.T) {
	path := filepath.Join(t.TempDir(), "out")
	err := writeWhole(path, nil, false, func(io.Writer) error { return os.WriteFile(path, []byte("theirs"), 0o666) })
	if kept, _ := os.ReadFile(path); err == nil || string(kept) != "theirs" {
		t.Errorf("the file holds %q, and the error is %v", kept, err)
	}
}
