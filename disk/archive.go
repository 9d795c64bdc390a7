package disk

import (
	"compress/bzip2"
	"compress/gzip"
	"fmt"
	"io"
	"strings"

	"github.com/klauspost/compress/zstd"

	"github.com/ntfsz/ntfsz/disk/internal/clone"
	"github.com/ntfsz/ntfsz/disk/internal/media"
)

// compressors lists the formats that pack one stream, and so offer no random access.
var compressors = []struct {
	offset               int64
	magic, name, program string
	head                 func(r io.Reader, p []byte) // unpacks what it can of the start
}{
	{0, "\x1f\x8b\x08", "a gzip file", "gzip", gzipHead},
	{0, "\x28\xb5\x2f\xfd", "a zstd file", "zstd", zstdHead},
	{0, "\x50\x2a\x4d\x18", "a zstd file", "zstd", zstdHead}, // pzstd starts with a frame to skip
	{4, "1AY&SY", "a bzip2 file", "bzip2", func(r io.Reader, p []byte) { _, _ = io.ReadFull(bzip2.NewReader(r), p) }},
	{0, "\xfd7zXZ\x00", "an xz file", "xz", nil},
	{0, "\x04\x22\x4d\x18", "an LZ4 file", "lz4", nil},
	{0, "\x89LZO\x00\r\n", "an lzop file", "lzop", nil},
	{0, "LZIP\x01", "an lzip file", "lzip", nil},
}

func gzipHead(r io.Reader, p []byte) {
	if z, err := gzip.NewReader(r); err == nil {
		_, _ = io.ReadFull(z, p)
	}
}

func zstdHead(r io.Reader, p []byte) {
	if z, err := zstd.NewReader(r, zstd.WithDecoderConcurrency(1), zstd.WithDecoderLowmem(true), zstd.WithDecoderMaxWindow(128<<20)); err == nil {
		defer z.Close()
		_, _ = io.ReadFull(z, p)
	}
}

// refuseCompressed names a compressed file and the command that unpacks it, or returns nil.
func refuseCompressed(f *media.File) error {
	for _, c := range compressors {
		if !f.Has(c.offset, c.magic) {
			continue
		}
		head := make([]byte, 16)
		if c.head != nil {
			c.head(io.NewSectionReader(f, 0, min(f.Size(), 2<<20)), head)
		}
		name := c.name
		switch {
		case strings.HasPrefix(string(head), clone.PartcloneMagic) || strings.Contains(f.Name(), "-ptcl-img"):
			name = "a partclone image in " + name
		case string(head) == clone.NTFSCloneMagic:
			name = "an ntfsclone image in " + name
		}
		command := fmt.Sprintf("%s -dc < %s", c.program, shellWord(f.Path))
		if f.IsJoined() {
			command = fmt.Sprintf("cat %s* | %s -dc", shellWord(strings.TrimRight(f.Path, "aA01")), c.program)
		}
		return fmt.Errorf("this is %s: unpack it, and open the result: %s > unpacked.img", name, command)
	}
	return nil
}

func shellWord(text string) string { return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'" }
