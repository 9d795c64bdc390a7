package ntfs

import (
	"cmp"
	"fmt"
	"io/fs"
)

// RootRecord is the record of the root folder.
const RootRecord = 5

const (
	recordMFT       = 0
	recordLogFile   = 2
	recordVolume    = 3
	mirroredRecords = 4
	recordBitmap    = 6
	recordSecure    = 9
	recordUpcase    = 10
	firstUserRecord = 16

	// scanBatch is how many bytes of the $MFT a core takes at a time.
	scanBatch = 256 << 10
)

// loadMFT reads record 0, which says where the rest are. A sound copy is
// preferred to a torn one.
func (v *Volume) loadMFT() error {
	err := v.loadMFTFrom(v.boot.mftOffset, false)
	switch {
	case err == nil:
	case v.loadMFTFrom(v.boot.mirrorOffset, false) == nil:
		v.warn("the first $MFT record is damaged (%v); using its copy in $MFTMirr", err)
		v.mirrored[recordMFT] = true
	case v.loadMFTFrom(v.boot.mftOffset, true) == nil:
		v.warn("the first $MFT record and its copy are damaged (%v); using what is left of it", err)
	default:
		return err
	}
	return nil
}

func (v *Volume) loadMFTFrom(off int64, mayBeFaulty bool) error {
	header, err := v.readRecordAt(off)
	if err != nil {
		return fmt.Errorf("record 0 at byte %d: %w", off, err)
	}
	f := &File{vol: v, Metadata: Metadata{Sequence: header.sequence}}
	if f.attributes, _, err = header.appendAttributes(nil); err != nil && !mayBeFaulty {
		return fmt.Errorf("record 0 at byte %d: %w", off, err)
	}
	v.mapMFT(f)
	runs := v.mft.runs.runs
	if v.mft.unreadable != nil || v.mft.algorithm != None || v.records <= recordUpcase || runs[0].place < 0 ||
		off == v.boot.mftOffset && runs[0].place != off {
		return cmp.Or(v.mft.runs.lost, corruptf("record 0 at byte %d: it does not describe the $MFT", off))
	}
	v.extendMFT(f)
	v.mftBitmap = f.attributeStream(typeBitmap, "")
	return nil
}

// mapMFT takes the $MFT's runs from those of f's attributes that are loaded.
func (v *Volume) mapMFT(f *File) {
	v.mft = new(Stream)
	v.mft.open(f, typeData, "")
	v.records = uint64(min(v.mft.initialised, v.mft.runs.end(), v.boot.size) / v.boot.recordSize)
}

// checkMirrored turns to $MFTMirr for those of records 1 to 3 that are damaged.
func (v *Volume) checkMirrored() {
	for n := uint64(recordMFT + 1); n < mirroredRecords; n++ {
		if err := v.recordFault(n); err != nil {
			v.mirrored[n] = true
			if v.recordFault(n) != nil {
				v.mirrored[n] = false
			} else {
				v.warn("%v; using its copy in $MFTMirr", err)
			}
		}
	}
}

func (v *Volume) recordFault(number uint64) error {
	f, err := v.File(number)
	if err != nil {
		return err
	}
	return f.Err()
}

func (v *Volume) readRecordAt(off int64) (recordHeader, error) {
	b := make([]byte, v.boot.recordSize)
	if gaps := v.device.read(b, off, 0, nil); gaps != nil {
		return recordHeader{}, gaps[0].cause
	}
	return parseRecord(b, false)
}

func (v *Volume) readRecord(number uint64) (recordHeader, error) {
	var batch recordBatch
	batch.read(v, number, 1)
	return batch.header(number)
}

// recordError says where a bad record lies.
func (v *Volume) recordError(number uint64, err error) error {
	off := int64(number) * v.boot.recordSize
	if v.bare {
		return fmt.Errorf("record %d at byte %d: %w", number, off, err)
	}
	for extent := range v.mft.runs.extents(off, off+1) {
		return fmt.Errorf("record %d at byte %d: %w", number, extent.Offset, err)
	}
	return fmt.Errorf("record %d: %w", number, err)
}

// A recordBatch is neighbouring records, as read.
type recordBatch struct {
	vol   *Volume
	first uint64
	bytes []byte
	gaps  []gap
}

func (b *recordBatch) read(v *Volume, first, count uint64) {
	size := int(min(count, v.records-min(first, v.records))) * int(v.boot.recordSize)
	if cap(b.bytes) < size {
		b.bytes = make([]byte, size)
	}
	b.vol, b.first, b.bytes, b.gaps = v, first, b.bytes[:size], nil
	switch off := int64(first) * v.boot.recordSize; {
	case size == 0:
	case v.bare:
		b.gaps = v.device.read(b.bytes, off, 0, nil)
	default:
		b.gaps = v.mft.read(b.bytes, off).gaps
		b.amend()
	}
}

// raw returns a record's bytes, and why they could not be read.
func (b *recordBatch) raw(number uint64) ([]byte, error) {
	size := int(b.vol.boot.recordSize)
	start := int(number-b.first) * size
	return b.bytes[start : start+size], gapIn(b.gaps, start, start+size)
}

// header fixes up a record in place, so it serves each record once.
func (b *recordBatch) header(number uint64) (header recordHeader, err error) {
	v := b.vol
	if number >= v.records {
		return header, fmt.Errorf("record %d lies past the $MFT's %d records: %w", number, v.records, fs.ErrNotExist)
	}
	raw, err := b.raw(number)
	switch {
	case number < mirroredRecords && v.mirrored[number]:
		header, err = v.readRecordAt(v.boot.mirrorOffset + int64(number)*v.boot.recordSize)
	case err == nil:
		header, err = parseRecord(raw, v.bare)
	default:
		header, err = b.headerBeforeGap(number, err)
	}
	if err != nil {
		return header, v.recordError(number, err)
	}
	return header, nil
}

// headerBeforeGap takes the unreadable sectors of a record for a tear.
func (b *recordBatch) headerBeforeGap(number uint64, cause error) (recordHeader, error) {
	raw, _ := b.raw(number)
	start, sound := int(number-b.first)*len(raw), 0
	for gapIn(b.gaps, start+sound, start+sound+fixupStride) == nil {
		sound += fixupStride
	}
	clear(raw[sound:])
	header, err := parseRecord(raw, false)
	if err != nil || header.tear == nil {
		return header, cause
	}
	header.tear = cause
	return header, nil
}
