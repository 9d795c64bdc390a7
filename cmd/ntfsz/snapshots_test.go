package main

import (
	"encoding/csv"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/ntfsz/ntfsz/internal/testkit/shadowtest"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
)

func TestSnapshotScripts(t *testing.T) {
	sample := shadowtest.NewSample(t, false)
	volume, stores := sample.Split(testimage.Bytes(t, "sample"))
	broken := sample.Image()
	broken.Bytes[broken.At["table 2"]] = 0
	images := map[string][]byte{
		"shadowed": sample.Image().Bytes, "scoped": shadowtest.NewSample(t, true).Image().Bytes,
		"volume": volume.Bytes, "stores": stores.Bytes, "broken": broken.Bytes,
	}
	commands := scriptCommands(t)
	// `shadowed NAME...` writes each NAME.img.
	commands["shadowed"] = func(ts *testscript.TestScript, _ bool, names []string) {
		for _, name := range names {
			ts.Check(os.WriteFile(ts.MkAbs(name+".img"), images[name], 0o444))
		}
	}
	// `version FILE N PATH` wants FILE, or stdout, to be PATH as of snapshot N.
	commands["version"] = func(ts *testscript.TestScript, _ bool, args []string) {
		if n, _ := strconv.Atoi(args[1]); testimage.Sum([]byte(ts.ReadFile(args[0]))) != sample.Sums[n][args[2]] {
			ts.Fatalf("%s is not %s as of snapshot %d", args[0], args[2], n)
		}
	}
	testscript.Run(t, testscript.Params{Dir: "testdata/snapshots", Cmds: commands})
}

// columnsOf returns the named columns of CSV, a line for each row.
func columnsOf(t *testing.T, text string, names ...string) (lines []string) {
	t.Helper()
	rows, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for _, row := range rows[1:] {
		var cells []string
		for _, name := range names {
			for i := range row {
				if rows[0][i] == name {
					cells = append(cells, row[i])
				}
			}
		}
		lines = append(lines, strings.Join(cells, ","))
	}
	return lines
}

func TestOneFileInEachSnapshot(t *testing.T) {
	sample := shadowtest.NewSample(t, true)
	image := imageFile(t, sample.Image().Bytes)
	for path, c := range map[string]struct {
		status int
		rows   []string
	}{
		shadowtest.Photo:                      {exitOK, []string{"1,ok,,12004", "2,ok,changed,12004", "3,ok,same,12004", "0,ok,changed,12004"}},
		shadowtest.Photo + ":Zone.Identifier": {exitOK, []string{"1,ok,,26", "2,ok,same,26", "3,ok,same,26", "0,ok,same,26"}},
		"Windows/editor.exe":                  {exitOK, []string{"1,ok,,120000", "2,ok,same,120000", "3,ok,same,120000", "0,ok,same,120000"}},
		"Windows/shell.dll":                   {exitOK, []string{"1,ok,,250000", "2,ok,same,250000", "3,absent,removed,", "0,absent,,"}},
		"Windows/shelf.dll":                   {exitOK, []string{"1,absent,,", "2,absent,,", "3,ok,new,250000", "0,ok,same,250000"}},
		shadowtest.Log:                        {exitIncomplete, []string{"1,unavailable,,300000", "2,ok,unknown,300000", "3,ok,same,300000", "0,ok,same,300000"}},
	} {
		for i, n := range []int{1, 2, 3, 0} {
			if c.rows[i] += ","; strings.Contains(c.rows[i], "ok") {
				c.rows[i] += sample.Sums[n][path]
			}
		}
		got := columnsOf(t, ntfsz(t, c.status, "snapshots", image, path, "--format", "csv"), "snapshot", "status", "change", "size", "sha256")
		if strings.Join(got, "\n") != strings.Join(c.rows, "\n") {
			t.Errorf("%s: got %q, want %q", path, got, c.rows)
		}
	}
}
