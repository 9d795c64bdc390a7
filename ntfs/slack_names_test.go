package ntfs

import (
	"bytes"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/testenv"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
)

const year2001 Time = 126227808000000000

// staleEntry is an index entry for record 77, sequence 3, of 1234 bytes.
func staleEntry(parent uint64, name string) []byte {
	key := le.AppendUint64(nil, parent)
	for i := range Time(4) {
		key = le.AppendUint64(key, uint64(year2001+i))
	}
	key = le.AppendUint64(le.AppendUint64(le.AppendUint64(key, 4096), 1234), 0x20)
	key = append(append(key, byte(len(name)), 1), patch.Units(name)...)
	entry := le.AppendUint32(le.AppendUint16(le.AppendUint16(le.AppendUint64(nil, 3<<48|77), 0), uint16(len(key))), 0)
	return append(append(entry, key...), make([]byte, -len(key)&7)...)
}

func TestNamesInSlack(t *testing.T) {
	m := testimage.Editable(t, "sample")
	block, root := m.Offset(m.Runs(".", patch.IndexAllocation, indexName), 0), m.Reference(RootRecord)
	copy(m.Bytes[block+3072:], slices.Concat(staleEntry(root, "gone.txt"), staleEntry(root, "Logs"), staleEntry(root, "gone.txt"), staleEntry(root, "LOGS")))
	var used int
	m.Edit(RootRecord, func(r patch.Record) {
		// The end marker lies over its parent.
		used = int(le.Uint32(r[patch.UsedAt:]))
		copy(r[used:], staleEntry(root, "small")[24:])
	})
	times := Times{year2001, year2001 + 1, year2001 + 2, year2001 + 3}
	name := func(text string) Name {
		return Name{ExactName: text, Parent: RootRecord, ParentSequence: 5, Times: times}
	}
	want := []SlackName{
		{name("LOGS"), 77, 3, 1234, 0x20, false, IndexSlack, RootRecord, int64(block + 3072 + 104 + 96 + 104 + 16)},
		{name("gone.txt"), 77, 3, 1234, 0x20, false, IndexSlack, RootRecord, int64(block + 3072 + 16)},
		{Name{ExactName: "small", Times: times}, 0, 0, 1234, 0x20, false, RecordSlack, RootRecord, int64(m.RecordOffset(RootRecord) + used - 8)},
	}
	if got, err := openBytes(t, m.Bytes).SlackNames(RootRecord); !slices.Equal(got, want) || err != nil {
		t.Errorf("got  %+v, %v\nwant %+v", got, err, want)
	}
}

func TestAFreeIndexBlockIsAllSlack(t *testing.T) {
	m := testimage.Editable(t, "sample")
	block := m.Bytes[m.Offset(m.Runs(".", patch.IndexAllocation, indexName), 0):][:4096]
	has := func(found []SlackName) bool {
		return slices.ContainsFunc(found, func(n SlackName) bool {
			return n.ExactName == "Windows" && n.IsFolder && n.Record == uint64(m.Find("Windows"))
		})
	}
	if has(namesInBlock(slices.Clone(block), true)) || !has(namesInBlock(slices.Clone(block), false)) {
		t.Error("the used part must be searched only if the block is free")
	}
}

func TestANameDoesNotTakeInATornStamp(t *testing.T) {
	block := make([]byte, 1024)
	copy(block[400:], staleEntry(RootRecord, strings.Repeat("x", 30)))
	copy(block[600:], staleEntry(RootRecord, "whole"))
	if got := namesInBlock(block, false); len(got) != 1 || got[0].ExactName != "whole" || got[0].Offset != 616 {
		t.Errorf("got %+v", got)
	}
}

func TestANameAtAMultipleOfFour(t *testing.T) {
	b := slices.Concat(make([]byte, 100), staleEntry(RootRecord, "odd"), make([]byte, 4), staleEntry(RootRecord, "even"))
	if got := carveNames(b, 0); len(got) != 2 || got[0].ExactName != "odd" || got[0].Offset != 116 || got[1].ExactName != "even" {
		t.Errorf("got %+v", got)
	}
}

func TestSlackOfIndexesThatWindowsWrote(t *testing.T) {
	var got, want []string
	for _, row := range corpusTable(t, "index-slack/expected-files.tsv") {
		want = append(want, strings.Join(row[:5], " "))
	}
	for _, file := range []string{"Start.I30", "FirstDelete.I30", "SecondDelete.I30"} {
		b, err := os.ReadFile(testenv.Corpus(t, "windows/index-slack/"+file))
		if err != nil {
			t.Fatal(err)
		}
		for i := range len(b) / 4096 {
			for _, n := range namesInBlock(b[i*4096:][:4096], true) {
				// They are all the folder's, though an end marker may hide that.
				got = append(got, fmt.Sprintf("%s %d %s %d %d", file, i, n.ExactName, max(n.Parent, 118852), n.Size))
			}
		}
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %d names, want %d:\n%q\n%q", len(got), len(want), got, want)
	}
}

func TestSlackOfVolumesThatWindowsWrote(t *testing.T) {
	rows := corpusTable(t, "index-slack/expected-volumes.tsv")
	for _, volume := range []string{"links.img", "lznt1.img", "undelete.img", "attribute-list.img", "ntfs_index.raw"} {
		got, want := map[string]bool{}, map[string]bool{}
		for _, row := range rows {
			if row[0] == volume && row[4] == "no" {
				want[strings.Join(row[1:4], " ")] = true
			}
		}
		var v *Volume
		if volume == "ntfs_index.raw" {
			v = openBytes(t, corpusBytes(t, "index-slack/"+volume)[65536:])
		} else {
			v = openBytes(t, corpusBytes(t, "volumes/"+volume))
		}
		for record, f := range v.Catalog().folders {
			found, _ := v.SlackNames(record)
			for _, n := range found {
				if !f.Deleted { // the answers are for live folders
					got[fmt.Sprint(record, " ", n.Place, " ", n.ExactName)] = true
				}
			}
		}
		if !maps.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", volume, got, want)
		}
	}
}

func FuzzSlackNames(f *testing.F) {
	m := patch.Open(testimage.Bytes(f, "sample"))
	f.Add(m.Bytes[m.Offset(m.Runs(".", patch.IndexAllocation, indexName), 0):][:4096], false)
	f.Add(staleEntry(RootRecord, "name"), true)
	f.Fuzz(func(t *testing.T, block []byte, inUse bool) {
		block = bytes.Clone(block)
		for _, n := range append(namesInBlock(block, inUse), carveNames(block, 0)...) {
			if n.ExactName == "" || fileName(block[n.Offset:]).String() != n.ExactName {
				t.Errorf("%q is not at offset %d", n.ExactName, n.Offset)
			}
		}
	})
}
