package main

import (
	"math"
	"math/big"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// primeRoots returns the first 32 bits of the fraction of the root of each of
// the first n primes. These are the constants of SHA-256 (FIPS 180-4).
func primeRoots(n int, root func(float64) float64) (words []uint32) {
	for p := int64(2); len(words) < n; p++ {
		if big.NewInt(p).ProbablyPrime(0) {
			_, fraction := math.Modf(root(float64(p)))
			words = append(words, uint32(fraction*(1<<32)))
		}
	}
	return words
}

func defineWords(name string, words ...uint32) Mem {
	table := GLOBL(name, RODATA|NOPTR)
	for i, w := range words {
		DATA(4*i, U32(w))
	}
	return table
}

func cpuID() {
	Implement("cpuIDAssembly")
	Load(Param("leaf"), reg.EAX)
	XORL(reg.ECX, reg.ECX)
	CPUID()
	Store(reg.EAX, ReturnIndex(0))
	Store(reg.EBX, ReturnIndex(1))
	RET()
}

// stretch keeps the digest in registers from each round to the next.
func stretch() {
	h := primeRoots(8, math.Sqrt)
	initial := defineWords("initialHash", h[5], h[4], h[1], h[0], h[7], h[6], h[3], h[2])
	constants := defineWords("roundConstants", primeRoots(64, math.Cbrt)...)
	var (
		// The instructions want the state's words in this order, from the top.
		abef, cdgh, oldABEF, oldCDGH = reg.X1, reg.X2, reg.X3, reg.X4
		w                            = [4]reg.VecPhysical{reg.X5, reg.X6, reg.X7, reg.X8}
	)
	compress := func() {
		MOVO(abef, oldABEF)
		MOVO(cdgh, oldCDGH)
		for i := range 16 {
			next := w[i%4]
			if i >= 4 {
				SHA256MSG1(w[(i+1)%4], next)
				MOVO(w[(i+3)%4], temporary)
				PALIGNR(U8(4), w[(i+2)%4], temporary)
				PADDL(temporary, next)
				SHA256MSG2(w[(i+3)%4], next)
			}
			MOVOU(constants.Offset(16*i), reg.X0)
			PADDL(next, reg.X0)
			SHA256RNDS2(reg.X0, abef, cdgh)
			PSHUFD(U8(0x0E), reg.X0, reg.X0)
			SHA256RNDS2(reg.X0, cdgh, abef)
		}
		PADDL(oldABEF, abef)
		PADDL(oldCDGH, cdgh)
	}

	Implement("stretchAssembly")
	message := Load(Param("message"), GP64())
	round, end := Load(Param("round"), GP32()), Load(Param("end"), GP32())
	MOVOU(at(message, 0), w[0])
	MOVOU(at(message, 16), w[1])

	Label("round")
	MOVOU(initial, abef)
	MOVOU(initial.Offset(16), cdgh)
	MOVOU(at(message, 32), w[2])
	MOVOU(at(message, 48), w[3])
	compress()
	for i := range w {
		MOVOU(at(message, 64+16*i), w[i])
	}
	swapped := GP32()
	MOVL(round, swapped)
	BSWAPL(swapped)
	PINSRD(U8(0), swapped, w[1])
	compress()
	MOVO(abef, w[0])
	MOVO(abef, w[1])
	SHUFPS(U8(0xBB), cdgh, w[0])
	SHUFPS(U8(0x11), cdgh, w[1])
	INCL(round)
	CMPL(round, end)
	JB(to("round"))

	MOVOU(w[0], at(message, 0))
	MOVOU(w[1], at(message, 16))
	RET()
}
