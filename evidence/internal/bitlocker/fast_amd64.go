//go:build !purego

package bitlocker

import "golang.org/x/sys/cpu"

//go:generate go run -C ../../../tools/asmgen . ../../evidence/internal/bitlocker

func init() { useAssembly = cpu.X86.HasAES }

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
