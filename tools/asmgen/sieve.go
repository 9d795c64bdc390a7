package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// sieveMarks tests 32 offsets at a time against the eight groups of a sieve.
func sieveMarks() {
	const width = 6
	Implement("markAssembly")
	nibbles := Load(Param("nibbles"), GP64())
	data := Load(Param("data").Base(), GP64())
	marks := Load(Param("marks").Base(), GP64())
	left := Load(Param("marks").Len(), GP64())
	SHLQ(U8(1), left)

	var tables [width][2]reg.VecVirtual
	for i := range tables {
		for half := range tables[i] {
			tables[i][half] = YMM()
			VBROADCASTI128(at(nibbles, 32*i+16*half), tables[i][half])
		}
	}
	fifteens := YMM()
	VMOVQ(quad(U32(15)), fifteens.AsX())
	VPBROADCASTB(fifteens.AsX(), fifteens)

	alignLoop()
	Label("block")
	fits := YMM()
	for i, table := range tables {
		low, high := YMM(), YMM()
		VMOVDQU(at(data, i), low)
		VPSRLW(U8(4), low, high)
		VPAND(fifteens, low, low)
		VPAND(fifteens, high, high)
		VPSHUFB(low, table[0], low)
		VPSHUFB(high, table[1], high)
		if i == 0 {
			VPAND(low, high, fits)
			continue
		}
		VPAND(low, high, low)
		VPAND(low, fits, fits)
	}
	zero, word := YMM(), GP32()
	VPXOR(zero, zero, zero)
	VPCMPEQB(zero, fits, fits)
	VPMOVMSKB(fits, word)
	NOTL(word)
	MOVL(word, at(marks, 0))
	ADDQ(U8(32), data)
	ADDQ(U8(4), marks)
	DECQ(left)
	JNZ(to("block"))
	finish()
}
