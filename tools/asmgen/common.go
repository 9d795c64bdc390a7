package main

import (
	"encoding/binary"
	"log"

	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/gotypes"
	"github.com/mmcloughlin/avo/ir"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

type gp = reg.GPVirtual

func at(base reg.Register, disp int) Mem { return Mem{Base: base, Disp: disp} }

func to(label string) LabelRef { return LabelRef(label) }

// addr returns where a field is.
func addr(c gotypes.Component) Mem {
	basic, err := c.Resolve()
	if err != nil {
		log.Fatal(err)
	}
	return basic.Addr
}

// quad returns a new register that holds op.
func quad(op Op) gp {
	r := GP64()
	MOVQ(op, r)
	return r
}

// byteAt returns a new register that holds the byte at m.
func byteAt(m Op) gp {
	r := GP64()
	MOVBLZX(m, r.As32())
	return r
}

// address returns a new register that holds m's address.
func address(m Mem) gp {
	r := GP64()
	LEAQ(m, r)
	return r
}

// spilled moves r to the stack, to free its register.
func spilled(r gp) Mem {
	m := AllocLocal(8)
	MOVQ(r, m)
	return m
}

// A cursor is one side of an lz.Buffers, as pointers.
type cursor struct {
	buffer gotypes.Component
	index  Mem
}

func (c cursor) base() Mem { return addr(c.buffer.Base()) }

// pointer returns a new register that holds the base plus index plus disp.
func (c cursor) pointer(index Op, disp int) gp {
	r := quad(index)
	ADDQ(c.base(), r)
	if disp != 0 {
		ADDQ(I32(disp), r)
	}
	return r
}

func (c cursor) load() gp { return c.pointer(c.index, 0) }

// limit returns the last pointer that has margin bytes after it. For a nil
// buffer that is negative, so limits take signed comparisons.
func (c cursor) limit(margin int) gp { return c.pointer(addr(c.buffer.Len()), -margin) }

func (c cursor) store(pointer gp) {
	SUBQ(c.base(), pointer)
	MOVQ(pointer, c.index)
}

// cursors returns the two sides of an lz.Buffers.
func cursors(b gotypes.Component) (src, dst cursor) {
	return cursor{b.Field("Src"), addr(b.Field("In"))}, cursor{b.Field("Dst"), addr(b.Field("Out"))}
}

// wide is the size of one copy, and so how far past its end a match may write.
const wide = 32

func copyBytes(n int, from, dest Mem) {
	v := YMM()
	if n == 16 {
		v = XMM()
	}
	VMOVDQU(from, v)
	VMOVDQU(v, dest)
}

// patterns holds, for each offset below 16, the shuffle that repeats so many
// bytes across a wide copy. Then come the sizes of the whole periods in one.
var patterns Mem

func definePatterns() {
	patterns = GLOBL("patterns", RODATA|NOPTR)
	table := make([]byte, 16*wide+16)
	for offset := 1; offset < 16; offset++ {
		for i := range wide {
			table[offset*wide+i] = byte(i % offset)
		}
		table[16*wide+offset] = byte(wide - wide%offset)
	}
	defineBytes(table)
}

func defineBytes(table []byte) {
	for i := 0; i < len(table); i += 8 {
		DATA(i, U64(binary.LittleEndian.Uint64(table[i:])))
	}
}

// repeat copies a match of any offset and length from from to out, leaves out
// at end, and jumps to done. It reads and writes less than wide bytes past end.
func repeat(from, out, end gp, done LabelRef) {
	offset := quad(out)
	SUBQ(from, offset)
	CMPQ(offset, U8(16))
	JB(to("short_period"))
	Label("long_period")
	copyBytes(16, at(from, 0), at(out, 0))
	copyBytes(16, at(from, 16), at(out, 16))
	ADDQ(U8(wide), from)
	ADDQ(U8(wide), out)
	CMPQ(out, end)
	JB(to("long_period"))
	MOVQ(end, out)
	JMP(done)

	Label("short_period")
	pattern := YMM()
	VBROADCASTI128(at(from, 0), pattern)
	LEAQ(patterns, from)
	step := byteAt(at(from, 16*wide).Idx(offset, 1))
	SHLQ(U8(5), offset)
	VPSHUFB(at(from, 0).Idx(offset, 1), pattern, pattern)
	Label("fill_period")
	VMOVDQU(pattern, at(out, 0))
	ADDQ(step, out)
	CMPQ(out, end)
	JB(to("fill_period"))
	MOVQ(end, out)
	JMP(done)
}

// alignLoop starts a hot loop on a cache line, so that its speed does not depend on the linker.
func alignLoop() {
	Instruction(&ir.Instruction{Opcode: "PCALIGN", Operands: []Op{U8(64)}})
}

func finish() {
	VZEROUPPER()
	RET()
}
