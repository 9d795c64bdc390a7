//go:build !amd64 || purego

package sieve

// Here lz.UseAssembly is never set, so nothing calls this.
func markAssembly(*[Width][2][16]byte, []byte, []uint64) { panic("no assembly") }
