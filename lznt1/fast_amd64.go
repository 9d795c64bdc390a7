//go:build !purego

package lznt1

import "github.com/ntfsz/ntfsz/internal/lz"

//go:generate go run -C ../internal/asmgen . ../../lznt1

//go:noescape
func decodeAssembly(b *lz.Buffers) uint
