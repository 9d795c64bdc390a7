package main

import (
	"context"
	"errors"
	"io"

	"github.com/spf13/cobra"

	"github.com/ntfsz/ntfsz/forensics"
	"github.com/ntfsz/ntfsz/ntfs"
)

const (
	rawHelp             = "give the bytes as stored, without decoding or decrypting"
	pastInitialisedHelp = "give what lies beyond the initialised size, not zeros"
)

func catCommand(a *app) *cobra.Command {
	var (
		image                                 imageFlags
		file                                  fileFlags
		raw, pastInitialised, skipHole, force bool
	)
	cmd := &cobra.Command{
		Use:   "cat IMAGE PATH[:STREAM]",
		Short: "Write a file's content to standard output",
		Long: `Write a file's content, decoded, to standard output. A terminal is sent text
only.

A range that is damaged or absent comes out as zeros and is named on standard
error. Of content that is encrypted or wholly elsewhere, nothing comes out.
Both give exit status 3.`,
		Example: `  ntfsz cat disk.E01 'C:\Windows\System32\notepad.exe' | sha256sum
  ntfsz cat disk.E01 Users/ann/setup.exe:Zone.Identifier
  ntfsz cat disk.E01 --deleted Users/ann/letter.docx > letter.docx
  ntfsz cat disk.E01 --record 4711 > recovered.bin
  ntfsz cat disk.E01 '$Extend/$UsnJrnl:$J' --skip-leading-hole > J`,
		RunE: func(cmd *cobra.Command, args []string) error {
			e, err := a.open(args[0], &image)
			if err != nil {
				return err
			}
			defer e.Close()
			picked, err := a.pick(&file, e.Volume(), args[1:])
			if err != nil {
				return err
			}
			if err := picked.checkHasContent(); err != nil {
				return err
			}
			a.noteWhatIsGiven(picked)
			s, path := picked.stream, picked.streamPath(picked.stream)
			if raw {
				s = s.Raw()
			}
			if pastInitialised {
				s = s.PastInitialised()
			}
			if skipHole {
				var skipped int64
				if s, skipped = s.WithoutLeadingHole(); skipped > 0 {
					a.say("%s: note: a leading hole of %d bytes is left out, and offsets count from its end", path, skipped)
				}
			}
			write := forensics.Copy
			if isTerminal(a.stdout) && !force {
				write = copyAsText
			}
			result, err := write(cmd.Context(), a.stdout, s)
			result.Path = path
			a.report(result)
			return err
		},
	}
	cmd.Flags().BoolVar(&raw, "raw", false, rawHelp)
	cmd.Flags().BoolVar(&pastInitialised, "past-initialised", false, pastInitialisedHelp)
	cmd.Flags().BoolVar(&skipHole, "skip-leading-hole", false, "leave out the hole that the stream starts with")
	cmd.Flags().BoolVar(&force, "force", false, "write binary data to a terminal")
	file.register(cmd)
	image.register(cmd)
	return cmd
}

// notePath says what was assumed on the way to a live file.
func (a *app) notePath(v *ntfs.Volume, name string, p pickedFile) {
	if file, _ := ntfs.SplitStream(name); p.File != nil && !p.Deleted {
		for _, note := range v.PathNotes(file) {
			a.say("warning: %s", note)
		}
	}
}

// noteWhatIsGiven speaks up where the content is not all that the path stands for.
func (a *app) noteWhatIsGiven(p pickedFile) {
	switch {
	case p.stream != p.Content():
	case p.Type != ntfs.TypeFile:
		a.say("%s: note: it is %s, and this is the data that it holds itself", p.path, p.kind())
	case p.Special() != "":
		a.say("%s: note: it is no ordinary file: %s", p.path, p.Special())
	case p.Size == 0 && p.HasStreams:
		a.say("%s: note: it is empty%s", p.path, streamsHint(p.File))
	}
}

// copyAsText is forensics.Copy, but stops before any byte that could act on a terminal.
func copyAsText(ctx context.Context, terminal io.Writer, s *ntfs.Stream) (forensics.Result, error) {
	r, w := io.Pipe()
	shown := make(chan error)
	go func() {
		err := copyText(terminal, r)
		r.CloseWithError(err)
		shown <- err
	}()
	result, err := forensics.Copy(ctx, w, s)
	w.Close()
	switch showErr := <-shown; {
	case errors.Is(showErr, errBinary):
		err = errors.New("binary data is not written to a terminal; use > FILE, a pipe or --force")
	case showErr != nil:
		err = showErr
	}
	return result, err
}
