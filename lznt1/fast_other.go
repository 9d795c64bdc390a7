//go:build !amd64 || purego

package lznt1

import "github.com/ntfsz/ntfsz/internal/lz"

// Here lz.UseAssembly is never set, so nothing calls what follows.

func decodeAssembly(*lz.Buffers) uint { panic("no assembly") }
