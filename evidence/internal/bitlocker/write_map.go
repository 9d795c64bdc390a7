package bitlocker

import (
	"cmp"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"sort"
)

// A writeMap tells which chunks of an encrypt-on-write volume are encrypted.
// Its header, of which there are two, lists a bitmap for each region of the
// volume. A bitmap has two records that are written in turns, and a log.
type writeMap struct {
	chunkSize int64
	regions   []region // in order
	reserved  []extent
	// lost is why a range may be in no region.
	lost     error
	warnings []string
}

type region struct {
	extent
	bits []byte // from the region's start, low first; 1 is encrypted
	err  error  // in place of bits
}

const (
	mapHeaderSize    = 56
	bitmapHeaderSize = 60
	recordHeaderSize = 36
)

func (v *Volume) readWriteMap() (*writeMap, error) {
	w, sector := new(writeMap), v.boot.sectorSize
	var header []byte
	var faults []error
	for _, at := range v.boot.maps {
		b, err := v.readMapHeader(at)
		if err != nil {
			faults = append(faults, fmt.Errorf("at byte %d: %w", at, err))
			continue
		}
		w.reserved = append(w.reserved, extent{at, at + roundUp(int64(len(b)), sector)})
		if header == nil {
			header = b
		}
	}
	if header == nil {
		return nil, fmt.Errorf("it is encrypt-on-write, and the map of which sectors are encrypted is lost (%w; %w)", faults[0], faults[1])
	}
	if len(faults) > 0 {
		w.warnings = append(w.warnings, fmt.Sprintf("one of the two headers of BitLocker's encrypt-on-write map is bad (%v)", faults[0]))
		for _, at := range v.boot.maps {
			w.reserved = append(w.reserved, extent{at, at + roundUp(int64(len(header)), sector)})
		}
	}
	w.chunkSize = u32(header, 20)
	budget := int64(maxMapBytes)
	for i := range int(u32(header, 32)) {
		at := offset(header, mapHeaderSize+8*i)
		if err := w.addRegion(v, at, u32(header, 24), &budget); err != nil && w.lost == nil {
			w.lost = fmt.Errorf("the bitmap at byte %d is lost: %w", at, err)
			w.warnings = append(w.warnings, fmt.Sprintf("part of BitLocker's encrypt-on-write map is lost, and what it covers cannot be read (%v)", w.lost))
		}
	}
	slices.SortFunc(w.regions, func(a, b region) int { return cmp.Compare(a.start, b.start) })
	for i := 1; i < len(w.regions); i++ {
		if w.regions[i].start < w.regions[i-1].end {
			return nil, fmt.Errorf("two regions of its encrypt-on-write map overlap at byte %d", w.regions[i].start)
		}
	}
	return w, nil
}

func (v *Volume) readMapHeader(at int64) ([]byte, error) {
	b, err := v.read(at, mapHeaderSize)
	if err == nil {
		b, err = v.readChecked(at, max(int64(u16(b, 10)), mapHeaderSize), "FVE-EOW\x00", 36)
	}
	if err != nil {
		return nil, err
	}
	if chunk, regions := u32(b, 20), u32(b, 32); chunk == 0 || chunk%v.boot.sectorSize != 0 || mapHeaderSize+8*regions > int64(len(b)) {
		return nil, fmt.Errorf("it claims %d regions in chunks of %d bytes", regions, chunk)
	}
	return b, nil
}

// readChecked reads a structure whose CRC-32 counts its own field as zero.
func (v *Volume) readChecked(at, size int64, magic string, checksumAt int) ([]byte, error) {
	b, err := v.read(at, size)
	if err != nil {
		return nil, err
	}
	if string(b[:len(magic)]) != magic {
		return nil, errors.New("it has no signature")
	}
	checksum := le.Uint32(b[checksumAt:])
	if le.PutUint32(b[checksumAt:], 0); crc32.ChecksumIEEE(b) != checksum {
		return nil, errors.New("its checksum is wrong")
	}
	return b, nil
}

// addRegion reads a bitmap, and takes what that costs from budget.
func (w *writeMap) addRegion(v *Volume, at, logSize int64, budget *int64) error {
	b, err := v.read(at, bitmapHeaderSize)
	if err != nil {
		return err
	}
	// The checksum covers all before the first record.
	headerSize, recordSize := max(min(u32(b, 44), u32(b, 48)), bitmapHeaderSize), max(u32(b, 52), recordHeaderSize)
	if max(headerSize, recordSize) > maxMapRecord {
		return fmt.Errorf("it claims parts of %d and %d bytes", headerSize, recordSize)
	}
	if *budget -= headerSize + 2*recordSize; *budget < 0 {
		return fmt.Errorf("the map is larger than %d MiB", maxMapBytes>>20)
	}
	if b, err = v.readChecked(at, headerSize, "FVE-EOWBM\x00", 56); err != nil {
		return err
	}
	r, log := region{extent: extent{offset(b, 20), offset(b, 20) + offset(b, 28)}}, offset(b, 36)
	w.reserved = append(w.reserved, extent{at, at + u32(b, 12)}, extent{log, log + logSize})
	chunks := (r.end - r.start + w.chunkSize - 1) / w.chunkSize
	var newest uint64
	var fault error
	for _, recordAt := range []int64{at + u32(b, 44), at + u32(b, 48)} {
		record, err := v.readChecked(recordAt, recordSize, "FVE-EOWBR\x00", 32)
		if err == nil && (u32(record, 16) < chunks || 8*(recordSize-recordHeaderSize) < chunks) {
			err = fmt.Errorf("it has too few bits for %d chunks", chunks)
		}
		if err != nil {
			fault = fmt.Errorf("the record at byte %d: %w", recordAt, err)
		} else if sequence := le.Uint64(record[20:]); r.bits == nil || sequence > newest {
			r.bits, newest = record[recordHeaderSize:], sequence
		}
	}
	if r.bits == nil {
		r.err = fault
		w.warnings = append(w.warnings, fmt.Sprintf("BitLocker's encrypt-on-write map is lost for bytes %d to %d, which cannot be read (%v)", r.start, r.end, fault))
	} else if fault != nil {
		w.warnings = append(w.warnings, fmt.Sprintf("BitLocker's encrypt-on-write map has lost one of its two records for bytes %d to %d (%v): "+
			"if that was the newer one, the chunks that were converted last read as noise", r.start, r.end, fault))
	}
	if chunks > 0 {
		w.regions = append(w.regions, r)
	}
	return nil
}

// state returns the span of at most size bytes that is stored from at on.
func (w *writeMap) state(at, size int64) span {
	i := sort.Search(len(w.regions), func(i int) bool { return w.regions[i].end > at })
	if i == len(w.regions) || at < w.regions[i].start {
		if i < len(w.regions) {
			size = min(size, w.regions[i].start-at)
		}
		return span{inDoubt, at, size, fmt.Errorf("%w: %w", errInDoubt, cmp.Or(w.lost, errUnmapped))}
	}
	r := &w.regions[i]
	size = min(size, r.end-at)
	if r.err != nil {
		return span{inDoubt, at, size, fmt.Errorf("%w: its map is lost: %w", errInDoubt, r.err)}
	}
	kindOf := func(chunk int64) spanKind { return [...]spanKind{plain, encrypted}[r.bits[chunk/8]>>(chunk%8)&1] }
	first := (at - r.start) / w.chunkSize
	next := first + 1
	for r.start+next*w.chunkSize < at+size && kindOf(next) == kindOf(first) {
		next++
	}
	return span{kind: kindOf(first), at: at, size: min(size, r.start+next*w.chunkSize-at)}
}

var errUnmapped = errors.New("the encrypt-on-write map does not cover it")
