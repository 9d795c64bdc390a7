//go:build !amd64 || purego

package lznt1

// Here lz.UseAssembly is never set, so nothing calls what follows.

func expandAssembly(*scratch) int { panic("no assembly") }

func partAssembly(*scratch, []byte, int, int) (in, newSize int) { panic("no assembly") }
