package forensics

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"
	"unicode/utf8"

	"github.com/ntfsz/ntfsz/forensics/internal/usn"
	"github.com/ntfsz/ntfsz/internal/names"
	"github.com/ntfsz/ntfsz/ntfs"
)

// ErrNoJournal means that a volume keeps no change journal.
var ErrNoJournal = errors.New("the volume has no change journal")

const journalPath = "/$Extend/$UsnJrnl:$J"

// A JournalRow is one record of the change journal.
type JournalRow struct {
	USN     int64
	Offset  int64 // in the stream or the copy
	Version int   // 2, 3 or 4
	Reasons JournalReasons
	Source  uint32 // Windows' USN_SOURCE flags

	Record, ParentRecord     uint64
	Sequence, ParentSequence uint16
	// Path is where the file was at that moment. If PathKnown is false, its
	// first or last part is "<unknown RECORD-SEQUENCE>".
	Path      string
	PathKnown bool

	// Versions 2 and 3 have these.
	Time       ntfs.Time
	Name       string // exact
	Attributes uint32
	SecurityID uint32

	// Written is what version 4 has in their place: ranges of the file.
	Written []ntfs.Extent
}

// JournalOptions adjust Journal and BareJournal.
type JournalOptions struct {
	// Report, if set, is told each range in which records may be lost.
	Report func(Result)
	// Warn, if set, is told of zeros at the end of a copy, which may be padding or lost records.
	Warn func(line string)
}

// Journal calls each for every record of a volume's change journal, oldest
// first, and goes on past damage. The JournalRow is valid only during the call. It
// reads the journal twice, and its memory grows with the folders named there.
func Journal(ctx context.Context, v *ntfs.Volume, opts JournalOptions, each func(*JournalRow) error) error {
	s, err := v.OpenStream(journalPath)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return ErrNoJournal
	case err != nil:
		return err
	}
	source := streamJournal{s}
	return (&journalReplay{opts: opts, path: journalPath, each: each}).run(ctx, source, v, usn.Scanner{Exact: true, Start: source.start()})
}

// BareJournal is [Journal] for a copy of $UsnJrnl:$J, with or without its
// leading zeros. Folders that it does not name itself are looked up in mft,
// which may be nil. If r is a sparse [*os.File], its holes are skipped by
// seeking. The results that are reported have no Path.
func BareJournal(ctx context.Context, r io.ReaderAt, size int64, mft *ntfs.Volume, opts JournalOptions, each func(*JournalRow) error) error {
	return (&journalReplay{opts: opts, each: each}).run(ctx, newFileJournal(r, size), mft, usn.Scanner{})
}

// FindJournal says whether r may be a copy of $UsnJrnl:$J: sure if a record
// follows the leading zeros, and likely if one comes soon after other bytes.
func FindJournal(r io.ReaderAt, size int64) (sure, likely bool) {
	return usn.Find(newFileJournal(r, size))
}

// A journalReplay turns records into rows.
type journalReplay struct {
	opts JournalOptions
	path string
	each func(*JournalRow) error
	tree *usn.Tree

	change JournalRow
	// waiting holds version 4 records, which the record after them names.
	waiting []JournalRow
	text    strings.Builder // of the latest names and paths
}

const mostWaiting = 1024

func (p *journalReplay) run(ctx context.Context, source usn.Source, mft *ntfs.Volume, bounds usn.Scanner) error {
	p.tree = usn.NewTree(func(ref usn.Reference) usn.Place { return folderPlace(mft, ref) })
	learn, apply := bounds, bounds
	learn.Record = func(r *usn.Record) error { p.tree.Learn(r); return nil }
	learn.Gap = func(usn.Gap) error { p.tree.LearnGap(); return nil }
	first, err := learn.Scan(ctx, source, 0)
	if err != nil {
		return fmt.Errorf("reading the journal: %w", err)
	}
	p.tree.Rewind()
	apply.Record, apply.Gap, apply.Padding = p.record, p.gap, p.padding
	if _, err := apply.Scan(ctx, source, first); err != nil {
		return err
	}
	return p.release(0, "")
}

// folderPlace finds a folder in the $MFT, unless its record cannot be read or has been reused.
func folderPlace(mft *ntfs.Volume, ref usn.Reference) usn.Place {
	if mft == nil {
		return usn.Place{}
	}
	f, err := mft.File(ref.Record())
	// Freeing a record steps its sequence number, which skips 0.
	if err != nil || f.Type == ntfs.TypeFile || f.Sequence != ref.Sequence() && (!f.Deleted || f.Sequence != max(ref.Sequence()+1, 1)) {
		return usn.Place{}
	}
	for _, name := range f.Names() {
		if !name.Short {
			return usn.Place{Name: name.ExactName, Parent: usnReference(name.Parent, name.ParentSequence)}
		}
	}
	return usn.Place{}
}

func usnReference(record uint64, sequence uint16) usn.Reference {
	return usn.Reference(record | uint64(sequence)<<48)
}

func (p *journalReplay) record(r *usn.Record) error {
	c := &p.change
	*c = JournalRow{
		USN: r.USN, Offset: r.Offset, Version: int(r.Version), Reasons: JournalReasons(r.Reasons), Source: r.Source,
		Record: r.File.Record(), Sequence: r.File.Sequence(), ParentRecord: r.Parent.Record(), ParentSequence: r.Parent.Sequence(),
		Time: ntfs.Time(r.Time), Name: p.name(r.Name), Attributes: r.Attributes, SecurityID: r.SecurityID,
	}
	if r.Version == 4 {
		for _, written := range r.Ranges() {
			c.Written = append(c.Written, ntfs.Extent{Offset: written[0], Length: written[1]})
		}
		if p.waiting = append(p.waiting, *c); len(p.waiting) == mostWaiting {
			return p.release(0, "")
		}
		return nil
	}
	if err := p.release(r.File, c.Name); err != nil {
		return err
	}
	p.tree.Apply(r)
	p.locate(c, r.File, usn.Place{Name: c.Name, Parent: r.Parent})
	return p.each(c)
}

// join concatenates within a shared page, since an allocation for each name and path would double a row's cost.
func (p *journalReplay) join(parts ...string) string {
	const page = 16 << 10
	size := 0
	for _, part := range parts {
		size += len(part)
	}
	if p.text.Cap()-p.text.Len() < size {
		p.text.Reset()
		p.text.Grow(max(page, size))
	}
	for _, part := range parts {
		p.text.WriteString(part)
	}
	return p.text.String()[p.text.Len()-size:]
}

func (p *journalReplay) name(units []byte) string {
	var ascii [32]byte
	if len(units) > 2*len(ascii) {
		return names.FromUTF16(units)
	}
	var high byte
	for i := range len(units) / 2 {
		ascii[i], high = units[2*i], high|units[2*i]&utf8.RuneSelf|units[2*i+1]
	}
	if high != 0 {
		return names.FromUTF16(units)
	}
	return p.join(string(ascii[:len(units)/2]))
}

func (p *journalReplay) locate(c *JournalRow, file usn.Reference, place usn.Place) {
	folder, name, known := p.tree.Locate(file, place)
	c.Path, c.PathKnown = p.join(folder, "/", name), known
}

// release passes on the records that wait, with a name for those of one file.
func (p *journalReplay) release(file usn.Reference, name string) error {
	for i := range p.waiting {
		c := &p.waiting[i]
		own, place := usnReference(c.Record, c.Sequence), usn.Place{Parent: usnReference(c.ParentRecord, c.ParentSequence)}
		if own == file {
			place.Name = name
		}
		p.locate(c, own, place)
		if err := p.each(c); err != nil {
			return err
		}
	}
	p.waiting = p.waiting[:0]
	return nil
}

func (p *journalReplay) padding(offset, length int64) {
	if p.opts.Warn != nil {
		p.opts.Warn(fmt.Sprintf("the copy ends with %d bytes of zeros from offset %d: they are padding, or its latest records are lost", length, offset))
	}
}

func (p *journalReplay) gap(g usn.Gap) error {
	if err := p.release(0, ""); err != nil {
		return err
	}
	p.tree.ApplyGap()
	if p.opts.Report != nil {
		result := okResult(p.path)
		result.addDamage(g.Offset, g.Length, g.Cause)
		p.opts.Report(result)
	}
	return nil
}
