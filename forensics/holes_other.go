//go:build !windows

package forensics

import "os"

// allowHoles has nothing to do: what is skipped is a hole.
func allowHoles(*os.File) {}
