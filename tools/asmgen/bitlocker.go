package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The vector registers are fixed, since avo does not know that AESDEC reads its
// last operand, and would give that register away.
var (
	// Eight blocks are under way at once, to hide each round's latency.
	blocks = []reg.VecPhysical{reg.X0, reg.X1, reg.X2, reg.X3, reg.X4, reg.X5, reg.X6, reg.X7}
	// chain passes from block to block: the tweak, or the last ciphertext.
	chain, temporary = reg.X8, reg.X9
)

func bitLocker() {
	Implement("substituteAssembly")
	word, x := Load(Param("word"), GP32()), temporary
	MOVD(word, x)
	PSHUFD(U8(0), x, x)
	AESKEYGENASSIST(U8(0), x, x)
	MOVD(x, word)
	Store(word, ReturnIndex(0))
	RET()

	Implement("inverseMixAssembly")
	key := at(Load(Param("key"), GP64()), 0)
	AESIMC(loaded(key), x)
	MOVOU(x, key)
	RET()

	xts()
	cbc()
	cpuID()
	stretch()
}

// loaded returns a register that holds, for now, the 16 bytes at m, which need not be aligned.
func loaded(m Op) Op {
	MOVOU(m, temporary)
	return temporary
}

func xts() {
	// What a bit that leaves each half of the tweak adds to the other half.
	carries := GLOBL("carries", RODATA|NOPTR)
	DATA(0, U64(0x87))
	DATA(8, U64(1))

	Implement("xtsAssembly")
	carryMask, tops := reg.X10, reg.X11
	MOVOU(carries, carryMask)
	eachBatch(func(gp) Op { return U8(1) }, func(data gp, decrypt func()) {
		// The bits that will leave in this batch are known now, so no carry waits for the last.
		PSHUFD(U8(0x13), chain, tops)
		for i, b := range blocks {
			MOVOU(at(data, 16*i), b)
			PXOR(chain, b)
			MOVOU(chain, at(data, 16*i)) // it waits in the block's place
			MOVO(tops, temporary)
			PADDL(tops, tops)
			PADDQ(chain, chain)
			PSRAL(U8(31), temporary)
			PAND(carryMask, temporary)
			PXOR(temporary, chain)
		}
		decrypt()
		for i, b := range blocks {
			PXOR(loaded(at(data, 16*i)), b)
			MOVOU(b, at(data, 16*i))
		}
	})
}

func cbc() {
	Implement("cbcAssembly")
	eachBatch(func(sectorSize gp) Op { return sectorSize }, func(data gp, decrypt func()) {
		for i, b := range blocks {
			MOVOU(at(data, 16*i), b)
		}
		decrypt()
		for i, b := range blocks {
			PXOR(chain, b)
			MOVOU(at(data, 16*i), chain)
			MOVOU(b, at(data, 16*i))
		}
	})
}

// eachBatch loops over the sectors and their batches. For a sector's first
// batch, chain is its place, encrypted. step gives how far apart places are.
func eachBatch(step func(sectorSize gp) Op, body func(data gp, decrypt func())) {
	s := Dereference(Param("s"))
	dataKeys := address(addr(s.Field("data").Index(0).Index(0)))
	placeKeys := address(addr(s.Field("place").Index(0).Index(0)))
	lastKey := quad(addr(s.Field("rounds")))
	SHLQ(U8(4), lastKey)
	data, left := quad(addr(Param("sectors").Base())), quad(addr(Param("sectors").Len()))
	sectorSize, place := quad(addr(Param("sectorSize"))), quad(addr(Param("place")))

	Label("sector")
	SUBQ(sectorSize, left)
	JB(to("done"))
	MOVQ(place, chain)
	ADDQ(step(sectorSize), place)
	aesRounds("place", placeKeys, lastKey, AESENC, AESENCLAST, chain)
	end := address(at(data, 0).Idx(sectorSize, 1))

	Label("batch")
	body(data, func() { aesRounds("data", dataKeys, lastKey, AESDEC, AESDECLAST, blocks...) })
	ADDQ(U32(16*len(blocks)), data)
	CMPQ(data, end)
	JB(to("batch"))
	JMP(to("sector"))

	Label("done")
	RET()
}

// aesRounds runs 10 or 14 rounds, as lastKey, the offset of the last key, tells.
func aesRounds(name string, keys, lastKey gp, round, lastRound func(key, x Op), states ...reg.VecPhysical) {
	apply := func(instruction func(key, x Op), key Mem) {
		k := loaded(key)
		for _, x := range states {
			instruction(k, x)
		}
	}
	apply(PXOR, at(keys, 0))
	for i := 1; i < 14; i++ {
		if i == 10 {
			CMPQ(lastKey, U32(16*i))
			JE(to(name + "_last_round"))
		}
		apply(round, at(keys, 16*i))
	}
	Label(name + "_last_round")
	apply(lastRound, at(keys, 0).Idx(lastKey, 1))
}
