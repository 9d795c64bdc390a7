//go:build !purego

package huffman

//go:generate go run -C ../../tools/asmgen . ../../internal/huffman

//go:noescape
func sortAssembly(t *Table, lengths []uint8)

//go:noescape
func fillAssembly(t *Table)
