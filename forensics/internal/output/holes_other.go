//go:build !windows

package output

import "os"

// allowHoles has nothing to do: what is skipped is a hole.
func allowHoles(*os.File) {}
