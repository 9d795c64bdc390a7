package bitlocker

import (
	"io"
	"slices"
)

// OpenHeadless is [Open] for a volume whose first sector is lost. The copies of
// the metadata and the headers of the map each name their own places, which
// tells them from another volume's. marks are the offsets where one may be.
// It returns nil if there is none of a volume that is still encrypted.
func OpenHeadless(r io.ReaderAt, size int64, marks []int64) *Volume {
	var newest *Volume
	for _, at := range marks {
		if v := openByCopy(r, size, at); v != nil && (newest == nil || v.copies[0].created.After(newest.copies[0].created)) {
			newest = v
		}
	}
	if newest == nil || newest.copies[0].state == statePlain {
		return nil
	}
	for _, at := range marks {
		if b, err := newest.readMapHeader(at); err == nil && (offset(b, 40) == at || offset(b, 48) == at) {
			newest.boot.encryptOnWrite, newest.boot.maps = true, []int64{offset(b, 40), offset(b, 48)}
			break
		}
	}
	return newest
}

func openByCopy(r io.ReaderAt, size, at int64) *Volume {
	const usualCluster = 4096 // it only rounds Vista's areas
	v := &Volume{r: r, size: size, boot: bootSector{sectorSize: bootSize, clusterSize: usualCluster}}
	if v.boot.metadata = v.placesNamedAt(at); !slices.Contains(v.boot.metadata, at) || v.readMetadata() != nil {
		return nil
	}
	// What was moved is given both in sectors and in bytes.
	m := v.copies[0]
	for _, sectorSize := range []int64{1024, 2048, 4096} {
		if m.movedBytes > 0 && m.movedBytes == m.movedSize/bootSize*sectorSize {
			if v.boot.sectorSize, v.copies, v.warnings = sectorSize, nil, nil; v.readMetadata() != nil {
				return nil
			}
		}
	}
	return v
}

// placesNamedAt returns where the copy at an offset has all three, or nil if none is there.
func (v *Volume) placesNamedAt(at int64) []int64 {
	b, err := v.read(at, headerSize)
	if err != nil || string(b[:len(signature)]) != signature {
		return nil
	}
	return placesOfCopies(b)
}

// Starts returns where volumes start in r, by the marks that are all three
// copies of their metadata. marks must be in order.
func Starts(r io.ReaderAt, size int64, marks []int64) (starts []int64) {
	whole := &Volume{r: r, size: size}
	for _, at := range marks {
		places := whole.placesNamedAt(at)
		isAbsent := func(place int64) bool {
			_, found := slices.BinarySearch(marks, at-places[0]+place)
			return !found
		}
		if places != nil && at >= places[0] && !slices.ContainsFunc(places, isAbsent) {
			starts = append(starts, at-places[0])
		}
	}
	return starts
}

// HasMap reports whether the volume is known to be encrypt-on-write.
func (v *Volume) HasMap() bool { return v.boot.encryptOnWrite }

// Areas returns where the sound copies of the metadata are, and the size of each.
func (v *Volume) Areas() (places []int64, size int64) {
	for _, m := range v.copies {
		places = append(places, v.boot.metadata[m.number-1])
	}
	return places, v.areaSize(v.copies[0])
}
