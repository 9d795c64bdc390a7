//go:build linux

// Command journal writes a volume with a long change journal, for timing. As root:
//
//	go run ./tools/bench/journal IMAGE RECORDS
package main

import (
	"cmp"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"strconv"

	"github.com/ntfsz/ntfsz/internal/testkit/imagebuild"
	"github.com/ntfsz/ntfsz/internal/testkit/journaltest"
	"github.com/ntfsz/ntfsz/internal/testkit/patch"
)

const (
	folders     = 10_000
	firstFolder = 100
	hole        = 16 << 20 // Sleuth Kit refuses one that is longer than the volume
)

func main() {
	log.SetFlags(0)
	if len(os.Args) != 3 {
		log.Fatal("usage: journal IMAGE RECORDS")
	}
	image := os.Args[1]
	count, err := strconv.Atoi(os.Args[2])
	if err != nil {
		log.Fatal(err)
	}
	journal := changes(count)
	if err := imagebuild.Format(image, "journal", imagebuild.Geometry{Size: int64(len(journal))*2 + 16<<20}); err != nil {
		log.Fatal(err)
	}
	err = imagebuild.Edit(image, imagebuild.Sums{}, func(w *imagebuild.Writer) {
		w.Hole("$UsnJrnl", 0)
		f, err := os.Create(w.Path("$UsnJrnl:$J"))
		if err == nil {
			_, err = f.WriteAt(journal, hole)
			err = cmp.Or(err, f.Close(), os.Rename(w.Path("$UsnJrnl"), w.Path("$Extend/$UsnJrnl")))
		}
		w.Check(err)
	})
	if err := cmp.Or(err, dropUnnamedStream(image)); err != nil {
		log.Fatal(err)
	}
}

// dropUnnamedStream leaves $J alone in its file, as Windows does and as Sleuth Kit needs.
func dropUnnamedStream(image string) error {
	const system, unusedType = 0x4, 0xF0
	b, err := os.ReadFile(image)
	if err != nil {
		return err
	}
	m := patch.Open(b)
	m.Edit(m.Find("$UsnJrnl"), func(r patch.Record) {
		r.AddFileAttributes(system)
		r.Attribute(patch.Data, "")[0] = unusedType
	})
	return os.WriteFile(image, b, 0o666)
}

// changes makes a tree of folders, and then writes files all over it,
// with three records each as Windows has it. Now and then a folder is renamed.
func changes(count int) []byte {
	j, random := journaltest.Journal{First: hole}, rand.New(rand.NewPCG(1, 1))
	tree := make([]journaltest.Event, folders)
	for i := range tree {
		tree[i] = journaltest.Event{File: journaltest.Ref(firstFolder+i, 1), Parent: journaltest.Root, Name: fmt.Sprint("folder ", i), Folder: true}
		if i >= 8 {
			tree[i].Parent = tree[i/8-1].File
		}
		tree[i].Reasons = journaltest.Create
		j.Add(tree[i])
	}
	for i := folders; i < count; {
		folder := &tree[random.IntN(folders)]
		if random.IntN(300) == 0 {
			folder.Reasons = journaltest.OldName
			j.Add(*folder)
			folder.Name, folder.Reasons = fmt.Sprint("renamed ", i), journaltest.NewName
			j.Add(*folder)
			i += 2
			continue
		}
		file := journaltest.Event{File: journaltest.Ref(1e5+i%1e5, 1), Parent: folder.File, Name: fmt.Sprintf("document %d.tmp", i)}
		for _, reason := range []uint32{journaltest.Create, journaltest.Overwrite, journaltest.Close} {
			file.Reasons |= reason
			j.Add(file)
			i++
		}
	}
	return j.Bytes
}
