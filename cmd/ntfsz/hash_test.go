package main

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/shadowtest"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
)

func TestHashGivesTheSumsOfWhatWasWritten(t *testing.T) {
	for _, name := range []string{"sample", "crafted", "cluster-512"} {
		out := ntfsz(t, exitOK, "hash", imageFile(t, testimage.Bytes(t, name)), "--streams", "--format", "csv")
		rows := columnsOf(t, out, "path", "sha256")
		for path, sum := range testimage.Sums(t, name) {
			if !slices.Contains(rows, "/"+path+","+sum) {
				t.Errorf("%s: no row has %s with its sum", name, path)
			}
		}
	}
}

func TestHashOfEverySnapshot(t *testing.T) {
	sample := shadowtest.NewSample(t, true)
	out := ntfsz(t, exitIncomplete, "hash", imageFile(t, sample.Image().Bytes), "--all-snapshots", "--streams", "--hash", "md5", "--format", "csv")
	sameAs := map[string]string{"1/" + shadowtest.Photo: "", "2/" + shadowtest.Photo: "", "3/" + shadowtest.Photo: "2", "1/Windows/shell.dll": "", "2/Windows/shell.dll": "1"}
	var want []string
	for i, number := range []string{"0", "1", "2", "3"} {
		for _, path := range slices.Sorted(maps.Keys(sample.Sums[i])) {
			row := []string{number, "/" + path, "ok", sample.Sums[i][path], ""}
			if first, listed := sameAs[number+"/"+path]; listed {
				row[4] = first
			} else if i == 1 && path == shadowtest.Log {
				row[2], row[3] = "unavailable", ""
			} else if i > 0 {
				row[4] = "0"
			}
			want = append(want, strings.Join(row, ","))
		}
	}
	if got := columnsOf(t, out, "snapshot", "path", "status", "sha256", "same_as"); !slices.Equal(got, want) {
		t.Errorf("got\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}
