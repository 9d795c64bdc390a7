package lzx_test

import (
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/codectest"
	"github.com/ntfsz/ntfsz/internal/testkit/peers"
	"github.com/ntfsz/ntfsz/lzx"
)

var format = codectest.Decoder{Decompress: lzx.Decompress}

// Among this many chunks are uncompressed blocks that start at each bit of a word.
const assembledChunks = 400

func TestCorpus(t *testing.T) {
	format.CheckVectors(t, "vectors/lzx/*.lzx")
	codectest.CheckWOF(t, "lzx", 32768, lzx.Decompress)
}

func TestWeReadWimlib(t *testing.T) {
	rig := format.NewRig(t)
	for _, v := range codectest.PeerVectors(t, peers.WimlibLZX, 32768) {
		rig.Expect(t, v)
	}
}

func TestAssembledChunks(t *testing.T) {
	rig := format.NewRig(t)
	for seed := range assembledChunks {
		rig.Expect(t, assembled(seed, 8192))
	}
}

func TestWimlibReadsAssembledChunks(t *testing.T) {
	wimlib := codectest.StartPeer(t, peers.WimlibLZX)
	for seed := range assembledChunks {
		codectest.ExpectOfPeer(t, wimlib, assembled(seed, 8192))
	}
	codectest.ExpectOfPeer(t, wimlib, calls())
}

// calls returns an uncompressed chunk with calls at each edge of the translation.
func calls() codectest.Vector {
	var stored, plain []byte
	call := func(absolute, relative int32) {
		stored = binary.LittleEndian.AppendUint32(append(stored, 0xE8), uint32(absolute))
		plain = binary.LittleEndian.AppendUint32(append(plain, 0xE8), uint32(relative))
	}
	call(100, 100)
	call(0, -5)
	call(11999999, 11999989)
	call(12000000, 12000000)
	call(-20, 11999980)
	call(-26, -26)
	call(0xE8E8, 0xE8E8-30) // an operand is never an opcode
	for len(plain) < 300 {
		call(0xE8+int32(len(plain)), 0xE8)
	}
	call(7, 7) // in the last ten bytes
	call(7, 7)
	a := newAssembler(0).uncompressed(len(plain))
	copy(a.packed[16:], stored)
	return codectest.Vector{Name: "calls", Packed: a.packed, Plain: plain}
}

func TestCalls(t *testing.T) { format.NewRig(t).Expect(t, calls()) }

func TestDamage(t *testing.T) {
	rig := format.NewRig(t)
	for seed := range 12 {
		v := assembled(seed, 2000)
		rig.Damage(t, v, nil)
		format.CheckAllocations(t, v)
	}
}

func TestRefusals(t *testing.T) {
	rig := format.NewRig(t)
	padded := func(a *assembler) []byte { return append(a.vector().Packed, make([]byte, 40)...) }
	rig.ExpectFault(t, "block type 0", padded(newAssembler(0).header(0, 9)), 9, 4)
	rig.ExpectFault(t, "block type 4", padded(newAssembler(0).header(4, 9)), 9, 4)
	rig.ExpectFault(t, "an empty block", padded(newAssembler(0).header(1, 0)), 9, 4)
	rig.ExpectFault(t, "a block above 32 KiB", padded(newAssembler(0).header(3, 32769)), 9, 4)
	rig.ExpectFault(t, "an aligned code with three one-bit codes", padded(newAssembler(0).header(2, 9).bits(0o11100000, 24)), 9, 6)

	v := newAssembler(0).uncompressed(10).compressed(false, 2000).vector()
	zeroed := slices.Concat(v.Packed[:4], make([]byte, 12), v.Packed[16:])
	if _, err := rig.Decode(t, zeroed, len(v.Plain)); !errors.As(err, new(*lzx.CorruptError)) {
		t.Errorf("recent offsets of zero give error %v", err)
	}
	if _, err := rig.Decode(t, v.Packed, 10); !errors.Is(err, io.ErrShortBuffer) {
		t.Errorf("room for the first block alone gives error %v", err)
	}
	if _, err := lzx.Decompress(make([]byte, 32769), v.Packed); err == nil {
		t.Error("a size above 32 KiB is accepted")
	}
}

func FuzzDecompress(f *testing.F) {
	seeds := []codectest.Vector{calls()}
	for seed := range 8 {
		seeds = append(seeds, assembled(seed, 100<<(seed/2)))
	}
	format.Fuzz(f, 32768, seeds...)
}
