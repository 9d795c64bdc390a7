//go:build !purego

package bitlocker

import "golang.org/x/sys/cpu"

//go:generate go run -C ../../../tools/asmgen . ../../evidence/internal/bitlocker

func init() {
	useAssembly = cpu.X86.HasAES
	// Package cpu does not tell of the SHA extensions.
	const featureLeaf, shaBit = 7, 1 << 29
	if leaves, _ := cpuIDAssembly(0); leaves >= featureLeaf && cpu.X86.HasSSE41 {
		_, features := cpuIDAssembly(featureLeaf)
		hasSHA = features&shaBit != 0
	}
}

func cpuIDAssembly(leaf uint32) (eax, ebx uint32)

// stretchAssembly runs the rounds up to end, of which there must be one.
//
//go:noescape
func stretchAssembly(message *[32]uint32, round, end uint32)

// substituteAssembly passes each byte through the S-box.
func substituteAssembly(word uint32) uint32

//go:noescape
func inverseMixAssembly(key *roundKey)

// These two decrypt whole sectors, whose size is a multiple of 128. The first
// one's place is its number for XTS, and its offset for CBC.

//go:noescape
func xtsAssembly(s *schedules, sectors []byte, sectorSize int, place uint64)

//go:noescape
func cbcAssembly(s *schedules, sectors []byte, sectorSize int, place uint64)
