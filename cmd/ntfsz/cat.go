package main

import (
	"github.com/spf13/cobra"

	"github.com/ntfsz/ntfsz/forensics"
)

const (
	rawHelp             = "give the bytes as stored, without decoding or decrypting"
	pastInitialisedHelp = "give what lies beyond the initialised size, not zeros"
)

func catCommand(a *app) *cobra.Command {
	var (
		image                imageFlags
		file                 fileFlags
		raw, pastInitialised bool
	)
	cmd := &cobra.Command{
		Use:   "cat IMAGE PATH[:STREAM]",
		Short: "Write a file's content to standard output",
		Long: `Write a file's content, decoded, to standard output.

A damaged range comes out as zeros and is named on standard error. Of content
that is encrypted or not in the image, nothing comes out. Both give exit status
3.`,
		Example: `  ntfsz cat disk.E01 'C:\Windows\System32\notepad.exe' | sha256sum
  ntfsz cat disk.E01 Users/ann/setup.exe:Zone.Identifier
  ntfsz cat disk.E01 --record 4711 > recovered.bin`,
		RunE: func(cmd *cobra.Command, args []string) error {
			e, err := a.open(args[0], &image)
			if err != nil {
				return err
			}
			defer e.Close()
			picked, err := file.open(e.Volume(), args[1:])
			if err != nil {
				return err
			}
			if err := picked.checkHasContent(); err != nil {
				return err
			}
			s := picked.stream
			if raw {
				s = s.Raw()
			}
			if pastInitialised {
				s = s.PastInitialised()
			}
			result, err := forensics.Copy(cmd.Context(), a.stdout, s)
			result.Path = picked.streamPath(s)
			a.report(result)
			return err
		},
	}
	cmd.Flags().BoolVar(&raw, "raw", false, rawHelp)
	cmd.Flags().BoolVar(&pastInitialised, "past-initialised", false, pastInitialisedHelp)
	file.register(cmd)
	image.register(cmd)
	return cmd
}
