//go:build linux

package main

import (
	"crypto/sha256"
	"crypto/sha512"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"os"
	"slices"

	"github.com/ntfsz/ntfsz/internal/testkit/testimage/content"
	"github.com/ntfsz/ntfsz/lznt1"
	"github.com/ntfsz/ntfsz/xpress"
)

// No free tool writes a chunk store, so this one is constructed.

const storeFolder = "System Volume Information/Dedup/ChunkStore/{04030201-0605-0807-090A-0B0C0D0E0F10}.ddp/"

var storeGUID = []byte{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16}

// fields joins little-endian numbers and bytes.
func fields(values ...any) (b []byte) {
	for _, value := range values {
		var err error
		b, err = binary.Append(b, binary.LittleEndian, value)
		check(err)
	}
	return b
}

// A container is being filled. Past generation 1, its records have been moved.
type container struct {
	number, generation, count uint32
	records, moves            []byte
}

// add returns the record's address as it was first written.
func (c *container) add(kind uint16, header, body []byte) []byte {
	c.count++
	at := uint32(0x5000 + len(c.records))
	c.records = slices.Concat(c.records, fields([]byte("Ckhr"), uint32(0), c.count, uint32(len(body)), kind, uint16(len(header))),
		make([]byte, 12), header, make([]byte, 16), body, make([]byte, -len(body)&7))
	if c.generation > 1 {
		c.moves, at = append(c.moves, fields(c.count, at)...), at+64
	}
	return fields(c.count, c.number, at, uint32(1))
}

func (c *container) write(w *writer, folder string) {
	head, moves := padded(0x1000, []byte("Cthr")), padded(0x1000, slices.Concat(padded(32, fields([]byte("Rrtl"), uint32(0), uint32(len(c.moves)/8))), c.moves))
	w.File(fmt.Sprintf("%s%s/%08x.%08x.ccc", storeFolder, folder, c.number, c.generation),
		slices.Concat(head, head, make([]byte, 0x1000), moves, moves, c.records))
}

type chunk struct {
	plain, address, digest []byte
	stored                 uint32
}

func (c *container) chunk(codec uint32, plain, digest []byte) chunk {
	body := plain
	if codec > 0 {
		body = []func(dst, src []byte) []byte{lznt1.Compress, xpress.Compress, xpress.CompressHuffman}[codec-1](nil, plain)
	}
	if digest == nil {
		digest = new(sha512.Sum512(plain))[:32]
	}
	return chunk{plain, c.add(1, fields(codec, codec, digest), body), digest, uint32(len(body))}
}

// streamMap returns a reference to a new map, and the file so far.
func (c *container) streamMap(file []byte, chunks ...chunk) (reference, longer []byte) {
	start, body := len(file), []byte("Smap\x01\x04\x04\x01")
	for _, c := range chunks {
		file = append(file, c.plain...)
		body = append(body, fields(c.address, uint64(len(file)), c.digest, uint64(c.stored))...)
	}
	digest := new(sha512.Sum512(body))[:32]
	address := c.add(2, slices.Concat(make([]byte, 24), digest), body)
	return fields(address, uint64(1), uint64(len(body)), digest[:16], uint64(len(file)), uint64(start)), file
}

func stubData(format uint16, body []byte) []byte {
	b := fields(format, uint16(len(body)+8), body)
	return fields(b, crc32.ChecksumIEEE(b))
}

func shortStub(reference []byte) []byte {
	return stubData(0x0201, fields(uint32(0), reference[48:56], uint64(0), storeGUID, make([]byte, 16), reference[:48], make([]byte, 16)))
}

func propertySet(magic string, properties ...[]byte) []byte {
	var table, values []byte
	for _, p := range properties {
		table = append(table, fields(uint16(13), uint16(len(p)), uint32(16+8*len(properties)+len(values)))...)
		values = append(values, p...)
	}
	rest := fields(uint32(16+len(table)+len(values)), uint16(0), uint16(len(properties)), table, values)
	return fields([]byte(magic), crc32.ChecksumIEEE(rest), rest)
}

func setsStub(recalled, references []byte) []byte {
	return stubData(0x0103, propertySet("FeRp", nil, nil, storeGUID, nil, nil, nil, nil, recalled, propertySet("DdRp", nil, nil, references)))
}

func deduplicated(w *writer) {
	const tag = 0x80000013
	data, movedData := &container{number: 1, generation: 1}, &container{number: 2, generation: 3}
	maps, movedMaps := &container{number: 0x10000, generation: 1}, &container{number: 0x10001, generation: 2}
	stub := func(name string, file, reparse []byte) {
		w.Hole("dedup/"+name, int64(len(file)))
		w.Reparse("dedup/"+name, tag, reparse)
		w.Sums["dedup/"+name] = sha256.Sum256(file)
	}
	short := func(name string, in *container, chunks ...chunk) {
		reference, file := in.streamMap(nil, chunks...)
		stub(name, file, shortStub(reference))
	}
	text := content.Text(300_000)
	each := []chunk{
		data.chunk(2, text[:131_072], nil), data.chunk(0, content.Noise(5000, 5000), nil),
		data.chunk(1, text[131_072:200_000], nil), data.chunk(3, text[200_000:], nil),
	}
	short("codecs", maps, each...)
	short("copy", maps, each...)
	short("moved", movedMaps, movedData.chunk(2, text[:40_000], nil), movedData.chunk(2, text[7:33_000], nil))

	small := []chunk{data.chunk(0, text[:100], nil), data.chunk(2, text[100:1100], nil), data.chunk(0, text[1100:1111], nil)}
	short("long", maps, slices.Repeat(small, 100)...)

	first, file := maps.streamMap(nil, each[1], each[2])
	second, file := maps.streamMap(file, each[0], small[0])
	stub("sets", file, setsStub(nil, slices.Concat(first, second)))
	stub("recalled", file, setsStub([]byte("RbRp0000"), slices.Concat(first, second)))
	delete(w.Sums, "dedup/recalled")

	reference, file := maps.streamMap(nil, data.chunk(2, text[:50_000], new(sha256.Sum256(text[:50_000]))[:]))
	stub("fixed", file, stubData(0x0102, fields(make([]byte, 72), uint16(64), uint16(148), make([]byte, 36), storeGUID, make([]byte, 16), reference)))

	// One write falls within a chunk, and one across three.
	reference, file = maps.streamMap(nil, each...)
	w.Hole("dedup/written", int64(len(file)))
	f, err := os.OpenFile(w.Path("dedup/written"), os.O_WRONLY, 0)
	check(err)
	for at, size := range map[int]int{8192: 4096, 126_976: 12_288} {
		copy(file[at:], content.Program(size))
		_, err := f.WriteAt(file[at:at+size], int64(at))
		check(err)
	}
	check(f.Close())
	w.Reparse("dedup/written", tag, shortStub(reference))
	w.Sums["dedup/written"] = sha256.Sum256(file)

	data.write(w, "Data")
	movedData.write(w, "Data")
	maps.write(w, "Stream")
	movedMaps.write(w, "Stream")
}
