//go:build !purego

package xpress

import "github.com/ntfsz/ntfsz/internal/lz"

//go:generate go run -C ../tools/asmgen . ../../xpress

//go:noescape
func decodePlainAssembly(d *plainDecoder, b *lz.Buffers)

//go:noescape
func decodeHuffmanAssembly(d *huffmanDecoder, b *lz.Buffers, end int)
