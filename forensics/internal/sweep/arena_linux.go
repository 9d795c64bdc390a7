package sweep

import "golang.org/x/sys/unix"

func mapRegion() []byte {
	region, err := unix.Mmap(-1, 0, regionSize, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
	if err != nil {
		return nil
	}
	_ = unix.Madvise(region, unix.MADV_HUGEPAGE) // small pages are only slower
	return region
}

func unmapRegion(region []byte) { _ = unix.Munmap(region) } // it cannot fail for a whole mapping
