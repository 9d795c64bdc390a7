//go:build !windows

package sparse

import "os"

// Allow has nothing to do: what is skipped is a hole.
func Allow(*os.File) {}
