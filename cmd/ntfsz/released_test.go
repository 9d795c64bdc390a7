package main

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"encoding/csv"
	"encoding/json"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"

	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
)

// eachRelease runs test on each folder that testdata/released/write.sh wrote,
// from a folder that holds the images.
func eachRelease(t *testing.T, test func(t *testing.T, release string)) {
	flags, err := filepath.Glob(filepath.Join(testimage.ModuleRoot, "testdata", "released", "*", "flags.csv"))
	if err != nil || flags == nil {
		t.Fatalf("no releases: %v", err)
	}
	for _, path := range flags {
		t.Run(filepath.Base(filepath.Dir(path)), func(t *testing.T) {
			t.Chdir(t.TempDir())
			for _, name := range []string{"sample", "features", "deleted", "elsewhere"} {
				testimage.Write(t, name+".img", bytes.NewReader(testimage.Bytes(t, name)))
			}
			test(t, filepath.Dir(path))
		})
	}
}

func readText(t *testing.T, path ...string) string {
	t.Helper()
	b, err := os.ReadFile(filepath.Join(path...))
	if err != nil {
		t.Fatal(err)
	}
	return string(b)
}

func csvRows(t *testing.T, text string) [][]string {
	t.Helper()
	rows, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	return rows
}

func TestReleasedStreamsDecode(t *testing.T) {
	eachRelease(t, func(t *testing.T, release string) {
		streams, err := os.ReadDir(filepath.Join(release, "streams"))
		if err != nil || len(streams) < 9 {
			t.Fatalf("%d streams, %v", len(streams), err)
		}
		for _, stream := range streams {
			plain := ntfsz(t, exitOK, "decompress", "-c", stream.Name(), "--size", "32K", filepath.Join(release, "streams", stream.Name()))
			if testimage.Sum([]byte(plain)) != testimage.Sums(t, "features")["lzx/one-chunk"] {
				t.Errorf("%s gives other bytes", stream.Name())
			}
		}
	})
}

func TestReleasedFlagsAreOffered(t *testing.T) {
	eachRelease(t, func(t *testing.T, release string) {
		root := new(app).rootCommand()
		for _, row := range csvRows(t, readText(t, release, "flags.csv")) {
			cmd, _, err := root.Find(row[:1])
			if err != nil {
				t.Fatal(err)
			}
			cmd.InitDefaultHelpFlag()
			f := cmd.Flags().Lookup(row[1])
			if f == nil || row[2] != "" && f.Shorthand != row[2] || (f.NoOptDefVal == "") != (row[3] == "value") {
				t.Errorf("%q is now %+v", row, f)
			}
		}
	})
}

func TestAReleasedExtractionResumes(t *testing.T) {
	eachRelease(t, func(t *testing.T, release string) {
		untar(t, readText(t, release, "cut-short.tar.gz"), "resumed")
		earlier := readText(t, "resumed", "manifest.jsonl")
		command := []string{"extract", "features.img", "lznt1/text-4*", "lzx/*", "-o"}
		ntfsz(t, exitOK, append(command, "resumed", "--resume")...)
		sums := map[string]string{}
		for path, sum := range testimage.Sums(t, "features") {
			if strings.HasPrefix(path, "lznt1/text-4") || strings.HasPrefix(path, "lzx/") {
				sums[path] = sum
			}
		}
		testimage.CheckSums(t, sums, testimage.In("resumed/files"))
		now := readText(t, "resumed", "manifest.jsonl")
		if rows := strings.Count(earlier, "\n"); rows == 0 || rows >= len(sums) || strings.Count(now, "\n") != len(sums) {
			t.Errorf("the manifest was\n%s\nand is\n%s", earlier, now)
		}
		checkKept(t, earlier, now, jsonLineKeeps)
	})
}

func untar(t *testing.T, archive, dir string) {
	t.Helper()
	unzipped, err := gzip.NewReader(strings.NewReader(archive))
	for members := tar.NewReader(unzipped); err == nil; {
		var h *tar.Header
		if h, err = members.Next(); err != nil {
			break
		}
		if path := filepath.Join(dir, h.Name); h.Typeflag == tar.TypeDir {
			err = os.MkdirAll(path, 0o777)
		} else {
			content, readErr := io.ReadAll(members)
			err = errors.Join(readErr, os.WriteFile(path, content, 0o666), os.Chtimes(path, h.ModTime, h.ModTime))
		}
	}
	if !errors.Is(err, io.EOF) {
		t.Fatal(err)
	}
}

func TestReleasedOutputIsKept(t *testing.T) {
	eachRelease(t, func(t *testing.T, release string) {
		for _, was := range txtar.Parse([]byte(readText(t, release, "outputs.txt"))).Files {
			t.Run(was.Name, func(t *testing.T) {
				args := strings.Fields(was.Name)
				status, _ := strconv.Atoi(args[0])
				now := ntfsz(t, status, args[1:]...)
				switch {
				case slices.Contains(args, "out"):
					defer os.RemoveAll("out")
					now = testimage.WithColons(readText(t, "out", "manifest.jsonl"))
					if record, err := os.ReadFile("out/extraction.json"); err == nil {
						now += strings.ReplaceAll(string(record), "\n", "")
					}
					checkKept(t, string(was.Data), now, jsonLineKeeps)
				case slices.Contains(args, "jsonl"):
					checkKept(t, string(was.Data), now, jsonLineKeeps)
				default: // columns may be added at the end
					checkKept(t, string(was.Data), now, func(was, now string) bool { return now == was || strings.HasPrefix(now, was+",") })
				}
			})
		}
	})
}

// checkKept wants each earlier line kept by one of today's, in the same order.
func checkKept(t *testing.T, earlier, today string, keeps func(was, now string) bool) {
	t.Helper()
	left := strings.Split(today, "\n")
	for was := range strings.Lines(earlier) {
		i := slices.IndexFunc(left, func(now string) bool { return keeps(strings.TrimSuffix(was, "\n"), now) })
		if i < 0 {
			t.Fatalf("this is gone:\n%sfrom:\n%s", was, today)
		}
		left = left[i+1:]
	}
}

// jsonLineKeeps reports whether now has every member of was, and the same
// value but for those that differ from run to run.
func jsonLineKeeps(was, now string) bool {
	var old, current map[string]json.RawMessage
	if json.Unmarshal([]byte(was), &old) != nil {
		var compact bytes.Buffer
		return json.Compact(&compact, []byte(now)) == nil && compact.String() == was
	}
	if json.Unmarshal([]byte(now), &current) != nil {
		return false
	}
	for name, value := range old {
		varies := name == "started" || name == "finished" || name == "version"
		if current[name] == nil || !varies && !jsonLineKeeps(string(value), string(current[name])) {
			return false
		}
	}
	return true
}
