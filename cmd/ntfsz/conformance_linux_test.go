package main

import (
	"bytes"
	"crypto/md5"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/testenv"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
)

// outputRow has the fields of tables and manifests that these tests look at.
type outputRow struct {
	Path, Output, Type, Algorithm, Status string
	Record                                uint64
	Size, Stored                          int64
}

func parseRows(t *testing.T, lines string) (rows []outputRow) {
	t.Helper()
	for line := range strings.Lines(lines) {
		rows = append(rows, outputRow{})
		if err := json.Unmarshal([]byte(line), &rows[len(rows)-1]); err != nil {
			t.Fatal(err)
		}
	}
	return rows
}

// extractAll returns the output folder and its manifest.
func extractAll(t *testing.T, status int, image string, flags ...string) (string, []outputRow) {
	t.Helper()
	dir := t.TempDir()
	ntfsz(t, status, append([]string{"extract", image, "-o", dir}, flags...)...)
	manifest, _ := os.ReadFile(filepath.Join(dir, "manifest.jsonl"))
	return dir, parseRows(t, string(manifest))
}

func checkThroughExtractAndMount(t *testing.T, image string, sums map[string]string) {
	t.Helper()
	dir, _ := extractAll(t, exitOK, image)
	testimage.CheckSums(t, sums, testimage.In(filepath.Join(dir, "files")))
	dir = t.TempDir()
	mountOn(t, image, dir)
	testimage.CheckSums(t, sums, testimage.In(dir))
}

func windowsVolume(t *testing.T, name string) string {
	t.Helper()
	return testimage.Unpack(t, testenv.Corpus(t, "windows/volumes/"+name+".img.gz"))
}

func TestVolumesThatWindowsWrote(t *testing.T) {
	for _, name := range []string{"attribute-list", "streams", "lznt1", "slack", "cluster-2m", "links", "undelete"} {
		t.Run(name, func(t *testing.T) {
			image := windowsVolume(t, name)
			ntfsz(t, exitOK, "verify", image)
			checkThroughExtractAndMount(t, image, testimage.ReadSums(t, testenv.Corpus(t, "windows/volumes/"+name+".sha256")))
			if name == "slack" {
				dir, _ := extractAll(t, exitOK, image, "--slack")
				if slack, _ := os.ReadFile(filepath.Join(dir, "slack/1.txt")); len(bytes.Trim(slack, "\x00")) < 1000 {
					t.Errorf("%d bytes of slack", len(slack))
				}
			}
		})
	}
}

func TestUndelete(t *testing.T) {
	dir, rows := extractAll(t, exitOK, windowsVolume(t, "undelete"), "--deleted", "--streams")
	want := testimage.ReadSums(t, testenv.Corpus(t, "windows/volumes/undelete.md5"))
	for _, r := range rows {
		// The folder of sing2.dat has been reused, so it is an orphan.
		name := strings.TrimPrefix(strings.TrimPrefix(r.Output, "deleted/"), "$OrphanFiles/")
		if content, _ := os.ReadFile(filepath.Join(dir, r.Output)); fmt.Sprintf("%x", md5.Sum(content)) == want[name] {
			delete(want, name)
		}
	}
	if len(want) > 0 {
		t.Errorf("not recovered: %v", want)
	}
}

func TestOneDrive(t *testing.T) {
	_, rows := extractAll(t, exitIncomplete, windowsVolume(t, "onedrive"), "--system", "--exclude", "$LogFile")
	rows = slices.DeleteFunc(rows, func(r outputRow) bool { return r.Status == "ok" })
	if len(rows) != 1 || path.Base(rows[0].Path) != "created-online.txt" || rows[0].Status != "unavailable" || rows[0].Output != "" {
		t.Errorf("got %+v", rows)
	}
}

func TestBareMFTsThatWindowsWrote(t *testing.T) {
	mft := func(name string) string { return testimage.Unpack(t, testenv.Corpus(t, "windows/mft/"+name+".mft.gz")) }
	if rows := parseRows(t, ntfsz(t, exitOK, "table", mft("windows-xp"), "--format", "jsonl")); len(rows) < 4400 || len(rows) > 4600 {
		t.Errorf("%d compressed files, want about 4,500", len(rows))
	}
	if short, long := ntfsz(t, exitOK, "ls", mft("windows-xp"), "DOCUME~1/*/NTUSER.DAT"), ntfsz(t, exitOK, "ls", mft("windows-xp"), "Documents and Settings/*/NTUSER.DAT"); short != long {
		t.Errorf("a glob below a short name gives %s, want %s", short, long)
	}
	rows := parseRows(t, ntfsz(t, exitOK, "table", mft("wof"), "--format", "jsonl"))
	if len(rows) != 4 || slices.ContainsFunc(rows, func(r outputRow) bool { return r.Algorithm != "xpress8k" }) {
		t.Errorf("got %+v", rows)
	}
	if listed := ntfsz(t, exitOK, "ls", "-r", "--deleted", mft("orphans")); !strings.Contains(listed, "/$OrphanFiles/2.txt (deleted)") {
		t.Errorf("got %s", listed)
	}
}

func TestTheCorpusCases(t *testing.T) {
	tools, dir := testenv.Corpus(t, "tools"), t.TempDir()
	testenv.Root(t)
	testenv.Tool(t, "ntfs-3g")
	// Its "deleted" case needs a plug-in of ntfs-3g that Debian lacks, and "huge" is slow: our own images have both.
	script := `import pathlib, runpy, sys
sys.path.insert(0, sys.argv[1]); cases = runpy.run_path(sys.argv[1] + "/mkcases"); out = pathlib.Path(sys.argv[2])
for name, options in {"ordinary": {}, "cluster-512": {"cluster": 512, "extents": True}, "cluster-2m": {"cluster": 2 << 20}, "sector-4k": {"sector": 4096}}.items():
    cases["ordinary"](out / f"{name}.img", **options)
for name in "crafted", "damaged", "elsewhere":
    cases[name](out / f"{name}.img")`
	if out, err := exec.Command(testenv.Tool(t, "python3"), "-B", "-c", script, tools, dir).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	for _, name := range []string{"ordinary", "cluster-512", "cluster-2m", "sector-4k", "crafted", "damaged", "elsewhere"} {
		t.Run(name, func(t *testing.T) {
			image, sums := filepath.Join(dir, name+".img"), testimage.ReadSums(t, filepath.Join(dir, name+".sha256"))
			checkSizesWithNtfsinfo(t, image)
			if name != "damaged" && name != "elsewhere" {
				checkThroughExtractAndMount(t, image, sums)
				return
			}
			out, _ := extractAll(t, exitIncomplete, image)
			testimage.CheckSums(t, sums, testimage.In(filepath.Join(out, "files")))
		})
	}
}

func TestSizesAgreeWithNtfsinfo(t *testing.T) {
	for _, name := range []string{"sample", "sector-4k", "crafted", "huge"} {
		checkSizesWithNtfsinfo(t, imageFile(t, testimage.Bytes(t, name)))
	}
}

var ntfsinfoField = regexp.MustCompile(`(?m)^\t(Attribute name|Data size|Allocated size|Compressed size):\s+'?([^'\s]+)`)

func checkSizesWithNtfsinfo(t *testing.T, image string) {
	t.Helper()
	for _, r := range parseRows(t, ntfsz(t, exitOK, "table", image, "--all", "--format", "jsonl")) {
		dump, err := exec.Command(testenv.Tool(t, "ntfsinfo"), "-f", "-i", strconv.FormatUint(r.Record, 10), image).Output()
		if err != nil {
			t.Fatal(r.Path, err)
		}
		streams := map[string]map[string]string{}
		for _, attribute := range strings.Split(string(dump), "Dumping attribute ") {
			fields := map[string]string{"Allocated size": "0"}
			for _, m := range ntfsinfoField.FindAllStringSubmatch(attribute, -1) {
				fields[m[1]] = m[2]
			}
			if strings.HasPrefix(attribute, "$DATA") && streams[fields["Attribute name"]] == nil {
				streams[fields["Attribute name"]] = fields
			}
		}
		carrier := streams[""]
		if wof := streams["WofCompressedData"]; wof != nil {
			carrier = wof
		}
		stored, found := carrier["Compressed size"]
		if !found {
			stored = carrier["Allocated size"]
		}
		if got, want := fmt.Sprint(r.Size, r.Stored), streams[""]["Data size"]+" "+stored; got != want {
			t.Errorf("%s: size and stored are %s; ntfsinfo says %s", r.Path, got, want)
		}
	}
}

func TestMactimeReadsTheBodyFile(t *testing.T) {
	mactime := exec.Command(testenv.Tool(t, "mactime"), "-d", "-y")
	mactime.Stdin = strings.NewReader(ntfsz(t, exitOK, "ls", "-r", "--format", "bodyfile", imageFile(t, testimage.Bytes(t, "features"))) +
		ntfsz(t, exitOK, "ls", "--format", "bodyfile", imageFile(t, testimage.Bytes(t, "names"))))
	timeline, err := mactime.Output()
	for _, want := range []string{`(?m)^2001-09-09T01:46:40Z,30,m\.\.\.,r/r.*"/times"$`, `"/times \(\$FILE_NAME\)"`, `\|d%41"`} {
		if !regexp.MustCompile(want).Match(timeline) {
			t.Errorf("the timeline lacks %s (%v)", want, err)
		}
	}
}

// The builder is run for its smallest images, so that it cannot rot.
func TestImagesCanBeRebuilt(t *testing.T) {
	testenv.Root(t)
	testenv.Tool(t, "ntfs-3g")
	testenv.Tool(t, "gcc")
	dir := t.TempDir()
	rebuild := exec.Command("go", "run", "./tools/testimages", "-o", dir, "sample", "crafted", "deleted")
	rebuild.Dir = testimage.ModuleRoot
	if out, err := rebuild.CombinedOutput(); err != nil {
		testenv.Missing(t, testenv.NeedFUSE, fmt.Sprintf("%v\n%s", err, out))
	}
	for _, name := range []string{"sample", "crafted", "deleted"} {
		if !maps.Equal(testimage.ReadSums(t, filepath.Join(dir, name+".sha256")), testimage.Sums(t, name)) {
			t.Errorf("%s has other sums than those committed", name)
		}
	}
}
