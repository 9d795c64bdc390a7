package main

import (
	"bytes"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
)

// beforeMain lets a test file set up the process that runs as ntfsz.
var beforeMain = func() {}

// TestMain puts this program on $PATH as ntfsz.
func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"ntfsz": func() {
		beforeMain()
		main()
	}})
}

// ntfsz runs the program, which must end with that status, and returns its output.
func ntfsz(t *testing.T, status int, args ...string) string {
	t.Helper()
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), "ntfsz", args...)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	if err := cmd.Run(); cmd.ProcessState.ExitCode() != status {
		t.Fatalf("ntfsz %q: %v, want status %d\n%s", args, err, status, &stderr)
	}
	return stdout.String()
}

func imageFile(t *testing.T, image []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "volume.img")
	testimage.Write(t, path, bytes.NewReader(image))
	return path
}

// harms are the faults that a script can ask for.
var harms = map[string]func(*patch.Image){
	"bad-chunk":  func(m *patch.Image) { m.Stored("server.log", "", 65536)[2] = 1 },
	"bad-record": func(m *patch.Image) { copy(m.Bytes[m.RecordOffset(m.Find("shell.dll")):], "BAAD") },
	"bad-index":  func(m *patch.Image) { m.Bytes[m.Offset(m.Runs(".", patch.IndexAllocation, "$I30"), 0)] = 0 },
	"dirty": func(m *patch.Image) {
		m.Edit(3, func(r patch.Record) { r.Attribute(patch.VolumeInformation, "").Value()[10] = 1 })
	},
}

// scriptCommands are what scripts have beyond testscript's own.
func scriptCommands(t *testing.T) map[string]func(*testscript.TestScript, bool, []string) {
	return map[string]func(*testscript.TestScript, bool, []string){
		// `exits N ARG...` runs ntfsz, which must end with that status.
		"exits": func(ts *testscript.TestScript, _ bool, args []string) {
			status, exit := 0, new(exec.ExitError)
			if err := ts.Exec("ntfsz", args[1:]...); errors.As(err, &exit) {
				status = exit.ExitCode()
			} else {
				ts.Check(err)
			}
			if strconv.Itoa(status) != args[0] {
				ts.Fatalf("exit status %d, want %s", status, args[0])
			}
		},
		// `image NAME [HARM...]` writes NAME.img.
		"image": func(ts *testscript.TestScript, _ bool, args []string) {
			m := testimage.Editable(t, args[0])
			for _, harm := range args[1:] {
				harms[harm](m)
			}
			ts.Check(os.WriteFile(ts.MkAbs(args[0]+".img"), m.Bytes, 0o444))
		},
		// `sum FILE NAME PATH` wants FILE, or stdout, to be the file PATH of the image NAME.
		"sum": func(ts *testscript.TestScript, negated bool, args []string) {
			if same := testimage.Sum([]byte(ts.ReadFile(args[0]))) == testimage.Sums(t, args[1])[args[2]]; same == negated {
				ts.Fatalf("%s is the same as %s: %v", args[0], args[2], same)
			}
		},
	}
}

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{Dir: "testdata/script", Cmds: scriptCommands(t)})
}

func TestEveryCommandHasAnExample(t *testing.T) {
	for _, cmd := range new(app).rootCommand().Commands() {
		if help := ntfsz(t, exitOK, cmd.Name(), "--help"); !strings.Contains(help, "Examples:") || !strings.Contains(cmd.Example, "ntfsz "+cmd.Name()) {
			t.Errorf("%s has no example", cmd.Name())
		}
	}
}

func TestByteCount(t *testing.T) {
	for text, want := range map[string]int64{
		"0": 0, "010": 10, "0x1B": 27, "64k": 65536, "1.5GiB": 3 << 29, "2 MB": 2 << 20, "100B": 100,
		"": -1, "-1": -1, "K": -1, "1KK": -1, "0xK": -1, "9999999P": -1, "NaN": -1,
	} {
		var got byteCount
		if err := got.Set(text); (err != nil) != (want < 0) || err == nil && int64(got) != want {
			t.Errorf("%q: got %d, %v; want %d", text, got, err, want)
		}
	}
}
