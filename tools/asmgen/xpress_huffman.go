package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

// xpressHuffman treats a literal as a match of one byte whose source is its own
// table entry. So no branch depends on which of the two a token is.
func xpressHuffman() {
	const (
		tableBits   = 11
		lengthByte  = 2 // of an entry; zero for a long code or a long match
		literalByte = 3
	)
	Implement("decodeHuffmanAssembly")
	d := Dereference(Param("d"))
	t := tableAt(d.Field("table"))
	src, dst := cursors(Dereference(Param("b")))
	r, out, base := loadBits(d.Field("bits"), src), dst.load(), spilled(quad(dst.base()))
	inLimit := spilled(src.limit(2 * fillMargin))
	// Two tokens of up to 17 bytes stay short of end, and the second's copy inside the buffer.
	end := dst.pointer(addr(Param("end")), -(17 + wide))
	outLimit := spilled(end)
	entry, slot, offset, from, length := GP64(), GP64(), GP64(), GP64(), GP64()

	lookup := func() {
		MOVQ(r.buf, slot)
		SHRQ(U8(64-tableBits), slot)
		MOVL(t.short.Idx(slot, 4), entry.As32())
		MOVBLZX(t.short.Offset(lengthByte).Idx(slot, 4), length.As32())
	}
	// findSource reads the offset of the token at the top of r.buf.
	findSource := func(extra gp) {
		shift := quad(entry)
		NEGL(shift.As32())
		SHRXQ(shift, r.buf, offset)
		BZHIQ(extra, offset, offset)
		BTSL(extra.As32(), offset.As32())
		MOVQ(out, from)
		SUBQ(offset, from)
		CMPQ(from, base)
		JB(to("stop"))
	}
	checkLimits := func() {
		CMPQ(r.next, inLimit)
		JG(to("stop"))
		CMPQ(out, outLimit)
		JG(to("stop"))
	}

	Label("restart")
	checkLimits()
	r.fill()
	alignLoop()
	Label("pair")
	checkLimits()
	for i := range 2 {
		Comment(fmt.Sprintf("Token %d of the two that one fill serves.", i+1))
		lookup()
		if i == 0 {
			r.fill() // at least tableBits were valid, so the look-up need not wait for this
		} else {
			CMPB(r.count.As8(), entry.As8())
			JB(to("pair"))
		}
		findSource(byteAt(t.short.Offset(1).Idx(slot, 4)))
		CMPQ(length, offset)
		JA(to("overlap"))
		literal := address(t.short.Offset(literalByte).Idx(slot, 4))
		CMPL(length.As32(), U8(1))
		JB(to("special"))
		CMOVQEQ(literal, from)
		r.drop(entry)
		copyBytes(wide, at(from, 0), at(out, 0))
		ADDQ(length, out)
	}
	JMP(to("pair"))

	Label("overlap")
	r.drop(entry)
	ADDQ(out, length)
	Label("copy")
	repeat(from, out, length, to("restart"))

	Label("special")
	r.fill()
	TESTL(entry.As32(), entry.As32())
	JZ(to("long_code"))
	Label("long_match")
	Comment("The length byte lies one word past the last word that the code has touched.")
	left, next := quad(entry), quad(r.next)
	SHRL(U8(8), left.As32())
	SUBL(entry.As32(), left.As32())
	ADDL(r.count.As32(), left.As32())
	ANDL(U8(48), left.As32())
	ahead := quad(left)
	SHRL(U8(3), ahead.As32())
	SUBQ(ahead, next)
	MOVBLZX(at(next, 2), length.As32())
	CMPL(length.As32(), U32(255))
	JEQ(to("stop"))
	LEAQ(at(out, 15+3).Idx(length, 1), length)
	CMPQ(length, outLimit)
	JG(to("stop"))
	LEAQ(at(next, 3), r.next)
	r.drop(entry)
	SUBL(left.As32(), r.count.As32())
	ADDL(U8(16), r.count.As32())
	keep := quad(I32(-1))
	SHRXQ(r.count, keep, keep)
	ANDNQ(r.buf, keep, r.buf)
	JMP(to("copy"))

	Label("long_code")
	t.long(tableBits, r.buf, entry, to("stop"))
	field := GP64()
	RORXL(U8(8), entry.As32(), field.As32())
	findSource(byteAt(field.As8()))
	RORXL(U8(8*lengthByte), entry.As32(), field.As32())
	MOVBLZX(field.As8(), length.As32())
	CMPL(length.As32(), U8(1))
	JB(to("long_match"))
	JA(to("overlap"))
	r.drop(entry)
	SHRL(U8(8*literalByte), entry.As32())
	MOVB(entry.As8(), at(out, 0))
	INCQ(out)
	JMP(to("restart"))

	Label("stop")
	src, dst = cursors(Dereference(Param("b")))
	r.store(d.Field("bits"), src)
	dst.store(out)
	finish()
}
