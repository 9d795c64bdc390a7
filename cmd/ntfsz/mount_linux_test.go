package main

import (
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/ntfsz/ntfsz/internal/testkit/testenv"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
)

// inBackground runs a mount command that must return by itself, and ends its server after the test.
func inBackground(t *testing.T, dir string, args ...string) {
	t.Helper()
	said, err := exec.Command("ntfsz", args...).CombinedOutput()
	if err != nil && regexp.MustCompile("FUSE is not|cannot mount").Match(said) {
		testenv.Missing(t, testenv.NeedFUSE, string(said))
	}
	var server int
	_, after, _ := strings.Cut(string(said), "by process ")
	if _, scanErr := fmt.Sscanf(after, "%d;", &server); err != nil || scanErr != nil {
		t.Fatalf("%v\n%s", err, said)
	}
	t.Cleanup(func() {
		_ = syscall.Kill(server, syscall.SIGTERM)
		for entries := []os.DirEntry{nil}; len(entries) > 0; entries, _ = os.ReadDir(dir) {
			time.Sleep(time.Millisecond)
		}
	})
}

func TestMountInBackground(t *testing.T) {
	image := testimage.Editable(t, "sample")
	harms["bad-chunk"](image)
	path, dir, log := imageFile(t, image.Bytes), t.TempDir(), filepath.Join(t.TempDir(), "log")
	inBackground(t, dir, "mount", path, dir, "--background", "--log", log)
	sums := testimage.Sums(t, "sample")
	delete(sums, "Logs/server.log")
	testimage.CheckSums(t, sums, testimage.In(dir))
	_, err := os.ReadFile(filepath.Join(dir, "Logs/server.log"))
	if logged, _ := os.ReadFile(log); err == nil || !strings.Contains(string(logged), "Z /Logs/server.log: 4096 bytes at offset 65536") {
		t.Errorf("%v; log: %s", err, logged)
	}

	for message, args := range map[string][]string{
		"already has an image": {path, dir, "--log", log}, "no such file": {path + "x", dir, "--log", log}, "never written to": {path, dir, "--log", path},
	} {
		cmd := exec.Command("ntfsz", append([]string{"mount", "--background"}, args...)...)
		if said, _ := cmd.CombinedOutput(); cmd.ProcessState.ExitCode() != exitFailed || strings.Count(string(said), message) != 1 {
			t.Errorf("%v: %s", cmd.ProcessState, said)
		}
	}
}

func TestTheMountHelper(t *testing.T) {
	testenv.Root(t)
	dir, log := t.TempDir(), filepath.Join(t.TempDir(), "a,log")
	inBackground(t, dir, commandLine([]string{
		"/sbin/mount.ntfsz", imageFile(t, testimage.Bytes(t, "sample")), dir, "-nv",
		"-o", `rw,nodev,x-systemd.automount,uid=1234,gid=56,fmask=0133,umask=027,show_sys_files,log="` + log + `"`,
	})...)
	for name, mode := range map[string]fs.FileMode{".": fs.ModeDir | 0o750, "Logs/server.log": 0o644} {
		info, err := os.Stat(filepath.Join(dir, name))
		if err != nil {
			t.Fatal(err)
		}
		if st := info.Sys().(*syscall.Stat_t); info.Mode() != mode || st.Uid != 1234 || st.Gid != 56 {
			t.Errorf("%s is %v, of %d:%d", name, info.Mode(), st.Uid, st.Gid)
		}
	}
	if entries, _ := os.ReadDir(dir); !slices.ContainsFunc(entries, func(e os.DirEntry) bool { return e.Name() == "$MFT" }) {
		t.Errorf("$MFT is not in %v", entries)
	}
}

func TestOnlyTheOwnerGetsIn(t *testing.T) {
	testenv.Root(t)
	dir := t.TempDir()
	if err := os.Chmod(filepath.Dir(dir), 0o755); err != nil {
		t.Fatal(err)
	}
	serve(t, exec.Command("ntfsz", "mount", imageFile(t, testimage.Bytes(t, "sample")), dir, "-o", "uid=1234"))
	for uid, admitted := range map[uint32]bool{1234: true, 1235: false} {
		cat := exec.Command("cat", filepath.Join(dir, "Logs/server.log"))
		cat.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: uid, Gid: uid}}
		if err := cat.Run(); (err == nil) != admitted {
			t.Errorf("user %d: %v", uid, err)
		}
	}
}

func TestMountOptions(t *testing.T) {
	for options, message := range map[string]string{
		"ro,noatime,big_writes,uid=root,past_initialised,partition=2,streams_interface=windows": "",
		"umask=888": "octal mask", "fmask=1000": "octal mask", "uid=no-such-user": "known name", "gid=-1": "known name", "partition": "needs a value",
		"partition=x": "-o partition: invalid", "remove_hiberfile,uhelper=udisks2": "", "permissions": "no such option", "streams_interface=xattr": "FILE:STREAM", "help": "no such option",
	} {
		var said strings.Builder
		a := &app{stdout: io.Discard, stderr: &said, args: commandLine([]string{"mount.ntfsz", "image", "dir", "-f", "-o", options})}
		if status := a.run(); !strings.Contains(said.String(), message) || (status == exitUsage) != (message != "") || status == exitFailed {
			t.Errorf("%s: status %d: %s", options, status, &said)
		}
	}
	a := &app{stdout: io.Discard, stderr: io.Discard, args: commandLine([]string{"mount.ntfsz", "image", "dir", "-sf", "-o", "unknown"})}
	if status := a.run(); status != exitOK {
		t.Errorf("with -s: status %d", status)
	}
}
