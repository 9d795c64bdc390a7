package main

import (
	"encoding/json"
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/ntfsz/ntfsz/internal/testkit/testenv"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
)

type journalLine struct {
	USN, Record, Sequence, Attributes, Source, Version uint64
	ParentRecord                                       uint64 `json:"parent_record"`
	ParentSequence                                     uint64 `json:"parent_sequence"`
	ReasonFlags                                        uint64 `json:"reason_flags"`
	SecurityID                                         uint64 `json:"security_id"`
	Time                                               time.Time
	Name, Path, Reasons, Written                       string
}

func (l journalLine) file() uint64   { return l.Sequence<<48 | l.Record }
func (l journalLine) parent() uint64 { return l.ParentSequence<<48 | l.ParentRecord }

func journalLines(t *testing.T, image string) (lines []journalLine) {
	for text := range strings.Lines(ntfsz(t, exitOK, "journal", image, "--format", "jsonl")) {
		var line journalLine
		if err := json.Unmarshal([]byte(text), &line); err != nil {
			t.Fatal(err)
		}
		lines = append(lines, line)
	}
	return lines
}

func journalAnswers(t *testing.T, name string) []string {
	text, err := os.ReadFile(testenv.Corpus(t, "windows/journal/"+name))
	if err != nil {
		t.Fatal(err)
	}
	return strings.Split(strings.TrimSpace(strings.ReplaceAll(string(text), "\r", "")), "\n")
}

func TestJournalsThatWindowsWrote(t *testing.T) {
	for name, image := range map[string]string{
		"plaso": "journal/plaso.J", "wrapped": "journal/wrapped.J", "samples-ntfs": "journal/samples-ntfs.qcow2", "onedrive-img": "volumes/onedrive.img.gz",
	} {
		t.Run(name, func(t *testing.T) {
			path := testenv.Corpus(t, "windows/"+image)
			if strings.HasSuffix(path, ".gz") {
				path = testimage.Unpack(t, path)
			}
			lines, answers := journalLines(t, path), journalAnswers(t, name+".expected.tsv")[1:]
			if len(lines) != len(answers) {
				t.Fatalf("%d rows, want %d", len(lines), len(answers))
			}
			for i, l := range lines {
				fields := strings.Split(answers[i], "\t")
				// The answers' times went through a float.
				when, _ := time.Parse("2006-01-02T15:04:05.999999", fields[5])
				got := fmt.Sprintf("%d\t%#x\t%#x\t%#x\t%#x\t%s\t%s", l.USN, l.file(), l.parent(), l.ReasonFlags, l.Attributes, fields[5], l.Name)
				if got != answers[i] || l.Time.Sub(when).Abs() > 3*time.Microsecond {
					t.Errorf("got  %s at %v\nwant %s", got, l.Time, answers[i])
				}
			}
			if strings.HasSuffix(path, ".J") {
				return
			}
			for i, answer := range journalAnswers(t, name+".paths.tsv") {
				want := strings.NewReplacer("\t.\\.", "\t/", "\t.\\", "\t/", "\t", "\t/", `\`, "/").Replace(answer)
				if got := fmt.Sprintf("%d\t%s", lines[i].USN, lines[i].Path); got != want {
					t.Errorf("got %s, want %s", got, want)
				}
			}
		})
	}
}

func TestTheJournalAgreesWithFsutil(t *testing.T) {
	lines := journalLines(t, testenv.Corpus(t, "windows/journal/win10.J"))
	listed := strings.Split(strings.Join(journalAnswers(t, "win10.fsutil.txt"), "\n")+"\n", "\nUsn ")[1:]
	if len(lines) != len(listed)+3 {
		t.Fatalf("%d rows, want the %d that Windows lists and 3 later ones", len(lines), len(listed))
	}
	words := strings.NewReplacer("RENAME_", "rename: ", " ", " | ", "_", " ")
	for i, record := range listed {
		l := lines[i]
		want := []string{
			fmt.Sprintf(`\A *: %d\n`, l.USN), fmt.Sprintf(`(?i)Reason *: 0x%08x: %s\n`, l.ReasonFlags, regexp.QuoteMeta(words.Replace(l.Reasons))),
			fmt.Sprintf(`\nFile ID *: %032x\n`, l.file()), fmt.Sprintf(`Parent file ID *: %032x\n`, l.parent()), fmt.Sprintf(`Source info *: 0x%08x`, l.Source),
		}
		if offset, length, _ := strings.Cut(l.Written, "+"); l.Version == 4 {
			want = append(want, `Major version *: 4\n`, `Number of extents : 1\n`, fmt.Sprintf(`\[1: %s, %s\]`, offset, length))
		} else {
			want = append(want, `File name *: `+regexp.QuoteMeta(l.Name)+`\n`, `Time stamp *: `+l.Time.Format("1/2/2006 15:04:05")+`\n`,
				fmt.Sprintf(`File attributes *: 0x%08x`, l.Attributes), fmt.Sprintf(`Security ID *: %d\n`, l.SecurityID))
		}
		for _, pattern := range want {
			if !regexp.MustCompile(pattern).MatchString(record + "\n") {
				t.Errorf("%s is not in\n%s", pattern, record)
			}
		}
	}
}
