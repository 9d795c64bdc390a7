package main

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/ntfsz/ntfsz/codec"
)

func decompressCommand(a *app) *cobra.Command {
	var (
		flags         codecFlags
		size, maxSize byteCount
	)
	cmd := &cobra.Command{
		Use:   "decompress -c CODEC [FILE]",
		Short: "Decompress a file or a pipe",
		Long: `Decompress FILE, or standard input, to standard output or to the file of -o. A
run that fails leaves that file as it was. On standard output, what was decoded
before the fault comes out. A terminal is sent text only.

xpress-huffman and lzx need --size. For the others it is a check. A few bytes of
input can stand for gigabytes, so give --max-size for input that you do not
trust.`,
		Example: `  ntfsz decompress -c mam CMD.EXE-D269B812.pf -o cmd.scca
  ntfsz decompress -c xpress-huffman --size 4096 chunk.bin | xxd
  ntfsz decompress -c lznt1 --max-size 64M < payload.bin > payload`,
		Args: arguments(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			c, err := flags.codec()
			if err != nil {
				return err
			}
			if !cmd.Flags().Changed("size") {
				size = codec.UnknownSize
			}
			if !cmd.Flags().Changed("max-size") {
				maxSize = math.MaxInt64
			}
			stdin, _ := a.stdin.(io.Writer)
			switch {
			case c.NeedsSize && size == codec.UnknownSize:
				return usagef("--size is missing: %s does not record the plain size", c.Name)
			case size > maxSize:
				return fmt.Errorf("--size of %d bytes exceeds --max-size of %d", size, maxSize)
			case isStandard(cmp.Or(args...)) && isTerminal(stdin):
				return usagef("FILE is missing, and compressed data is not read from a terminal")
			}
			return a.convert(args, &flags, func(dst io.Writer, src io.Reader) error {
				in := bufio.NewReader(src)
				first, _ := in.Peek(1) // the decoder meets the same error
				isPlain := c.Name == "mam" && string(first) != "M"
				r, err := c.NewReader(in, int64(size))
				if err != nil {
					return err
				}
				if isPlain {
					a.say("note: this prefetch file is not compressed, as before Windows 10, and is copied as it is")
				}
				r = &cappedReader{source: r, limit: int64(maxSize)}
				if isTerminal(dst) && !flags.force {
					return copyText(dst, r)
				}
				_, err = io.Copy(dst, r)
				return err
			})
		},
	}
	flags.register(cmd, func(codec.Codec) bool { return true })
	cmd.Flags().Var(&size, "size", "the exact plain size")
	cmd.Flags().Var(&maxSize, "max-size", "fail rather than write more than this (default: no limit)")
	return cmd
}

// A cappedReader fails once its source has more than limit bytes.
type cappedReader struct {
	source      io.Reader
	limit, read int64
}

func (r *cappedReader) Read(p []byte) (int, error) {
	n, err := r.source.Read(p)
	if left := r.limit - r.read; int64(n) > left {
		n, err = int(left), fmt.Errorf("the output exceeds --max-size of %d bytes", r.limit)
	}
	r.read += int64(n)
	return n, err
}

var errBinary = errors.New("binary data is not written to a terminal; use -o FILE, a pipe or --force")

// copyText copies UTF-8 text, and stops before any byte that could act on a terminal.
func copyText(terminal io.Writer, src io.Reader) error {
	in, out := bufio.NewReader(src), bufio.NewWriter(terminal)
	for {
		r, size, err := in.ReadRune()
		switch {
		case errors.Is(err, io.EOF):
			return out.Flush()
		case err != nil:
			return cmp.Or(out.Flush(), err)
		case r == utf8.RuneError && size == 1, unicode.IsControl(r) && !strings.ContainsRune("\t\n\f\r", r):
			return errBinary
		}
		if _, err := out.WriteRune(r); err != nil {
			return err
		}
	}
}
