package main

import (
	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/gotypes"
	. "github.com/mmcloughlin/avo/operand"
)

// These mirror package huffman.
const (
	maxSymbols    = 512
	maxCodeLength = 16
	rowSize       = 2 * maxSymbols // of Table.sorted, in bytes
)

// A table is a huffman.Table.
type table struct {
	short, count, limit, sorted, abc, bits Mem
}

func tableAt(t gotypes.Component) table {
	return table{
		short:  addr(t.Field("abc")).Offset(8), // avo cannot address a field of a named type
		count:  addr(t.Field("count").Index(0)),
		limit:  addr(t.Field("limit").Index(0)),
		sorted: addr(t.Field("sorted").Index(0).Index(0)),
		abc:    addr(t.Field("abc")),
		bits:   addr(t.Field("bits")),
	}
}

// index returns a new register that holds the top n of bits.
func index(bits gp, n int) gp {
	i := quad(bits)
	SHRQ(U8(64-n), i)
	return i
}

// long is Table.Long. It sets entry, or jumps to none.
func (t table) long(tableBits int, bits, entry gp, none LabelRef) {
	prefix, n := index(bits, maxCodeLength), quad(U32(tableBits))
	Label("search")
	INCQ(n)
	CMPQ(n, U8(maxCodeLength))
	JA(none)
	CMPL(prefix.As32(), t.limit.Idx(n, 4))
	JAE(to("search"))
	SUBL(t.limit.Offset(-4).Idx(n, 4), prefix.As32())
	SHLXQ(n, prefix, prefix)
	SHRQ(U8(maxCodeLength), prefix)
	IMUL3Q(U32(maxSymbols), n, entry)
	ADDQ(prefix, entry)
	MOVWLZX(t.sorted.Idx(entry, 2), prefix.As32())
	MOVQ(t.abc, entry)
	MOVL(at(entry, 0).Idx(prefix, 4), entry.As32())
	ADDL(n.As32(), entry.As32())
}

// A bitReader is a huffman.Bits in registers. Whole entries are subtracted from
// count, so only its low byte means anything.
type bitReader struct{ buf, count, next gp }

// fillMargin is how many bytes fill reads.
const fillMargin = 8

func loadBits(bits gotypes.Component, src cursor) bitReader {
	return bitReader{quad(addr(bits.Field("Buf"))), quad(addr(bits.Field("Count"))), src.pointer(addr(bits.Field("Next")), 0)}
}

func (r bitReader) store(bits gotypes.Component, src cursor) {
	MOVQ(r.buf, addr(bits.Field("Buf")))
	MOVQ(byteAt(r.count.As8()), addr(bits.Field("Count")))
	SUBQ(src.base(), r.next)
	MOVQ(r.next, addr(bits.Field("Next")))
}

// fill makes all 64 bits of buf valid, and counts 48 of them or more.
func (r bitReader) fill() {
	high, low := GP64(), GP64()
	RORXL(U8(16), at(r.next, 0), high.As32())
	RORXL(U8(16), at(r.next, 4), low.As32())
	SHLQ(U8(32), high)
	ORQ(low, high)
	SHRXQ(r.count, high, high)
	ORQ(high, r.buf)
	taken := quad(r.count)
	ORL(U8(48), r.count.As32())
	XORL(r.count.As32(), taken.As32())
	SHRL(U8(3), taken.As32())
	ADDQ(taken, r.next)
}

// drop takes the bits that entry's low byte counts.
func (r bitReader) drop(entry gp) {
	SHLXQ(entry, r.buf, r.buf)
	SUBL(entry.As32(), r.count.As32())
}

func huffmanTable() {
	sortSymbols()
	fillShort()
}

// sortSymbols visits only the symbols that have a code, 64 lengths at a time.
func sortSymbols() {
	Implement("sortAssembly")
	t := tableAt(Dereference(Param("t")))
	lengths, total := Load(Param("lengths").Base(), GP64()), Load(Param("lengths").Len(), GP64())
	first, zero := GP64(), YMM()
	XORL(first.As32(), first.As32())
	VPXOR(zero, zero, zero)

	Label("block")
	used, high, equal := GP64(), GP64(), YMM()
	VPCMPEQB(at(lengths, 0).Idx(first, 1), zero, equal)
	VPMOVMSKB(equal, used.As32())
	VPCMPEQB(at(lengths, 32).Idx(first, 1), zero, equal)
	VPMOVMSKB(equal, high.As32())
	SHLQ(U8(32), high)
	ORQ(high, used)
	XORQ(I8(-1), used)
	JZ(to("next_block"))
	alignLoop()
	Label("symbol")
	symbol, rank := GP64(), GP64()
	TZCNTQ(used, symbol)
	ADDQ(first, symbol)
	n := byteAt(at(lengths, 0).Idx(symbol, 1))
	MOVL(t.count.Idx(n, 4), rank.As32())
	MOVL(address(at(rank, 1)).As32(), t.count.Idx(n, 4))
	IMUL3Q(U32(maxSymbols), n, n)
	ADDQ(rank, n)
	MOVW(symbol.As16(), t.sorted.Idx(n, 2))
	BLSRQ(used, used)
	JNZ(to("symbol"))
	Label("next_block")
	ADDQ(U8(64), first)
	CMPQ(first, total)
	JB(to("block"))
	finish()
}

// fillShort writes whole vectors, and lets each code overwrite the spill of the one before.
func fillShort() {
	Implement("fillAssembly")
	t := tableAt(Dereference(Param("t")))
	out, abc, row, n := address(t.short), quad(t.abc), address(t.sorted), GP64()
	span := quad(U32(4))
	SHLXQ(quad(t.bits), span, span)
	XORL(n.As32(), n.As32())

	Label("length")
	INCQ(n)
	ADDQ(U32(rowSize), row)
	SHRQ(U8(1), span)
	CMPQ(span, U8(4))
	JB(to("done"))
	count, next, lengths := GP64(), quad(row), YMM()
	MOVL(t.count.Idx(n, 4), count.As32())
	TESTL(count.As32(), count.As32())
	JZ(to("length"))
	VMOVD(n.As32(), lengths.AsX())
	VPBROADCASTD(lengths.AsX(), lengths)
	CMPQ(span, U8(2*wide))
	JBE(to("symbol_narrow"))
	for _, kind := range []string{"broad", "narrow"} {
		Label("symbol_" + kind)
		symbol, entries := GP64(), YMM()
		MOVWLZX(at(next, 0), symbol.As32())
		ADDQ(U8(2), next)
		VPBROADCASTD(at(abc, 0).Idx(symbol, 4), entries)
		VPADDD(lengths, entries, entries)
		if kind == "broad" {
			end := address(at(out, 0).Idx(span, 1))
			Label("span")
			for i := range 4 {
				VMOVDQU(entries, at(out, i*wide))
			}
			ADDQ(U32(4*wide), out)
			CMPQ(out, end)
			JB(to("span"))
		} else {
			VMOVDQU(entries, at(out, 0))
			VMOVDQU(entries, at(out, wide))
			ADDQ(span, out)
		}
		DECQ(count)
		JNZ(to("symbol_" + kind))
		JMP(to("length"))
	}
	Label("done")
	finish()
}
