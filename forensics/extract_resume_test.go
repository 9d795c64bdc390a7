package forensics

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ntfsz/ntfsz/internal/testkit/testenv"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
)

var resumable = ExtractOptions{Selection: withStreams, Hashes: []Hash{SHA256}, Slack: true}

// checkCutShort wants every row true, every file whole, and no claim to be complete.
func checkCutShort(t *testing.T, dir string) {
	t.Helper()
	checkRows(t, dir)
	sums := testimage.Sums(t, "features")
	for _, path := range filesUnder(t, dir) {
		if name, live := strings.CutPrefix(path, "files/"); live && testimage.Sum(readFile(t, dir, path)) != sums[testimage.WithColons(name)] {
			t.Errorf("%s is not whole", path)
		}
	}
	if !bytes.Contains(readFile(t, dir, extractionName), []byte(`"complete": false`)) {
		t.Error("the extraction passes for complete")
	}
}

// checkResumes wants the same result as that of a run in one go.
func checkResumes(t *testing.T, dir string) {
	t.Helper()
	opts := resumable
	opts.Resume = true
	whole := extract(t, openImage(t, "features"), resumable)
	totals, err := Extract(t.Context(), openImage(t, "features"), dir, opts)
	if err != nil || totals != whole.totals || !bytes.Equal(readFile(t, dir, manifestName), readFile(t, whole.dir, manifestName)) ||
		!slices.Equal(filesUnder(t, dir), filesUnder(t, whole.dir)) {
		t.Errorf("resuming gave %+v, %v; want %+v, and the same manifest and files", totals, err, whole.totals)
	}
	checkRows(t, dir)
}

// interrupting cancels a context at the read of one byte, once enough is written.
type interrupting struct {
	io.ReaderAt
	at     int64
	enough func() bool
	cancel context.CancelFunc
}

func (r *interrupting) ReadAt(p []byte, off int64) (int, error) {
	if r.enough != nil && off <= r.at && r.at < off+int64(len(p)) {
		for began := time.Now(); !r.enough() && time.Since(began) < 10*time.Second; {
			time.Sleep(time.Millisecond)
		}
		r.cancel()
	}
	return r.ReaderAt.ReadAt(p, off)
}

func TestResumeAfterAnInterrupt(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	image, dir := testimage.Bytes(t, "features"), t.TempDir()
	r := &interrupting{ReaderAt: bytes.NewReader(image), cancel: cancel}
	v := openReader(t, r, len(image))
	for path := range testimage.Sums(t, "features") {
		if s, _ := v.OpenStream(path); s.Stored() > 0 {
			r.at = max(r.at, s.Fragments()[0].Offset)
		}
	}
	r.enough = func() bool {
		written, _ := filepath.Glob(filepath.Join(dir, "files/*/*"))
		return len(written) > 30
	}
	if _, err := Extract(ctx, v, dir, resumable); !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v", err)
	}
	checkCutShort(t, dir)
	earlier := readFile(t, dir, manifestName)
	if _, err := os.Stat(filepath.Join(dir, "partial")); err == nil || bytes.Count(earlier, []byte("\n")) < 20 {
		t.Errorf("partial/ remains, or rows are missing: %v\n%s", err, earlier)
	}
	checkResumes(t, dir)
	rest := readFile(t, dir, manifestName)
	for line := range bytes.Lines(earlier) {
		var found bool
		if _, rest, found = bytes.Cut(rest, line); !found {
			t.Fatalf("this row was out of order: %s", line)
		}
	}
}

func TestResumeMendsWhatAKillOrAUserLeft(t *testing.T) {
	for name, harm := range map[string]func(dir string) error{
		"nothing":          func(string) error { return nil },
		"a torn line":      func(dir string) error { return os.Truncate(filepath.Join(dir, manifestName), 50_000) },
		"no manifest":      func(dir string) error { return os.Remove(filepath.Join(dir, manifestName)) },
		"a file removed":   func(dir string) error { return os.Remove(filepath.Join(dir, "files/hard-link")) },
		"a file cut short": func(dir string) error { return os.Truncate(filepath.Join(dir, "files/plain"), 5) },
		"a partial file":   func(dir string) error { return os.MkdirAll(filepath.Join(dir, "partial/1/file"), 0o777) },
	} {
		t.Run(name, func(t *testing.T) {
			x := extract(t, openImage(t, "features"), resumable)
			early := filepath.Join(x.dir, "files/Long File Name.txt")
			before, _ := os.Stat(early)
			if err := harm(x.dir); err != nil {
				t.Fatal(err)
			}
			checkResumes(t, x.dir)
			if after, _ := os.Stat(early); name != "no manifest" && !os.SameFile(before, after) {
				t.Error("finished work was done again")
			}
		})
	}
}

func TestResumeRefusesAnotherJob(t *testing.T) {
	x := extract(t, openImage(t, "sample"), resumable)
	same := resumable
	same.Resume = true
	other := same
	other.Raw = true
	_, otherVolume := Extract(t.Context(), openImage(t, "names"), x.dir, same)
	_, otherOptions := Extract(t.Context(), openImage(t, "sample"), x.dir, other)
	if otherVolume == nil || !strings.Contains(otherVolume.Error(), "another volume") || otherOptions == nil || !strings.Contains(otherOptions.Error(), "options differ") {
		t.Errorf("got %v and %v", otherVolume, otherOptions)
	}
}

func TestResumeFollowsNoLinkOut(t *testing.T) {
	x, outside := extract(t, openImage(t, "sample"), resumable), t.TempDir()
	logs := filepath.Join(x.dir, "files/Logs")
	if err := os.RemoveAll(logs); err != nil {
		t.Fatal(err)
	}
	testenv.Symlink(t, outside, logs)
	opts := resumable
	opts.Resume = true
	if _, err := Extract(t.Context(), openImage(t, "sample"), x.dir, opts); err == nil || filesUnder(t, outside) != nil {
		t.Errorf("got %v, and wrote %q outside", err, filesUnder(t, outside))
	}
}

// endsAfter is a context that is cancelled once it has been asked so many times.
type endsAfter struct {
	context.Context
	left   atomic.Int64
	cancel context.CancelFunc
}

func (c *endsAfter) Err() error {
	if c.left.Add(-1) < 0 {
		c.cancel()
	}
	return c.Context.Err()
}

func TestAnInterruptedResumeLosesNoRow(t *testing.T) {
	x, v := extract(t, openImage(t, "sample"), ExtractOptions{}), openImage(t, "sample")
	whole := readFile(t, x.dir, manifestName)
	for moment := range int64(12) {
		ctx := new(endsAfter)
		ctx.Context, ctx.cancel = context.WithCancel(t.Context())
		ctx.left.Store(moment)
		_, err := Extract(ctx, v, x.dir, ExtractOptions{Hashes: []Hash{SHA256}, Resume: true})
		if got := readFile(t, x.dir, manifestName); !bytes.Equal(got, whole) {
			t.Fatalf("at moment %d, with %v, the manifest became\n%s", moment, err, got)
		}
	}
}
