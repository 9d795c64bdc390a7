package main

import (
	"encoding/binary"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

// These mirror package lzx.
const (
	lzxMainBits    = 11
	lzxLengthBits  = 10
	lzxAlignedBits = 7
	lzxSlots       = 30
	lzxValueByte   = 2 // of a main entry: a literal, or a slot
	lzxLengthByte  = 3 // zero for a literal
	lzxLongLength  = 9
)

// The layout of a slot's record.
const (
	slotShuffle  = 0  // reorders the three recent offsets and the new one
	slotBase     = 16 // 32 bits
	slotWidth    = 20 // of a verbatim offset
	slotHigh     = 21 // the width before the aligned code, or all of it
	slotLowShift = 22 // 3 if there is an aligned code
	slotSize     = 32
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
		record[slotWidth], record[slotHigh] = byte(width), byte(width)
		if width >= 3 {
			record[slotHigh], record[slotLowShift] = byte(width-3), 3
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

// lzxBlock decodes a match without branching on its kind: it looks up the length
// and aligned codes whether or not they are there, and a shuffle updates the recent offsets.
func lzxBlock(name string, slotTable Mem, aligned bool) {
	Implement(name)
	d := Dereference(Param("d"))
	state := d.Field("state")
	main, lengths := tableAt(d.Field("main")), tableAt(d.Field("length"))
	src, dst := cursors(state.Field("Buffers"))
	r, out, slots := loadBits(state.Field("bits"), src), dst.load(), address(slotTable)
	inLimit, outLimit := spilled(src.limit(fillMargin)), spilled(dst.pointer(addr(Param("limit")), 0))
	absent := spilled(quad(U32(1 << 8))) // an entry that takes no bits and adds nothing
	recent, recentField := XMM(), addr(state.Field("recent").Index(0))
	VMOVDQU(recentField, recent)
	entry := GP64()

	// optional returns the entry for the code at the top of bits if the last comparison did not find "below".
	optional := func(t table, tableBits int, bits gp, compare func()) gp {
		e := index(bits, tableBits)
		MOVL(t.short.Idx(e, 4), e.As32())
		compare()
		CMOVLCS(absent, e.As32())
		TESTL(e.As32(), e.As32())
		JZ(to("stop"))
		return e
	}

	CMPQ(r.next, inLimit)
	JG(to("stop"))
	r.fill()
	alignLoop()
	Label("token")
	CMPQ(r.next, inLimit)
	JG(to("stop"))
	CMPQ(out, outLimit)
	JGE(to("stop"))
	MOVL(main.short.Idx(index(r.buf, lzxMainBits), 4), entry.As32())
	r.fill()
	Label("found")
	CMPL(entry.As32(), U32(1<<(8*lzxLengthByte)))
	JAE(to("match"))
	TESTL(entry.As32(), entry.As32())
	JZ(to("long_code"))
	SHLXQ(entry, r.buf, r.buf)
	SUBL(entry.As32(), r.count.As32())
	SHRL(U8(8*lzxValueByte), entry.As32())
	MOVB(entry.As8(), at(out, 0))
	INCQ(out)
	JMP(to("token"))

	Label("match")
	bits, slot := GP64(), quad(entry)
	SHLXQ(entry, r.buf, bits)
	SHRL(U8(8*lzxValueByte-5), slot.As32())
	ANDL(U32(31*slotSize), slot.As32())
	ADDQ(slots, slot)
	more := optional(lengths, lzxLengthBits, bits, func() { CMPL(entry.As32(), U32(lzxLongLength<<(8*lzxLengthByte))) })
	SHLXQ(more, bits, bits)
	length := quad(entry)
	SHRL(U8(8*lzxLengthByte), length.As32())
	ADDL(more.As32(), entry.As32()) // its low byte sums the bits that the match takes
	SHRL(U8(16), more.As32())
	ADDL(more.As32(), length.As32())

	widthField := slotWidth
	if aligned {
		widthField = slotHigh
	}
	width, offset := byteAt(at(slot, widthField)), index(bits, 63)
	SHLXQ(width, bits, bits)
	ADDL(width.As32(), entry.As32())
	NOTL(width.As32())
	SHRXQ(width, offset, offset)
	if aligned {
		shift := byteAt(at(slot, slotLowShift))
		SHLXQ(shift, offset, offset)
		low := optional(tableAt(d.Field("aligned")), lzxAlignedBits, bits, func() { CMPB(at(slot, slotLowShift), U8(3)) })
		SHLXQ(low, bits, bits)
		ADDL(low.As32(), entry.As32())
		SHRL(U8(16), low.As32())
		ADDL(low.As32(), offset.As32())
	}
	ADDL(at(slot, slotBase), offset.As32())
	reordered := XMM()
	VPINSRD(U8(3), offset.As32(), recent, reordered)
	VPSHUFB(at(slot, slotShuffle), reordered, reordered)
	VMOVD(reordered, offset.As32())

	from, end := quad(out), address(at(out, 0).Idx(length, 1))
	SUBQ(offset, from)
	CMPQ(from, dst.base())
	JB(to("stop"))
	CMPQ(end, outLimit)
	JG(to("stop"))
	VMOVDQA(reordered, recent)
	MOVQ(bits, r.buf)
	SUBL(entry.As32(), r.count.As32())
	CMPQ(length, offset)
	JA(to("long_match"))
	CMPQ(length, U8(wide))
	JA(to("long_match"))
	copyBytes(wide, at(from, 0), at(out, 0))
	MOVQ(end, out)
	JMP(to("token"))

	Label("long_match")
	repeat("repeat", from, out, end, to("token"))

	Label("long_code")
	main.long("search", lzxMainBits, r.buf, entry, to("stop"))
	JMP(to("found"))

	Label("stop")
	VMOVDQU(recent, recentField)
	r.store(state.Field("bits"), src)
	dst.store(out)
	finish()
}
