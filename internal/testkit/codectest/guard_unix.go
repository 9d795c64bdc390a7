//go:build unix

package codectest

import (
	"os"
	"testing"

	"golang.org/x/sys/unix"
)

// fenced returns at least size bytes between two pages that fault when touched.
func fenced(tb testing.TB, size int) []byte {
	tb.Helper()
	page := os.Getpagesize()
	size += -size & (page - 1)
	all, err := unix.Mmap(-1, 0, size+2*page, unix.PROT_NONE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() {
		if err := unix.Munmap(all); err != nil {
			tb.Error(err)
		}
	})
	open := all[page : page+size]
	if err := unix.Mprotect(open, unix.PROT_READ|unix.PROT_WRITE); err != nil {
		tb.Fatal(err)
	}
	return open
}
