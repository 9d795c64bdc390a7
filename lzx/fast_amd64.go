//go:build !purego

package lzx

//go:generate go run -C ../tools/asmgen . ../../lzx

//go:noescape
func decodeVerbatimAssembly(d *decoder, limit int)

//go:noescape
func decodeAlignedAssembly(d *decoder, limit int)
