//go:build linux

package main

import (
	"os"
	"syscall"

	"github.com/ntfsz/ntfsz/internal/testkit/journaltest"
)

// journal has a constructed change journal behind a hole of 1 TiB, with 200
// changes to /Users/ann/notes.txt, whose folder is renamed half way.
func journal(b *builder) {
	const hole = 1 << 40
	var records [3]int
	b.write(func(w *writer) {
		w.File("Users/ann/notes.txt", []byte("The key is under the mat.\n"))
		for i, name := range []string{"Users", "Users/ann", "Users/ann/notes.txt"} {
			info, err := os.Stat(w.Path(name))
			check(err)
			records[i] = int(info.Sys().(*syscall.Stat_t).Ino)
		}
		users, ann, notes := journaltest.Ref(records[0], 1), journaltest.Ref(records[1], 1), journaltest.Ref(records[2], 1)
		j := journaltest.Journal{First: hole}
		for i := range 200 {
			if i == 100 {
				j.Add(journaltest.Event{File: ann, Parent: users, Name: "guest", Folder: true, Reasons: journaltest.OldName},
					journaltest.Event{File: ann, Parent: users, Name: "ann", Folder: true, Reasons: journaltest.NewName})
			}
			j.Add(journaltest.Event{File: notes, Parent: ann, Name: "notes.txt", Reasons: journaltest.Overwrite | journaltest.Close})
		}
		addJournal(w, &j)
	})
}

func addJournal(w *writer, j *journaltest.Journal) {
	// ntfs-3g will not write in $Extend, so the file is made beside it and moved.
	w.Hole("$UsnJrnl", 0)
	f, err := os.Create(w.Path("$UsnJrnl:$J"))
	check(err)
	_, err = f.WriteAt(j.Bytes, int64(j.First))
	check(err)
	check(f.Close())
	check(os.Rename(w.Path("$UsnJrnl"), w.Path("$Extend/$UsnJrnl")))
}
