package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ntfsz/ntfsz/ntfs"
)

// fileFlags pick one file, by PATH[:STREAM] or by --record.
type fileFlags struct {
	cmd    *cobra.Command
	record uint64
}

func (f *fileFlags) register(cmd *cobra.Command) {
	f.cmd = cmd
	cmd.Flags().Uint64Var(&f.record, "record", 0, "take record `N`, live or deleted, in place of PATH; :STREAM may follow")
	cmd.Args = func(_ *cobra.Command, args []string) error {
		if !f.byRecord() {
			return arguments(0, "IMAGE", "PATH")(cmd, args)
		}
		if len(args) > 1 && !strings.HasPrefix(args[1], ":") {
			return usagef("give PATH or --record, not both")
		}
		return arguments(1, "IMAGE")(cmd, args)
	}
}

func (f *fileFlags) byRecord() bool { return f.cmd.Flags().Changed("record") }

// A pickedFile is a file, the stream asked for, and the file's printed path.
type pickedFile struct {
	*ntfs.File
	stream *ntfs.Stream
	path   string
}

func (p pickedFile) streamPath(s *ntfs.Stream) string {
	if s.Name() == "" {
		return p.path
	}
	return p.path + ":" + s.Name()
}

// open takes the arguments after IMAGE.
func (f *fileFlags) open(v *ntfs.Volume, args []string) (pickedFile, error) {
	if !f.byRecord() {
		return openPath(v, args[0])
	}
	_, stream := ntfs.SplitStream(strings.Join(args, ""))
	p, err := openRecord(v, f.record, stream)
	if err == nil {
		p.path = p.Path()
	}
	return p, err
}

func openPath(v *ntfs.Volume, name string) (pickedFile, error) {
	file, stream := ntfs.SplitStream(name)
	e, path, err := v.Lookup(file)
	if err != nil {
		return pickedFile{}, err
	}
	var p pickedFile
	if err = e.Err; err == nil {
		p, err = openRecord(v, e.Record, stream)
	}
	if err != nil {
		return p, fmt.Errorf("%s: %w", path, err)
	}
	p.path = path
	return p, nil
}

func openRecord(v *ntfs.Volume, record uint64, stream string) (p pickedFile, err error) {
	if p.File, err = v.File(record); err == nil {
		p.stream, err = p.Stream(stream)
	}
	return p, err
}

// checkHasContent refuses folders and links, unless a named stream was asked for.
func (p pickedFile) checkHasContent() error {
	switch {
	case p.stream.Name() != "" || p.Type == ntfs.TypeFile:
		return nil
	case p.Type == ntfs.TypeFolder:
		return fmt.Errorf("%s is a folder", p.path)
	}
	target, _ := p.Target()
	return fmt.Errorf("%s is a link to %s", p.path, target)
}
