package ntfs

import (
	"cmp"
	"slices"
	"strings"
)

// Entries move within an index and between its nodes, and attributes within a
// record, so old $FILE_NAMEs lie past what each now uses. Their headers are often
// overwritten, so the search is for the $FILE_NAME itself, at each multiple of 4.

// A SlackPlace is the kind of space in which a name was found.
type SlackPlace string

// The places.
const (
	IndexSlack  SlackPlace = "index"  // an index block that is free, or its unused end
	RecordSlack SlackPlace = "record" // the unused end of a file record
)

// A SlackName is an old $FILE_NAME. It shows that a file once had the name, but
// not that the file was deleted, or was in the folder in whose slack it lies.
// Its size and times may lag behind the file's, and it has no content.
type SlackName struct {
	Name // Parent is 0 where it was overwritten
	// Record and Sequence are the file's, or 0 where they are lost. The record
	// may have been used again.
	Record     uint64
	Sequence   uint16
	Size       int64
	Attributes uint32
	IsFolder   bool

	Place  SlackPlace
	Holder uint64 // the record, or the folder whose index it is
	Offset int64  // on the volume, or in a bare $MFT
}

const (
	// A find's four times must all be from 1970 to 2100.
	earliestSlackTime = Time(secondsUntil1970 * ticksPerSecond)
	latestSlackTime   = earliestSlackTime + 4_102_444_800*ticksPerSecond

	slackAlignment = 8
	slackStep      = 4 // what is left in a record is not always aligned
	lastNamespace  = 3
)

// SlackNames returns the names in the slack of a record and, for a folder, of
// its index, sorted by name. Repeats and copies of live names are left out. The
// error says why a live folder's index could not all be searched.
func (v *Volume) SlackNames(record uint64) ([]SlackName, error) {
	var batch recordBatch
	batch.read(v, record, 1)
	header, err := batch.header(record)
	if err != nil {
		return nil, err
	}
	found := v.recordSlack(batch.bytes, header, record)
	if found == nil && header.flags&recordIsFolder == 0 {
		return nil, nil
	}
	f := &File{vol: v}
	if err := f.load(record, header); err != nil {
		return nil, err
	}
	if blocks := f.attributeStream(typeIndexAllocation, indexName); blocks != nil && !v.bare {
		var inIndex []SlackName
		inIndex, err = f.indexSlack(blocks)
		found = append(found, inIndex...)
	}
	if f.Deleted { // its clusters may well be another's
		err = nil
	}
	return f.withoutCopies(found), err
}

func (v *Volume) recordSlack(raw []byte, header recordHeader, record uint64) []SlackName {
	if record < mirroredRecords && v.mirrored[record] {
		return nil // the header is not raw's
	}
	first := int(u16(raw, 0x14))
	found := carveNames(raw[:first+len(header.body)], first+max(header.used, 0))
	for i := range found {
		n := &found[i]
		n.Place, n.Holder, n.Offset = RecordSlack, record, int64(record)*v.boot.recordSize+n.Offset
		if !v.bare {
			n.Offset = v.mft.runs.placeOf(n.Offset)
		}
	}
	return found
}

func (l *runList) placeOf(off int64) int64 {
	for extent := range l.extents(off, off+1) {
		return extent.Offset
	}
	return 0
}

func (f *File) indexSlack(blocks *Stream) (found []SlackName, err error) {
	x, err := f.openIndex()
	if err != nil {
		x = &index{blockSize: usualIndexBlock}
	}
	blocks, chunk := blocks.PastInitialised(), make([]byte, min(blocks.size, scanBatch))
	// Only stored runs are read, so that a vast size costs nothing.
	for stored := range blocks.runs.within(0, blocks.size) {
		if stored.place == placeLost {
			err = cmp.Or(err, blocks.runs.lost)
		}
		end := roundUp(stored.end(), x.blockSize)
		for off := roundUp(stored.start, x.blockSize); stored.place >= 0 && off < end; off += int64(len(chunk)) {
			r := blocks.read(chunk[:min(int64(len(chunk)), end-off)], off)
			if r.gaps != nil {
				err = cmp.Or(err, r.gaps[0].cause)
			}
			at := off
			for block := range slices.Chunk(r.out, int(x.blockSize)) {
				inUse := !f.Deleted && (x.inUse == nil || bitIsSet(x.inUse, at/x.blockSize))
				for _, n := range namesInBlock(block, inUse) {
					n.Place, n.Holder, n.Offset = IndexSlack, f.Record, blocks.runs.placeOf(at+n.Offset)
					found = append(found, n)
				}
				at += x.blockSize
			}
		}
	}
	return found, err
}

// namesInBlock searches an index block: all of it, unless it is in use and sound.
func namesInBlock(b []byte, inUse bool) (found []SlackName) {
	sound, used := 0, 0
	if len(b) >= fixupStride && string(b[:4]) == "INDX" {
		sound, _ = undoFixups(b, false) // the rest is searched below
		if inUse {
			used = indexBlockHeader + int(min(u32(b, indexBlockHeader+4), maxIndexBlock))
		}
	}
	found = carveNames(b[:sound], used)
	// A name must not take in a stamp whose own bytes are lost.
	for at := sound; at+fixupStride <= len(b); at += fixupStride {
		for _, n := range carveNames(b[at:at+fixupStride-2], 0) {
			n.Offset += int64(at)
			found = append(found, n)
		}
	}
	return found
}

// carveNames returns the names in b past its used bytes, with offsets in b. The
// end marker may lie over the first one's parent.
func carveNames(b []byte, used int) (found []SlackName) {
	used = int(roundUp(int64(used), slackAlignment))
	for at := max(used-slackAlignment, 0); at+fileNameHeaderSize < len(b); at += slackStep {
		if !isLikelyName(b[at:]) {
			continue
		}
		name := fileName(b[at:])
		length := fileNameHeaderSize + len(name.units())
		n := SlackName{Name: name.name(), Size: int64(u64(name, 0x30)), Attributes: u32(name, 0x38) &^ fileNameOwnFlags, IsFolder: name.isFolder(), Offset: int64(at)}
		if at < used || u32(name, 0) == uint32(typeEnd) {
			n.Parent, n.ParentSequence = 0, 0
		} else if entry := at - indexEntryHeader; entry >= used && int(u16(b, entry+10)) == length && u32(b, entry) != uint32(typeEnd) {
			file := reference(u64(b, entry))
			n.Record, n.Sequence = file.record(), file.sequence()
		}
		found = append(found, n)
		at += int(roundUp(int64(length), slackStep)) - slackStep
	}
	return found
}

func isLikelyName(b []byte) bool {
	for at := 8; at < 0x28; at += 8 {
		if t := Time(u64(b, at)); t < earliestSlackTime || t > latestSlackTime {
			return false
		}
	}
	if b[0x40] == 0 || b[0x41] > lastNamespace || fileNameHeaderSize+2*int(b[0x40]) > len(b) || u64(b, 0x30) > maxStreamSize {
		return false
	}
	units := fileName(b).units()
	for at := 0; at < len(units); at += 2 {
		if unit := u16(units, at); unit < ' ' || unit == '/' || unit == 0xFFFF {
			return false
		}
	}
	return true
}

// withoutCopies sorts the names found in f's slack, and drops repeats and copies of live names.
func (f *File) withoutCopies(found []SlackName) []SlackName {
	type version struct {
		name  string
		times Times
		size  int64
	}
	// Of repeats, one that has kept its record comes first.
	slices.SortStableFunc(found, func(a, b SlackName) int {
		return cmp.Or(strings.Compare(a.ExactName, b.ExactName), rank(a.Record == 0)-rank(b.Record == 0))
	})
	seen, own := map[version]bool{}, f.Names()
	return slices.DeleteFunc(found, func(n SlackName) bool {
		key := version{n.ExactName, n.Times, n.Size}
		repeat := seen[key]
		seen[key] = true
		if f.Type == TypeFolder && !f.Deleted && f.vol.isLiveIn(f.Record, n.ExactName) {
			return true
		}
		return repeat || n.Parent != 0 && n.Parent != f.Record && f.vol.isLiveIn(n.Parent, n.ExactName) ||
			slices.ContainsFunc(own, func(o Name) bool {
				return o.ExactName == n.ExactName && (f.Type != TypeFolder || o.Times.Created == n.Times.Created)
			})
	})
}

// isLiveIn reports whether a folder has that name or short name, in that letter case.
func (v *Volume) isLiveIn(folder uint64, name string) bool {
	if folder == RootRecord && name == "." {
		return true
	}
	e, err := v.Find(folder, name)
	return err == nil && e.Err == nil && (e.ExactName == name || v.hasShortName(e, name))
}
