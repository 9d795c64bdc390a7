package main

import (
	"bytes"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
)

// wantMessage runs the program, which must end with that status and say text on stderr.
func wantMessage(t *testing.T, status int, text string, args ...string) {
	t.Helper()
	var stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), "ntfsz", args...)
	cmd.Stderr = &stderr
	if err := cmd.Run(); cmd.ProcessState.ExitCode() != status || !strings.Contains(stderr.String(), text) {
		t.Errorf("ntfsz %q: %v, want status %d and %q\n%s", args, err, status, text, &stderr)
	}
}

func TestANameThatOnlyAnIndexHasIsNamed(t *testing.T) {
	for state, change := range map[string]func(*patch.Image, patch.Record){
		"not yet made": func(m *patch.Image, r patch.Record) {
			r.Free()
			record := m.Find("server.log")
			m.Bytes[m.Offset(m.Runs("$MFT", patch.Bitmap, ""), record/8)] &^= 1 << (record % 8)
		},
		"not yet moved": func(m *patch.Image, r patch.Record) {
			copy(r.Attribute(patch.FileName, "").Value(), slices.Clone(m.Record(m.Find("notes.txt")).Attribute(patch.FileName, "").Value()[:8]))
		},
		"not yet renamed": func(_ *patch.Image, r patch.Record) {
			copy(r, bytes.ReplaceAll(r, patch.Units("server.log"), patch.Units("server.tmp")))
		},
	} {
		t.Run(state, func(t *testing.T) {
			m := testimage.Editable(t, "sample")
			m.Edit(m.Find("server.log"), func(r patch.Record) { change(m, r) })
			harms["dirty"](m)
			image := imageFile(t, m.Bytes)
			for _, args := range [][]string{
				{"ls", "-r", image}, {"ls", "-r", image, "--format", "bodyfile"}, {"hash", image, "Logs"}, {"hash", image, "Logs/*.log"}, {"grep", "e", image, "Logs", "-l"},
			} {
				wantMessage(t, 3, "/Logs/server.log: damaged", args...)
			}
		})
	}
}
