package rescue

import (
	"bufio"
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"slices"
)

// Saved finds are a savedHeader, the lists that it counts, and the CRC-32 of
// all that. Every field is little-endian, with no padding.

const (
	savedMagic   = "ntfsz scan\r\n"
	savedVersion = 1
)

type savedHeader struct {
	Magic                                [len(savedMagic)]byte
	Version                              uint32
	Fingerprint                          [sha256.Size]byte
	Size, Done, Unreadable               int64
	Full                                 bool
	Marks, Spans, Blocks, Folders, Units uint32
}

var errSavedDamaged = errors.New("it is damaged: delete it to scan again")

// fingerprint ties finds to their image, by samples from all over it and of the
// records found. The path is no part of it, nor the container.
func (f *Finds) fingerprint(r io.ReaderAt) (sum [sha256.Size]byte) {
	const samples, sampleSize = 64, 4096
	h := sha256.New()
	h.Write([]byte(f.Snapshot))
	for i := range int64(samples) {
		h.Write(read(r, f.Size/samples/sampleSize*sampleSize*i, sampleSize))
	}
	h.Write(read(r, max(f.Size-sampleSize, 0), sampleSize))
	for some := range slices.Chunk(f.spans, len(f.spans)/samples+1) {
		h.Write(read(r, some[0].Offset, sampleSize))
		h.Write(read(r, some[0].offsetOf(some[0].end()-1), sampleSize))
	}
	return [sha256.Size]byte(h.Sum(nil))
}

// Save writes the finds of the image r.
func (f *Finds) Save(w io.Writer, r io.ReaderAt) error {
	sum := crc32.NewIEEE()
	out := io.MultiWriter(w, sum)
	err := cmp.Or(
		binary.Write(out, le, savedHeader{
			[len(savedMagic)]byte([]byte(savedMagic)), savedVersion, f.fingerprint(r), f.Size, f.Done, f.Unreadable, f.Full,
			uint32(len(f.marks)), uint32(len(f.spans)), uint32(len(f.blocks)), uint32(len(f.folders.list)), uint32(len(f.folders.units)),
		}),
		binary.Write(out, le, f.marks), binary.Write(out, le, f.spans), binary.Write(out, le, f.blocks),
		binary.Write(out, le, f.folders.list), binary.Write(out, le, f.folders.units))
	return cmp.Or(err, binary.Write(w, le, sum.Sum32()))
}

// Load reads saved finds, and checks that they are of the image r. Its errors
// are clauses about the file.
func Load(saved io.Reader, r io.ReaderAt, size int64, snapshot string) (*Finds, error) {
	f, fingerprint, err := decode(bufio.NewReader(saved))
	if err != nil {
		return nil, err
	}
	if f.Snapshot = snapshot; f.Size != size || f.fingerprint(r) != fingerprint {
		return nil, errors.New("it is the scan of another image or snapshot, or of this one before it changed: name another file")
	}
	return f, nil
}

func decode(saved *bufio.Reader) (f *Finds, fingerprint [sha256.Size]byte, err error) {
	if magic, _ := saved.Peek(len(savedMagic)); !bytes.Equal(magic, []byte(savedMagic)) {
		return nil, fingerprint, errors.New("it is not a saved scan, and is left as it is: name another file")
	}
	sum := crc32.NewIEEE()
	in := io.TeeReader(saved, sum)
	var h savedHeader
	if binary.Read(in, le, &h) != nil {
		return nil, fingerprint, errSavedDamaged
	}
	if h.Version != savedVersion {
		return nil, fingerprint, fmt.Errorf("its format is version %d, and this ntfsz reads version %d", h.Version, savedVersion)
	}
	f = &Finds{Size: h.Size, Done: h.Done, Unreadable: h.Unreadable, Full: h.Full}
	var stored uint32
	if !readList(in, &f.marks, h.Marks, maxMarks) || !readList(in, &f.spans, h.Spans, maxFinds) || !readList(in, &f.blocks, h.Blocks, maxFinds) ||
		!readList(in, &f.folders.list, h.Folders, maxFinds) || !readList(in, &f.folders.units, h.Units, maxNameBytes) ||
		binary.Read(saved, le, &stored) != nil || stored != sum.Sum32() || !f.isPossible() {
		return nil, fingerprint, errSavedDamaged
	}
	return f, h.Fingerprint, nil
}

// readList takes no more memory than the file bears out.
func readList[T any](r io.Reader, list *[]T, count, limit uint32) bool {
	const step = 4096
	for left := int(min(count, limit)); left > 0; left -= step {
		part := make([]T, min(left, step))
		if binary.Read(r, le, part) != nil {
			return false
		}
		*list = append(*list, part...)
	}
	return count <= limit
}

// isPossible reports whether a sweep could have given f.
func (f *Finds) isPossible() bool {
	if f.Size > maxOffset || f.Done < 0 || f.Done > f.Size || f.Done < f.Size && f.Done%sector != 0 {
		return false
	}
	outside := func(offset int64) bool { return offset < 0 || offset >= f.Done || offset%sector != 0 }
	next := int64(0)
	for _, s := range f.spans {
		if outside(s.Offset) || s.Offset < next || s.Count == 0 || s.end() > f.mostRecords() ||
			!isSectorsUpTo(int64(s.RecordSize), maxRecordSize) || outside(s.offsetOf(s.end()-1)) {
			return false
		}
		next = s.offsetOf(s.end()-1) + sector
	}
	return !slices.ContainsFunc(f.marks, outside) &&
		!slices.ContainsFunc(f.blocks, func(b firstBlock) bool { return outside(b.Offset) }) &&
		!slices.ContainsFunc(f.folders.list, func(n folderName) bool {
			return outside(n.Offset) || n.Length > 510 || int64(n.At)+int64(n.Length) > int64(len(f.folders.units))
		})
}
