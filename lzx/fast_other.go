//go:build !amd64 || purego

package lzx

// Here lz.UseAssembly is never set, so nothing calls what follows.

func decodeVerbatimAssembly(*decoder, int) { panic("no assembly") }

func decodeAlignedAssembly(*decoder, int) { panic("no assembly") }
