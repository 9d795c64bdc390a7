package main

import (
	"encoding/binary"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// These mirror package lzx.
const (
	lzxMainBits    = 11
	lzxLengthBits  = 10
	lzxAlignedBits = 7
	lzxSlots       = 30
	lzxValueByte   = 2 // of a main entry: a literal, or a slot
	lzxLongLength  = 9
)

// The layout of a slot's record.
const (
	slotShuffle = 0  // reorders the three recent offsets and the new one
	slotBase    = 16 // 32 bits
	slotLowBits = 20 // how many bits an aligned code stands for: 3 or none
	slotSize    = 32
)

func defineSlots() Mem {
	slots := GLOBL("slots", RODATA|NOPTR)
	table := make([]byte, lzxSlots*slotSize)
	for slot := range lzxSlots {
		record := table[slot*slotSize:]
		for lane, from := range [][3]uint32{{0, 1, 2}, {1, 0, 2}, {2, 1, 0}, {3, 0, 1}}[min(slot, 3)] {
			binary.LittleEndian.PutUint32(record[slotShuffle+4*lane:], 0x03020100+from*0x04040404)
		}
		width := max(slot/2-1, 0)
		binary.LittleEndian.PutUint32(record[slotBase:], uint32((2|slot&1)<<width-2))
		if width >= 3 {
			record[slotLowBits] = 3
		}
	}
	defineBytes(table)
	return slots
}

func lzx() {
	definePatterns()
	slots := defineSlots()
	lzxBlock("decodeVerbatimAssembly", slots, false)
	lzxBlock("decodeAlignedAssembly", slots, true)
}

// An lzxLoop generates the loop for one kind of block. As in xpressHuffman, a
// literal is a match of one byte. It takes slot 0, which changes no recent offset.
type lzxLoop struct {
	isAligned              bool
	main, lengths, aligned table
	r                      bitReader
	out, slots             gp
	base, absent           Mem
	recent                 reg.VecVirtual

	// These describe the token in hand.
	entry, length, extraBits, slot gp
}

func lzxBlock(name string, slotTable Mem, isAligned bool) {
	Implement(name)
	d := Dereference(Param("d"))
	state := d.Field("state")
	src, dst := cursors(state.Field("Buffers"))
	l := lzxLoop{
		isAligned: isAligned,
		main:      tableAt(d.Field("main")), lengths: tableAt(d.Field("length")), aligned: tableAt(d.Field("aligned")),
		r: loadBits(state.Field("bits"), src), out: dst.load(), slots: address(slotTable),
		base: dst.base(), absent: spilled(quad(U32(1 << 8))), // an entry that takes no bits and adds nothing
		recent: XMM(),
		entry:  GP64(), length: GP64(), extraBits: GP64(), slot: GP64(),
	}
	recentField := addr(state.Field("recent").Index(0))
	VMOVDQU(recentField, l.recent)
	inLimit := spilled(src.limit(2 * fillMargin))
	outLimit := spilled(dst.pointer(addr(Param("limit")), -2*lzxLongLength))
	checkLimits := func() {
		CMPQ(l.r.next, inLimit)
		JG(to("stop"))
		CMPQ(l.out, outLimit)
		JG(to("stop"))
	}

	checkLimits()
	l.r.fill()
	alignLoop()
	Label("token")
	checkLimits()
	l.shortToken(true)
	if !isAligned { // two such tokens take 48 bits at most
		l.shortToken(false)
	}
	JMP(to("token"))

	Label("special")
	l.r.fill()
	TESTL(l.entry.As32(), l.entry.As32())
	JZ(to("long_code"))
	Label("length_code")
	codeBits, more := quad(l.entry), GP64()
	SUBL(l.extraBits.As32(), codeBits.As32())
	SHLXQ(codeBits, l.r.buf, more)
	SHRQ(U8(64-lzxLengthBits), more)
	MOVL(l.lengths.short.Idx(more, 4), more.As32())
	TESTL(more.As32(), more.As32())
	JZ(to("stop"))
	ADDL(more.As32(), l.entry.As32())
	SHRL(U8(16), more.As32())
	LEAL(at(more, lzxLongLength), l.length.As32())
	Label("any_match")
	CMPQ(address(at(l.out, 0).Idx(l.length, 1)), outLimit)
	JG(to("stop"))
	from, offset := GP64(), GP64()
	l.findSource(from, offset)
	CMPQ(l.length, offset)
	JA(to("long_match"))
	CMPQ(l.length, U8(wide))
	JA(to("long_match"))
	copyBytes(wide, at(from, 0), at(l.out, 0))
	ADDQ(l.length, l.out)
	JMP(to("token"))

	Label("overlap")
	MOVQ(l.out, from)
	VMOVD(l.recent, offset.As32())
	SUBQ(offset, from)
	Label("long_match")
	ADDQ(l.out, l.length)
	repeat(from, l.out, l.length, to("token"))

	Label("long_code")
	l.main.long(lzxMainBits, l.r.buf, l.entry, to("stop"))
	for i, field := range []gp{l.extraBits, l.slot, l.length} {
		RORXL(U8(8*(i+1)), l.entry.As32(), field.As32())
		MOVBLZX(field.As8(), field.As32())
	}
	CMPL(l.length.As32(), U8(1))
	JB(to("length_code"))
	JA(to("any_match"))
	l.r.drop(l.entry)
	MOVB(l.slot.As8(), at(l.out, 0))
	INCQ(l.out)
	JMP(to("token"))

	Label("stop")
	VMOVDQU(l.recent, recentField)
	l.r.store(state.Field("bits"), src)
	dst.store(l.out)
	finish()
}

// shortToken decodes a token that has a short code and no length code.
func (l lzxLoop) shortToken(fill bool) {
	place := index(l.r.buf, lzxMainBits)
	MOVL(l.main.short.Idx(place, 4), l.entry.As32())
	for i, field := range []gp{l.extraBits, l.slot, l.length} {
		MOVBLZX(l.main.short.Offset(i+1).Idx(place, 4), field.As32())
	}
	if fill {
		l.r.fill()
	}
	LEAQ(l.main.short.Offset(lzxValueByte).Idx(place, 4), place)
	CMPL(l.length.As32(), U8(1))
	JB(to("special"))
	CMOVLEQ(l.extraBits.As32(), l.slot.As32()) // zero, for a literal
	from, offset := GP64(), GP64()
	l.findSource(from, offset)
	CMPQ(l.length, offset)
	JA(to("overlap"))
	CMPL(l.length.As32(), U8(1))
	CMOVQEQ(place, from)
	MOVQ(quad(at(from, 0)), at(l.out, 0))
	ADDQ(l.length, l.out)
}

// findSource reads the token's offset and, unless that stops the loop, drops the token's bits.
func (l lzxLoop) findSource(from, offset gp) {
	record := l.slot
	SHLL(U8(5), record.As32())
	ADDQ(l.slots, record)
	MOVL(l.entry.As32(), offset.As32())
	NEGL(offset.As32())
	SHRXQ(offset, l.r.buf, offset)
	BZHIQ(l.extraBits, offset, offset)
	if l.isAligned {
		low := l.extraBits
		SHLXQ(l.entry, l.r.buf, low)
		SHRQ(U8(64-lzxAlignedBits), low)
		MOVL(l.aligned.short.Idx(low, 4), low.As32())
		shift := byteAt(at(record, slotLowBits))
		SHLXQ(shift, offset, offset)
		TESTL(shift.As32(), shift.As32())
		CMOVLEQ(l.absent, low.As32())
		TESTL(low.As32(), low.As32())
		JZ(to("stop"))
		ADDL(low.As32(), l.entry.As32())
		SHRL(U8(16), low.As32())
		ADDL(low.As32(), offset.As32())
	}
	ADDL(at(record, slotBase), offset.As32())
	reordered := XMM()
	VPINSRD(U8(3), offset.As32(), l.recent, reordered)
	VPSHUFB(at(record, slotShuffle), reordered, reordered)
	VMOVD(reordered, offset.As32())
	MOVQ(l.out, from)
	SUBQ(offset, from)
	CMPQ(from, l.base)
	JB(to("stop"))
	VMOVDQA(reordered, l.recent)
	l.r.drop(l.entry)
}
