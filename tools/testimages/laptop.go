//go:build linux

package main

import (
	"bytes"
	"encoding/binary"
	"maps"
	"os"
	"os/exec"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/ntfsz/ntfsz/internal/testkit/containertest"
	"github.com/ntfsz/ntfsz/internal/testkit/journaltest"
	"github.com/ntfsz/ntfsz/internal/testkit/packed"
	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/shadowtest"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage/content"
)

const (
	documents = "Users/user/Documents/"
	eventLog  = "Windows/System32/winevt/Logs/Security.evtx"
	letter    = documents + "letter.txt"
	laptopBin = "$Recycle.Bin/S-1-5-21-1-2-3-1001/"
)

// The guide's case has a shadow copy at the start of 2024, and all that matters happens the day after.
var beforeSnapshot, theDay = time.Date(2023, 11, 20, 9, 0, 0, 0, time.UTC), time.Date(2024, 1, 2, 17, 30, 0, 0, time.UTC)

func filetime(t time.Time) uint64 { return uint64(t.Unix()+11_644_473_600) * 10_000_000 }

// laptop is the case of docs/guide.md: a whole disk as an E01, with one bad chunk.
func laptop(b *builder) {
	laptopBefore(b)
	earlier, err := os.ReadFile(b.image)
	check(err)
	history := shadowtest.New(earlier)
	history.Snap()
	laptopAfter(b)
	var disk *containertest.File
	b.patch(func(m *patch.Image) {
		history.Become(m.Bytes)
		disk = containertest.GPT(512, containertest.Partition{Data: history.Image().Bytes, GUID: containertest.BasicData, Name: "Windows"})
		// A match at a chunk's start has nothing to copy from.
		disk.Data[disk.Marks["partition 0"]+m.Offset(m.Runs(path.Base(eventLog), patch.Data, ""), 65536)+2] = 1
	})
	check(os.WriteFile(b.image, disk.Data, 0o666))
	target := strings.TrimSuffix(b.image, ".img")
	check(os.RemoveAll(target + ".E01"))
	check(exec.Command("ewfacquire", "-u", "-q", "-c", "best", "-C", "2024-17", "-D", "A laptop", "-t", target, b.image).Run())
	delete(b.sums, eventLog)
	delete(b.sums, letter)
}

// dated gives the files that fill writes, and their folders, a time.
func (b *builder) dated(when time.Time, fill func(*writer)) {
	before := maps.Clone(b.sums)
	b.write(fill)
	b.patch(func(m *patch.Image) {
		for name, sum := range b.sums {
			for changed := sum != before[name]; changed && name != "."; name = path.Dir(name) {
				setTimes(m, path.Base(name), when)
			}
		}
	})
}

func setTimes(m *patch.Image, name string, when time.Time) {
	m.Edit(m.Find(name), func(r patch.Record) {
		for at := 0; at < 32; at += 8 {
			binary.LittleEndian.PutUint64(r.Attribute(patch.StandardInformation, "").Value()[at:], filetime(when))
		}
	})
}

func laptopBefore(b *builder) {
	b.dated(beforeSnapshot, func(w *writer) {
		w.CompressedFolder(path.Dir(eventLog))
		w.File(eventLog, content.Text(200_000))
		w.File("Windows/System32/config/SYSTEM", append([]byte("regf"), content.Text(20_000)...))
		w.File(documents+"prices.csv", []byte("item,price\npump,1200\nvalve,340\n"))
		w.File(documents+"offer.docx", packed.Zip(packed.Entry{Name: "word/document.xml",
			Content: slices.Concat(content.Text(2000), []byte("<w:t>Our offer for project Heron</w:t>"))}))
		w.File(letter, slices.Concat([]byte("The Heron figures are on the stick.\n"), bytes.Repeat([]byte("\n"), 4000)))
		w.WOF("Windows/System32/notepad.exe", "xpress8k", content.Program(200_000))
		w.WOF("Windows/System32/shell32.dll", "lzx", content.Program(400_000))
	})
}

func laptopAfter(b *builder) {
	var saved patch.Record
	b.dated(theDay, func(w *writer) {
		w.File(documents+"prices.csv", []byte("item,price\n"))
		w.File(documents+"todo.txt", patch.Units("\ufeffwipe heron\r\n"))
		w.File(laptopBin+"$IK3F9Q2.csv", recycleIndex(`C:\Users\user\Documents\customers.csv`, filetime(theDay.Add(2*time.Second))))
		w.File(laptopBin+"$RK3F9Q2.csv", []byte("customer,project\n1041,Heron\n"))
	})
	var journal journaltest.Journal
	var letterRecord int
	b.patch(func(m *patch.Image) {
		event := func(file, parent, name string, reasons uint32) journaltest.Event {
			return journaltest.Event{File: journaltest.Ref(m.Find(file), 1), Parent: journaltest.Ref(m.Find(parent), 1), Name: name, Reasons: reasons}
		}
		for i, e := range []journaltest.Event{
			event("prices.csv", "Documents", "prices.csv", journaltest.Overwrite|journaltest.Close),
			event("letter.txt", "Documents", "letter.txt", journaltest.Delete|journaltest.Close),
			event("$RK3F9Q2.csv", "Documents", "customers.csv", journaltest.OldName),
			event("$RK3F9Q2.csv", path.Base(laptopBin), "$RK3F9Q2.csv", journaltest.NewName|journaltest.Close),
		} {
			const timeAt = 32
			at := journal.Add(e)
			binary.LittleEndian.PutUint64(journal.Bytes[at+timeAt:], filetime(theDay.Add(time.Duration(min(i, 2))*time.Second)))
		}
		letterRecord = m.Find("letter.txt")
		saved = m.Record(letterRecord)
	})
	b.write(func(w *writer) {
		addJournal(w, &journal)
		w.Check(os.Remove(w.Path(letter)))
	})
	b.patch(func(m *patch.Image) {
		freeAsWindows(m, letterRecord, saved)
		setTimes(m, "Documents", theDay)
	})
}
