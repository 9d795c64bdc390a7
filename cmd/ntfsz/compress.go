package main

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ntfsz/ntfsz/codec"
)

var levels = map[string]codec.Level{"fast": codec.Fast, "default": codec.Default, "best": codec.Best}

func compressCommand(a *app) *cobra.Command {
	var flags codecFlags
	level, params := "default", map[string]*int{}
	cmd := &cobra.Command{
		Use:   "compress -c CODEC [FILE]",
		Short: "Compress a file or a pipe",
		Long: `Compress FILE, or standard input, to standard output or to the file of -o.
A run that fails leaves that file as it was.

An xpress-huffman stream does not record its plain size: note it for decompress.`,
		Example: `  ntfsz compress -c lznt1 report.txt -o report.lznt1
  ntfsz compress -c xpress-framed --level best < memory.bin > memory.xpress
  ntfsz compress -c lzss --window-bits 12 --literal-bits 7 log.txt -o log.lzss`,
		Args: arguments(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			c, err := flags.codec()
			if err != nil {
				return err
			}
			if c.Encoder == nil {
				return usagef("%s can only be decompressed; use one of %s", c.Name, strings.Join(flags.names, ", "))
			}
			options := codec.Options{Level: levels[level], Params: map[string]int{}}
			for name, value := range params {
				if cmd.Flags().Changed(name) {
					options.Params[name] = *value
				}
			}
			if _, err := c.NewWriter(io.Discard, options); err != nil { // before any file is touched
				return usageError{err}
			}
			if isStandard(flags.output) && isTerminal(a.stdout) && !flags.force {
				return errors.New("compressed data is not written to a terminal; use -o FILE, a pipe or --force")
			}
			return a.convert(args, &flags, func(dst io.Writer, src io.Reader) error {
				w, err := c.NewWriter(dst, options)
				if err != nil {
					return err
				}
				if _, err := io.Copy(w, src); err != nil {
					return err
				}
				return w.Close()
			})
		},
	}
	flags.register(cmd, func(c codec.Codec) bool { return c.Encoder != nil })
	addChoice(cmd, &level, "level", "how hard to search", "fast", "default", "best")
	for _, c := range codec.List() {
		for _, p := range c.Params {
			if params[p.Name] == nil {
				params[p.Name] = cmd.Flags().Int(p.Name, p.Default, fmt.Sprintf("%s: %s, %d to %d", c.Name, p.Summary, p.Min, p.Max))
			}
		}
	}
	return cmd
}
