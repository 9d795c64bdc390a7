package display

import (
	"encoding/binary"
	"fmt"
)

// GUID returns the text of a GUID that is stored as Windows does, in lower case and with no braces.
func GUID(g [16]byte) string {
	le := binary.LittleEndian
	return fmt.Sprintf("%08x-%04x-%04x-%x-%x", le.Uint32(g[:]), le.Uint16(g[4:]), le.Uint16(g[6:]), g[8:10], g[10:])
}
