//go:build !amd64 || purego

package bitlocker

// Here useAssembly is never set, so nothing calls what follows.

func substituteAssembly(uint32) uint32 { panic("no assembly") }

func inverseMixAssembly(*roundKey) { panic("no assembly") }

func xtsAssembly(*schedules, []byte, int, uint64) { panic("no assembly") }

func cbcAssembly(*schedules, []byte, int, uint64) { panic("no assembly") }

func stretchAssembly(*[32]uint32, uint32, uint32) { panic("no assembly") }
