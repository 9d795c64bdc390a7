//go:build !linux && !darwin

package fusefs

import (
	"fmt"
	"runtime"

	"github.com/ntfsz/ntfsz/ntfs"
)

// Mount fails with [ErrNoFUSE] on this system.
func Mount(*ntfs.Volume, string, Options) (*Server, error) {
	return nil, fmt.Errorf("%w on %s: use extract or cat, or mount under Linux (WSL 2 will do)", ErrNoFUSE, runtime.GOOS)
}
