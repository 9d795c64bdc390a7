//go:build !purego

package lznt1

//go:generate go run -C ../tools/asmgen . ../../lznt1

//go:noescape
func expandAssembly(s *scratch) int

//go:noescape
func partAssembly(s *scratch, body []byte, end, size int) (in, newSize int)
