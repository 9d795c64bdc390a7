package ntfs

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/ntfsz/ntfsz/internal/names"
)

// A Claim says that a byte of the volume belongs to a file.
type Claim struct {
	File *File
	// Attribute is the type that holds the byte, such as "$DATA" or
	// "$INDEX_ALLOCATION", or "" for any other part of the file's record.
	Attribute string
	Name      string // the attribute's exact name; "" for the file's content
	// Block is the range of the attribute's content that is kept there. For
	// the slack of a compression unit, it is that unit's.
	Block Block
	// Position is the byte's own place in the content, or -1 if it has none, as
	// in compressed data and slack.
	Position int64
}

var attributeTypeNames = map[attributeType]string{
	0x10: "$STANDARD_INFORMATION", 0x20: "$ATTRIBUTE_LIST", 0x30: "$FILE_NAME", 0x40: "$OBJECT_ID",
	0x50: "$SECURITY_DESCRIPTOR", 0x60: "$VOLUME_NAME", 0x70: "$VOLUME_INFORMATION", 0x80: "$DATA",
	0x90: "$INDEX_ROOT", 0xA0: "$INDEX_ALLOCATION", 0xB0: "$BITMAP", 0xC0: "$REPARSE_POINT",
	0xD0: "$EA_INFORMATION", 0xE0: "$EA", 0x100: "$LOGGED_UTILITY_STREAM",
}

// Claims returns the files that hold the volume's byte at off, live ones first,
// from a pass over the $MFT. Deleted files may claim it too. A byte of the $MFT
// is also claimed by the file whose record it lies in.
func (v *Volume) Claims(off int64) (claims []Claim) {
	if v.bare {
		return v.recordClaims(off)
	}
	for _, records := range scanMFT(v, func(b *recordBatch, end uint64) (found []uint64) {
		f := File{vol: v}
		for n := b.first; n < end; n++ {
			// The catalog names the records that cannot be read.
			if header, err := b.header(n); err == nil && header.base == 0 && f.load(n, header) == nil && f.clusterClaims(off) != nil {
				found = append(found, n)
			}
		}
		return found
	}) {
		for _, record := range records {
			if f, err := v.File(record); err == nil {
				claims = append(claims, f.clusterClaims(off)...)
			}
		}
	}
	if at, found := v.mft.runs.offsetOf(off); found {
		claims = append(v.recordClaims(at), claims...)
	}
	slices.SortStableFunc(claims, func(a, b Claim) int { return rank(a.File.Deleted) - rank(b.File.Deleted) })
	return claims
}

// offsetOf returns where in the attribute a byte of the volume lies.
func (l *runList) offsetOf(place int64) (int64, bool) {
	for _, r := range l.runs {
		if r.place >= 0 && r.place <= place && place-r.place < r.length {
			return r.start + place - r.place, true
		}
	}
	return 0, false
}

func (f *File) clusterClaims(off int64) (claims []Claim) {
	for i := range f.attributes {
		if a := &f.attributes[i]; !a.resident && a.firstVCN == 0 {
			s := f.attributeStream(a.kind, names.FromUTF16(a.name))
			if at, found := s.runs.offsetOf(off); found {
				claims = append(claims, f.claim(a.kind, s, at))
			}
		}
	}
	return claims
}

// recordClaims returns the claim on a byte of the $MFT.
func (v *Volume) recordClaims(at int64) []Claim {
	number, within := uint64(at/v.boot.recordSize), int(at%v.boot.recordSize)
	var batch recordBatch
	batch.read(v, number, 1)
	header, err := batch.header(number)
	if err != nil {
		return nil
	}
	f, err := v.File(cmp.Or(header.base.record(), number))
	if err != nil {
		return nil
	}
	attributes, _, _ := header.appendAttributes(nil) // those before a fault still hold their bytes
	for _, a := range attributes {
		start := cap(batch.bytes) - cap(a.value)
		if s := f.attributeStream(a.kind, names.FromUTF16(a.name)); a.resident && s != nil && start <= within && within < start+len(a.value) {
			return []Claim{f.claim(a.kind, s, int64(within-start))}
		}
	}
	return []Claim{{File: f, Block: Block{Size: v.boot.recordSize, Kind: BlockStored}, Position: int64(within)}}
}

// claim describes byte at of an attribute's stored form.
func (f *File) claim(kind attributeType, s *Stream, at int64) Claim {
	if kind == typeData && s.exactName == wofStreamName && f.content.carrier() != &f.content {
		s = &f.content
	}
	c := Claim{File: f, Attribute: cmp.Or(attributeTypeNames[kind], fmt.Sprintf("%#x", uint32(kind))), Name: s.exactName, Position: -1}
	c.Block = Block{Offset: s.size, Kind: BlockSlack}
	for b := range s.Layout() {
		if b.Kind == BlockMissing && at < s.carrier().size {
			c.Block = Block{Size: s.size}.missing(b.Err) // unless a later block has the byte
		}
		if at < b.at || at >= b.at+b.span || b.Kind == BlockSlack {
			continue
		}
		used, err := s.Used(b)
		c.Block = Block{Offset: s.size, Kind: BlockSlack}
		switch plain := b.Kind == BlockStored || b.Kind == BlockUninitialised; {
		case plain && at-b.at < b.Size:
			c.Block, c.Position = b, b.Offset+at-b.at
		case !plain && (err != nil || at-b.at < used):
			c.Block = b
		case !plain: // each unit has slack of its own
			c.Block.Offset, c.Block.Size = b.Offset, b.Size
		}
		break
	}
	return c
}
