//go:build !linux

package sweep

func mapRegion() []byte { return nil }

func unmapRegion([]byte) {}
