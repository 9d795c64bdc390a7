//go:build !purego

package sieve

//go:generate go run -C ../../../../tools/asmgen . ../../forensics/internal/search/sieve

// markAssembly fills marks, which is not empty. It reads 64 bytes of data for each word, and Width-1 more.
//
//go:noescape
func markAssembly(nibbles *[Width][2][16]byte, data []byte, marks []uint64)
