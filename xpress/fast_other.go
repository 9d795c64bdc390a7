//go:build !amd64 || purego

package xpress

import "github.com/ntfsz/ntfsz/internal/lz"

// Here lz.UseAssembly is never set, so nothing calls what follows.

func decodePlainAssembly(*plainDecoder, *lz.Buffers) { panic("no assembly") }

func decodeHuffmanAssembly(*huffmanDecoder, *lz.Buffers, int) { panic("no assembly") }
