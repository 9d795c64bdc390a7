package vhdx

import (
	"errors"
	"fmt"
	"math/bits"
	"strings"

	"github.com/ntfsz/ntfsz/disk/internal/media"
)

const (
	fileParameters     = "caa16737-fa36-4d43-b3b6-33f0aa44e76b"
	virtualDiskSize    = "2fa54224-cd1b-4876-b211-5dbed83bf4b8"
	virtualDiskID      = "beca12ab-b2e6-4523-93ef-c309e000c746"
	logicalSectorSize  = "8141bf1d-a96f-4709-ba47-f233a8faab5f"
	physicalSectorSize = "cda348c7-445d-4471-9cc9-e9885251c556"
	parentLocator      = "a8d35f2d-b30b-454d-abf7-d3d84834ab0c"

	maxLocatorEntries = 64
)

// readItems returns the items that we know, by their identifiers.
func readItems(f *media.File, metadata region) (map[string][]byte, error) {
	const isUser, isRequired = 1, 4
	table, err := f.Bytes(metadata.offset, 64*kib)
	if err != nil {
		return nil, err
	}
	count := int(le.Uint16(table[10:]))
	if string(table[:8]) != "metadata" || count > 2047 {
		return nil, errors.New("its table is damaged")
	}
	items := make(map[string][]byte)
	for i := range count {
		entry := table[32+32*i:]
		id, flags := media.GUID(entry).String(), le.Uint32(entry[24:])
		offset, size := int64(le.Uint32(entry[16:])), int64(le.Uint32(entry[20:]))
		known := id == fileParameters || id == virtualDiskSize || id == virtualDiskID ||
			id == logicalSectorSize || id == physicalSectorSize || id == parentLocator
		switch {
		case !known || flags&isUser != 0:
			if flags&isRequired != 0 {
				return nil, fmt.Errorf("it needs item %s, which is not known", id)
			}
		case size > mib || offset+size > metadata.size || items[id] != nil:
			return nil, fmt.Errorf("item %s is damaged", id)
		default:
			if items[id], err = f.Bytes(metadata.offset+offset, size); err != nil {
				return nil, err
			}
		}
	}
	return items, nil
}

func (r *reader) readMetadata(c *media.Container, metadata region) error {
	const leaveAllocated, hasParent = 1, 2
	items, err := readItems(r.file, metadata)
	if err != nil {
		return err
	}
	parameters := items[fileParameters]
	if len(parameters) < 8 || len(items[virtualDiskSize]) < 8 || len(items[logicalSectorSize]) < 4 {
		return errors.New("it lacks the size of the disk, of a block or of a sector")
	}
	if r.size, err = media.CheckSize(le.Uint64(items[virtualDiskSize]), 1); err != nil {
		return err
	}
	r.blockSize, r.sectorSize = int64(le.Uint32(parameters)), int64(le.Uint32(items[logicalSectorSize]))
	if r.blockSize < mib || r.blockSize > 256*mib || bits.OnesCount64(uint64(r.blockSize)) != 1 ||
		r.sectorSize != 512 && r.sectorSize != 4096 {
		return fmt.Errorf("it claims blocks of %d bytes and sectors of %d", r.blockSize, r.sectorSize)
	}

	kind := "dynamic"
	switch flags := parameters[4]; {
	case flags&hasParent != 0:
		kind = "differencing"
		if r.parent, err = parseLocator(items[parentLocator]); err != nil {
			return err
		}
	case flags&leaveAllocated != 0:
		kind = "fixed"
	}
	c.SectorSize = r.sectorSize
	c.Detailf("Type", "%s", kind)
	c.Detailf("Identifier", "%s", c.ID)
	c.Detailf("Sector size", "%d", r.sectorSize)
	c.Detailf("Block size", "%d", r.blockSize)
	return nil
}

// parseLocator reads the keys and values that name the parent and its DataWriteGuid.
func parseLocator(b []byte) (*media.Parent, error) {
	damaged := errors.New("its parent locator is damaged")
	if len(b) < 20 {
		return nil, damaged
	}
	count := int(le.Uint16(b[18:]))
	if count > maxLocatorEntries || len(b) < 20+12*count {
		return nil, damaged
	}
	values := make(map[string]string)
	for i := range count {
		entry := b[20+12*i:]
		var pair [2]string
		for j := range pair {
			offset, size := int64(le.Uint32(entry[4*j:])), int64(le.Uint16(entry[8+2*j:]))
			if offset+size > int64(len(b)) {
				return nil, damaged
			}
			pair[j] = media.UTF16(b[offset:offset+size], le)
		}
		values[pair[0]] = pair[1]
	}

	p := &media.Parent{Format: Format}
	for _, key := range []string{"parent_linkage", "parent_linkage2"} {
		if id := strings.ToLower(strings.Trim(values[key], "{}")); id != "" && id != (media.GUID{}).String() {
			p.IDs = append(p.IDs, id)
		}
	}
	for _, key := range []string{"absolute_win32_path", "relative_path", "volume_path"} {
		if path := values[key]; path != "" {
			p.Paths = append(p.Paths, path)
		}
	}
	if len(p.IDs) == 0 {
		return nil, damaged
	}
	return p, nil
}
