package vhdx

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/ntfsz/ntfsz/disk/internal/media"
)

// The log is a ring of 4 KiB sectors. An entry is a 64-byte header, 32-byte
// descriptors up to the end of a sector, and a sector for each descriptor of
// data. Each entry names the tail: the oldest entry that may not have been
// applied. What is pending runs from the tail of the newest entry up to it.

const (
	logSector  = 4 * kib
	maxLogSize = 64 * mib
)

type logEntry struct {
	size, tail    int64
	sequence      uint64
	flushed, last int64 // the file was at least this long; all its structures fit in this
	writes        []write
}

// A write replaces a range of the file.
type write struct {
	start, end int64
	data       []byte // nil for zeros
}

// replayLog returns f as it would be with its log applied. The file is not changed.
func replayLog(c *media.Container, f *media.File, header []byte) (*media.File, error) {
	id, size := media.GUID(header[48:]), int64(le.Uint32(header[68:]))
	if id == (media.GUID{}) || size == 0 {
		return f, nil
	}
	if version := le.Uint16(header[64:]); version != 0 || size > maxLogSize || size%logSector != 0 {
		return nil, fmt.Errorf("it is of version %d and %d bytes; the limit is 64 MiB", version, size)
	}
	ring, err := f.Bytes(media.Offset(le.Uint64(header[72:]), 1), size)
	if err != nil {
		return nil, err
	}
	entries, err := findEntries(ring, id)
	if err != nil {
		return nil, err
	}
	pending := activeSequence(entries, size)
	if len(pending) == 0 {
		c.Warnf("%q was not closed cleanly, and its log holds nothing that can be replayed; the last writes may be absent", f.Name())
		return f, nil
	}
	c.Warnf("%q was not closed cleanly; its log was replayed in memory", f.Name())

	var writes []write
	for _, e := range pending {
		writes = append(writes, e.writes...)
	}
	head, length := pending[len(pending)-1], f.Size()
	if length < head.flushed {
		// What is gone was data, so it must not come back as zeros.
		c.Warnf("%q is cut short: it has %d bytes, and had %d", f.Name(), length, head.flushed)
	} else if length < head.last {
		writes = slices.Insert(writes, 0, write{start: length, end: head.last})
	}
	return f.With(overlay(f, writes)), nil
}

// findEntries returns the sound entries by their offsets in the ring.
func findEntries(ring []byte, id media.GUID) (map[int64]*logEntry, error) {
	entries := make(map[int64]*logEntry)
	size := int64(len(ring))
	budget := 8 * size // sound entries do not overlap, so this is ample
	for off := int64(0); off < size; off += logSector {
		b := ring[off:]
		length := int64(le.Uint32(b[8:]))
		if string(b[:4]) != "loge" || media.GUID(b[32:]) != id || length == 0 || length > size || length%logSector != 0 {
			continue
		}
		if budget -= length; budget < 0 {
			return nil, errors.New("its entries overlap")
		}
		if wrapped := length - int64(len(b)); wrapped > 0 {
			b = slices.Concat(b, ring[:wrapped])
		}
		if e := parseEntry(b[:length]); e != nil {
			entries[off] = e
			off += length - logSector
		}
	}
	return entries, nil
}

func parseEntry(b []byte) *logEntry {
	e := &logEntry{
		size: int64(len(b)), tail: int64(le.Uint32(b[12:])), sequence: le.Uint64(b[16:]),
		flushed: media.Offset(le.Uint64(b[48:]), 1), last: media.Offset(le.Uint64(b[56:]), 1),
	}
	end := 64 + 32*int64(le.Uint32(b[24:]))
	if end > e.size || !sealed(b, "loge") {
		return nil
	}
	sectors := b[(end+logSector-1)/logSector*logSector:]
	for d := range slices.Chunk(b[64:end], 32) {
		w := write{start: media.Offset(le.Uint64(d[16:]), 1)}
		switch kind := string(d[:4]); {
		case le.Uint64(d[24:]) != e.sequence || w.start%logSector != 0:
			return nil
		case kind == "zero":
			w.end = w.start + media.Offset(le.Uint64(d[8:]), 1)
		case kind == "desc" && len(sectors) > 0:
			// The sector's first 8 and last 4 bytes made way for its signature and sequence number.
			s := sectors[:logSector]
			if string(s[:4]) != "data" || uint64(le.Uint32(s[4:]))<<32|uint64(le.Uint32(s[logSector-4:])) != e.sequence {
				return nil
			}
			w.end, w.data = w.start+logSector, slices.Concat(d[8:16], s[8:logSector-4], d[4:8])
			sectors = sectors[logSector:]
		default:
			return nil
		}
		e.writes = append(e.writes, w)
	}
	return e
}

// activeSequence returns the entries to apply, oldest first: the unbroken run
// that ends in the highest sequence number and includes that entry's tail.
func activeSequence(entries map[int64]*logEntry, ringSize int64) []*logEntry {
	follows := func(off int64) (int64, bool) {
		next := (off + entries[off].size) % ringSize
		return next, entries[next] != nil && entries[next].sequence > entries[off].sequence &&
			entries[next].sequence-entries[off].sequence == 1
	}
	continued := make(map[int64]bool)
	for off := range entries {
		if next, ok := follows(off); ok {
			continued[next] = true
		}
	}
	var active []*logEntry
	for start := int64(0); start < ringSize; start += logSector {
		if entries[start] == nil || continued[start] {
			continue
		}
		var run []*logEntry
		position := make(map[int64]int)
		for off, ok := start, true; ok; off, ok = follows(off) {
			e := entries[off]
			position[off] = len(run)
			run = append(run, e)
			if tail, ok := position[e.tail]; ok && (active == nil || e.sequence > active[len(active)-1].sequence) {
				active = run[tail:]
			}
		}
	}
	return active
}

// overlay returns f with the writes applied in order.
func overlay(f *media.File, writes []write) media.Disk {
	edges := []int64{0, f.Size()}
	for _, w := range writes {
		edges = append(edges, w.start, w.end)
	}
	slices.Sort(edges)
	edges = slices.Compact(edges)

	// Each span between two edges goes to the last write that covers it.
	// free leads from a span to the next that has no write yet.
	owners, free := make([]*write, len(edges)), make([]int, len(edges))
	for i := range free {
		free[i] = i
	}
	nextFree := func(i int) int {
		for free[i] != i {
			free[i] = free[free[i]]
			i = free[i]
		}
		return i
	}
	for n := len(writes) - 1; n >= 0; n-- {
		i, _ := slices.BinarySearch(edges, writes[n].start)
		for i = nextFree(i); edges[i] < writes[n].end; i = nextFree(i) {
			owners[i], free[i] = &writes[n], i+1
		}
	}

	d, read := new(media.Concat), f.Read
	for i, start := range edges[:len(edges)-1] {
		switch w, size := owners[i], edges[i+1]-start; {
		case w == nil:
			d.Append(read, start, size)
		case w.data == nil:
			d.Append(media.Zeros, 0, size)
		default:
			d.Append(bytes.NewReader(w.data).ReadAt, start-w.start, size)
		}
	}
	return d
}
