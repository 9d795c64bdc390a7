package ntfs

import (
	"cmp"
	"fmt"
	"slices"
)

// A $MFT in many fragments has extension records, each of which must be found
// through the extents that are known already.

// extendMFT adds the extents that record 0, loaded as f, does not hold itself.
func (v *Volume) extendMFT(f *File) {
	listed, hasList, listErr := f.listedExtensions()
	listed = listed[:min(len(listed), maxMFTExtensions)]
	fault := v.loadMFTExtensions(f, listed)
	if listErr != nil || v.mft.runs.lost != nil && fault == nil {
		v.searchMFTExtensions(f)
	}
	switch found := len(v.mftExtensions) - len(listed); {
	case v.mft.runs.lost != nil:
		v.warn("part of the $MFT cannot be found: %v", cmp.Or(listErr, fault, v.mft.runs.lost))
	case listErr != nil:
		v.warn("the $MFT's own list of records is damaged (%v); all its extents were found without it", listErr)
	case fault != nil:
		v.warn("one of the $MFT's own records is damaged: %v", fault)
	case found > 0 && hasList:
		v.warn("the $MFT's own list of records lacks %d; all its extents were found without it", found)
	case found > 0:
		v.warn("the $MFT has lost its own list of records; all its extents were found without it")
	}
}

// loadMFTExtensions goes over the records as often as that maps more of them,
// and returns the first fault.
func (v *Volume) loadMFTExtensions(f *File, records []uint64) (fault error) {
	v.mftExtensions = append(v.mftExtensions, records...)
	for waiting := slices.Clone(records); len(waiting) > 0; {
		before := len(waiting)
		waiting = slices.DeleteFunc(waiting, func(n uint64) bool {
			if n >= v.records || v.mappedAmong(n, n+1) == 0 {
				return false
			}
			if err := f.loadExtension(n); err != nil && fault == nil {
				fault = fmt.Errorf("extension %w", err)
			}
			v.mapMFT(f)
			return true
		})
		if len(waiting) == before {
			return cmp.Or(fault, corruptf("attribute list: no extent maps record %d", waiting[0]))
		}
	}
	return fault
}

// searchMFTExtensions reads the mapped records for those that point back to
// record 0, lowest first, until nothing is missing.
func (v *Volume) searchMFTExtensions(f *File) {
	step := uint64(scanBatch / v.boot.recordSize)
	searched := map[uint64]int{} // how many records of each batch were mapped then
	var batch recordBatch
	for again := true; again; {
		again = false
		for _, first := range v.batchStarts() {
			if v.mft.runs.lost == nil && f.firstExtent(typeBitmap, "") != nil {
				return
			}
			end := min(first+step, v.records)
			if mapped := v.mappedAmong(first, end); mapped > searched[first] {
				searched[first] = mapped
				batch.read(v, first, step)
				for n := first; n < end && len(v.mftExtensions) < maxMFTExtensions; n++ {
					header, err := batch.header(n)
					if err == nil && !header.deleted() && header.base != 0 && header.base.record() == recordMFT &&
						header.base.refersTo(f.Sequence, false) && !slices.Contains(v.mftExtensions, n) {
						_ = v.loadMFTExtensions(f, []uint64{n}) // what it loses shows in the runs
						again = true
					}
				}
			}
		}
	}
}

func (v *Volume) mappedAmong(first, end uint64) (count int) {
	size := v.boot.recordSize
	for extent := range v.mft.runs.extents(int64(first)*size, int64(end)*size) {
		count += int(extent.Length)
	}
	return count / int(size)
}
