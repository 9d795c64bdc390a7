//go:build !amd64 || purego

package huffman

// Here lz.UseAssembly is never set, so nothing calls what follows.

func sortAssembly(*Table, []uint8) { panic("no assembly") }

func fillAssembly(*Table) { panic("no assembly") }
