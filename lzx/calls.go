package lzx

import (
	"bytes"
	"encoding/binary"
)

const (
	callOpcode = 0xE8
	callSize   = 5
	callTail   = 10       // calls in this many last bytes of a chunk are left alone
	imageSize  = 12000000 // the file size that the translation always assumes
)

// restoreCalls turns the absolute targets that the encoder gave to x86 calls
// back into relative ones, in the first n bytes of chunk.
func restoreCalls(chunk []byte, n int) {
	end := min(len(chunk)-callTail, n-callSize+1)
	for at := 0; at < end; at += callSize {
		skip := bytes.IndexByte(chunk[at:end], callOpcode)
		if skip < 0 {
			return
		}
		at += skip
		operand := chunk[at+1 : at+callSize]
		switch target := int32(binary.LittleEndian.Uint32(operand)); {
		case target >= 0 && target < imageSize:
			binary.LittleEndian.PutUint32(operand, uint32(target-int32(at)))
		case target < 0 && target >= -int32(at):
			binary.LittleEndian.PutUint32(operand, uint32(target+imageSize))
		}
	}
}
