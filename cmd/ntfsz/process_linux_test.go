package main

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/ntfsz/ntfsz/cmd/ntfsz/internal/render"
	"github.com/ntfsz/ntfsz/internal/testkit/testenv"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
)

// A server is a running `ntfsz mount`.
type server struct {
	*exec.Cmd
	stderr *bufio.Reader
	said   string
}

// serve starts a mount command, and waits until it says that it is ready.
func serve(t *testing.T, cmd *exec.Cmd) *server {
	t.Helper()
	pipe, err := cmd.StderrPipe()
	if err = errors.Join(err, cmd.Start()); err != nil {
		t.Fatal(err)
	}
	s := &server{Cmd: cmd, stderr: bufio.NewReader(pipe)}
	t.Cleanup(func() { _ = s.stop(syscall.SIGTERM) })
	for !strings.Contains(s.said, "ready") {
		line, err := s.stderr.ReadString('\n')
		if s.said += line; err != nil && (strings.Contains(s.said, "FUSE is not") || strings.Contains(s.said, "cannot mount")) {
			testenv.Missing(t, testenv.NeedFUSE, s.said)
		} else if err != nil {
			t.Fatal(s.said)
		}
	}
	return s
}

func mountOn(t *testing.T, image, dir string) *server {
	t.Helper()
	return serve(t, exec.Command("ntfsz", "mount", image, dir))
}

// stop sends a signal, if any, and waits.
func (s *server) stop(signal syscall.Signal) error {
	_ = s.Process.Signal(signal)
	rest, _ := io.ReadAll(s.stderr)
	s.said += string(rest)
	return s.Wait()
}

func checkUnmounted(t *testing.T, dir string) {
	t.Helper()
	if entries, err := os.ReadDir(dir); len(entries) > 0 || err != nil {
		t.Errorf("%s still holds %v, %v", dir, entries, err)
	}
}

func TestMountUntilSignalled(t *testing.T) {
	image, dir := imageFile(t, testimage.Bytes(t, "sample")), t.TempDir()
	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM} {
		s := mountOn(t, image, dir)
		testimage.CheckSums(t, testimage.Sums(t, "sample"), testimage.In(dir))
		if err := s.stop(signal); err != nil || !strings.Contains(s.said, "unmounted") {
			t.Errorf("%v: %v\n%s", signal, err, s.said)
		}
		checkUnmounted(t, dir)
	}
}

func TestABusyMountStillEnds(t *testing.T) {
	image, dir := imageFile(t, testimage.Bytes(t, "sample")), t.TempDir()
	s := mountOn(t, image, dir)
	held, err := os.Open(filepath.Join(dir, "Logs"))
	if err != nil {
		t.Fatal(err)
	}
	defer held.Close()
	if err := s.stop(syscall.SIGINT); err != nil || !strings.Contains(s.said, "busy") {
		t.Errorf("%v\n%s", err, s.said)
	}
	checkUnmounted(t, dir)
}

func TestTheNextMountMendsAfterAKill(t *testing.T) {
	image, dir := imageFile(t, testimage.Bytes(t, "sample")), filepath.Join(t.TempDir(), "a folder")
	if err := os.Mkdir(dir, 0o777); err != nil {
		t.Fatal(err)
	}
	_ = mountOn(t, image, dir).stop(syscall.SIGKILL)
	s := mountOn(t, image, dir)
	testimage.CheckSums(t, testimage.Sums(t, "sample"), testimage.In(dir))
	if err := s.stop(syscall.SIGTERM); err != nil || !strings.Contains(s.said, "a killed server left") {
		t.Errorf("%v\n%s", err, s.said)
	}
	checkUnmounted(t, dir)
}

// A server that waits on its own mount cannot end, and its readers then hang too.
func TestAKillAmidReadsFreesTheReaders(t *testing.T) {
	image, dir := imageFile(t, testimage.Bytes(t, "features")), t.TempDir()
	for round := range 10 {
		s := mountOn(t, image, dir)
		read := make(chan struct{})
		var readers sync.WaitGroup
		for range 4 {
			readers.Go(func() {
				_ = filepath.WalkDir(filepath.Join(dir, "lznt1"), func(path string, _ fs.DirEntry, _ error) error {
					_, _ = os.ReadFile(path)
					read <- struct{}{}
					return nil
				})
			})
		}
		go func() {
			readers.Wait()
			close(read)
		}()
		for range 2 * round {
			<-read
		}
		_ = s.stop(syscall.SIGKILL)
		for open := true; open; {
			_, open = <-read
		}
	}
	if err := mountOn(t, image, dir).stop(syscall.SIGTERM); err != nil {
		t.Error(err)
	}
	checkUnmounted(t, dir)
}

func TestMountAndOtherUsers(t *testing.T) {
	testenv.Root(t)
	testenv.Tool(t, "fusermount3")
	const nobody = 65534
	asNobody := func(name string, args ...string) *exec.Cmd {
		cmd := exec.Command(name, args...)
		cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
		return cmd
	}
	home := t.TempDir()
	program, image, dir := filepath.Join(home, "ntfsz"), filepath.Join(home, "image"), filepath.Join(home, "mnt")
	self, err := os.ReadFile("/proc/self/exe")
	if err = errors.Join(err, os.Chmod(filepath.Dir(home), 0o755), os.Chmod(home, 0o755), os.WriteFile(program, self, 0o755),
		os.WriteFile(image, testimage.Bytes(t, "sample"), 0o444), os.Mkdir(dir, 0o755), os.Chown(dir, nobody, nobody)); err != nil {
		t.Fatal(err)
	}
	nobodyReads := func() bool { return asNobody("cat", filepath.Join(dir, "Windows/kernel.sys")).Run() == nil }
	for name, c := range map[string]struct {
		cmd   *exec.Cmd
		reads bool
	}{
		"their own mount":    {asNobody(program, "mount", image, dir), true},
		"root's mount":       {exec.Command(program, "mount", image, dir), false},
		"with --allow-other": {exec.Command(program, "mount", image, dir, "--allow-other"), true},
	} {
		s := serve(t, c.cmd)
		if nobodyReads() != c.reads {
			t.Errorf("%s: another user can read: %v", name, !c.reads)
		}
		if err := s.stop(syscall.SIGINT); err != nil {
			t.Errorf("%s: %v\n%s", name, err, s.said)
		}
		checkUnmounted(t, dir)
	}
	_ = serve(t, asNobody(program, "mount", image, dir)).stop(syscall.SIGKILL)
	s := serve(t, asNobody(program, "mount", image, dir))
	if err := errors.Join(asNobody("fusermount3", "-u", dir).Run(), s.stop(0)); err != nil || !strings.Contains(s.said, "a killed server left") {
		t.Errorf("after a kill, and then fusermount3 -u: %v\n%s", err, s.said)
	}
}

// The file has 4 GiB, so the run is sure to be caught in the middle.
func TestExtractionCutShort(t *testing.T) {
	image := imageFile(t, testimage.Bytes(t, "huge"))
	for signal, status := range map[syscall.Signal]int{syscall.SIGINT: exitFailed, syscall.SIGKILL: -1} {
		dir := t.TempDir()
		var stderr bytes.Buffer
		cmd := exec.Command("ntfsz", "extract", image, "past-4gib", "-o", dir)
		cmd.Stderr = &stderr
		if err := cmd.Start(); err != nil {
			t.Fatal(err)
		}
		for began := time.Now(); time.Since(began) < time.Minute; time.Sleep(time.Millisecond) {
			_, err := os.Stat(filepath.Join(dir, "manifest.jsonl")) // before that, the partial file is extraction.json
			if partial, _ := filepath.Glob(filepath.Join(dir, "partial/[1-9]*/file")); err == nil && partial != nil {
				break
			}
		}
		_, _ = cmd.Process.Signal(signal), cmd.Wait()
		record, _ := os.ReadFile(filepath.Join(dir, "extraction.json"))
		manifest, _ := os.ReadFile(filepath.Join(dir, "manifest.jsonl"))
		if files, _ := os.ReadDir(filepath.Join(dir, "files")); len(files)+len(manifest) > 0 || cmd.ProcessState.ExitCode() != status ||
			!bytes.Contains(record, []byte(`"complete": false`)) || signal == syscall.SIGINT && !strings.Contains(stderr.String(), "--resume") {
			t.Errorf("%v: %v, leaving %v and\n%s%s%s", signal, cmd.ProcessState, files, manifest, record, &stderr)
		}
	}
}

func TestAClosedPipeEndsTheRunQuietly(t *testing.T) {
	image := imageFile(t, testimage.Bytes(t, "features"))
	for _, args := range [][]string{{"table", image}, {"ls", image, "--format", "csv"}, {"cat", image, "plain"}, {"grep", "fox", image, "--streams"}} {
		r, w, err := os.Pipe()
		if err = errors.Join(err, r.Close()); err != nil {
			t.Fatal(err)
		}
		var stderr bytes.Buffer
		cmd := exec.Command("ntfsz", args...)
		cmd.Stdout, cmd.Stderr = w, &stderr
		if err := cmd.Run(); stderr.Len() > 0 || cmd.ProcessState.ExitCode() > 0 {
			t.Errorf("%s: %v\n%s", args[0], err, &stderr)
		}
		w.Close()
	}
}

// onTerminal returns what a run shows on a terminal of that width.
func onTerminal(t *testing.T, width uint16, env []string, args ...string) string {
	t.Helper()
	screen, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		t.Skip("there are no pseudo-terminals: ", err)
	}
	defer screen.Close()
	fd := int(screen.Fd())
	number, err := unix.IoctlGetInt(fd, unix.TIOCGPTN)
	err = errors.Join(err, unix.IoctlSetPointerInt(fd, unix.TIOCSPTLCK, 0), unix.IoctlSetWinsize(fd, unix.TIOCSWINSZ, &unix.Winsize{Row: 24, Col: width}))
	terminal, openErr := os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|unix.O_NOCTTY, 0)
	cmd := exec.Command("ntfsz", args...)
	cmd.Stdout, cmd.Stderr, cmd.Env = terminal, terminal, append([]string{"TERM=xterm"}, env...)
	if err = errors.Join(err, openErr, cmd.Start(), terminal.Close()); err != nil {
		t.Fatal(err)
	}
	shown, _ := io.ReadAll(screen) // it ends with EIO
	if err := cmd.Wait(); err != nil {
		t.Fatalf("%v\n%s", err, shown)
	}
	return strings.ReplaceAll(string(shown), "\r\n", "\n")
}

func TestTablesFitTheTerminal(t *testing.T) {
	image := imageFile(t, testimage.Bytes(t, "names"))
	for _, width := range []uint16{45, 80, 140} {
		for _, args := range [][]string{{"table", image, "--all"}, {"ls", image, "-rl"}, {"grep", "file", image, "--streams"}} {
			shown := onTerminal(t, width, []string{"NO_COLOR=1"}, args...)
			for line := range strings.Lines(shown) {
				if line = line[strings.LastIndexByte(line, '\r')+1 : len(line)-1]; render.Width(line) > int(width) || strings.Contains(line, "\x1b") {
					t.Errorf("%s at width %d: %q", args[0], width, line)
				}
			}
		}
	}
	if shown := onTerminal(t, 80, nil, "table", image, "--all"); !strings.HasPrefix(shown, "\x1b[1m") {
		t.Errorf("the heading is not bold: %q", shown)
	}
}

func TestProgressShowsRateAndTimeLeft(t *testing.T) {
	var shown bytes.Buffer
	p := &progress{w: &shown, label: "extracting"}
	for done := range int64(3) {
		p.update(done<<20, 1<<30)
		time.Sleep(5 * time.Millisecond)
	}
	last := shown.String()[strings.LastIndex(shown.String(), "extracting"):]
	if !strings.Contains(last, "iB/s") || !strings.Contains(last, "s:") {
		t.Errorf("got %q", last)
	}
}
