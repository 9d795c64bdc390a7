package main

import (
	"errors"
	"fmt"
	"io/fs"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ntfsz/ntfsz/ntfs"
)

// An address is a record, or as Sleuth Kit writes it RECORD-TYPE-ID, one of its attributes.
type address struct {
	record uint64
	kind   uint32 // 0 if no attribute is meant
	id     int    // below 0 if it is not given
}

func (r *address) Type() string   { return "uint" }
func (r *address) String() string { return strconv.FormatUint(r.record, 10) }

func (r *address) Set(text string) (err error) {
	// fls ends an address with a colon, after a note if the record is in use again.
	parts := strings.Split(strings.TrimSuffix(strings.TrimSuffix(text, ":"), "(realloc)"), "-")
	numbers, limits := make([]uint64, len(parts)), []int{64, 32, 16}
	for i := 0; i < len(parts) && err == nil; i++ {
		numbers[i], err = strconv.ParseUint(parts[i], 0, limits[min(i, 2)])
	}
	switch {
	case err != nil || len(parts) > 3:
		return errors.New("expected a number, or an address such as 70-128-2")
	case len(parts) > 1 && (numbers[1] == 0 || numbers[1]%16 != 0):
		return fmt.Errorf("%d is no attribute type; if it is a sequence number, give the record alone", numbers[1])
	}
	*r = address{record: numbers[0], id: -1}
	if len(parts) > 1 {
		r.kind = uint32(numbers[1])
	}
	if len(parts) > 2 {
		r.id = int(numbers[2])
	}
	return nil
}

// fileFlags pick one file, by PATH[:STREAM] or by --record.
type fileFlags struct {
	cmd     *cobra.Command
	address address
	deleted bool
}

func (f *fileFlags) register(cmd *cobra.Command) {
	f.cmd = cmd
	cmd.Flags().Var(&f.address, "record", "take record `N` or Sleuth Kit's N-128-2, live or deleted, in place of PATH; :STREAM may follow")
	cmd.Flags().BoolVar(&f.deleted, "deleted", false, "take the deleted file at PATH, if there is one")
	cmd.Args = func(_ *cobra.Command, args []string) error {
		switch {
		case !f.byRecord():
			return arguments(0, "IMAGE", "PATH")(cmd, args)
		case len(args) > 1 && !strings.HasPrefix(args[1], ":"):
			return usagef("give PATH or --record, not both")
		case len(args) > 1 && f.address.kind != 0:
			return usagef("give :STREAM or an attribute's address, not both")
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
	twins  []uint64 // other deleted records that the path names
}

func (p pickedFile) streamPath(s *ntfs.Stream) string {
	if s.Name() == "" {
		return p.path
	}
	return p.path + ":" + s.Name()
}

// pick takes the arguments after IMAGE, and says what is amiss with the file's record.
func (a *app) pick(f *fileFlags, v *ntfs.Volume, args []string) (p pickedFile, err error) {
	if f.byRecord() {
		p, err = openAddress(v, f.address, strings.Join(args, ""))
	} else {
		p, err = openLiveOrDeleted(v, args[0], f.deleted)
		a.notePath(v, args[0], p)
	}
	if err != nil {
		return p, err
	}
	if p.twins != nil {
		a.say("%s: note: this is record %d; other deleted records %v had that path, and --record takes them", p.path, p.Record, p.twins)
	}
	if err := p.Err(); err != nil {
		a.incomplete = true
		a.say("%s: damaged: %v", p.path, err)
	}
	return p, nil
}

func openAddress(v *ntfs.Volume, at address, rest string) (p pickedFile, err error) {
	_, stream := ntfs.SplitStream(rest)
	if p, err = openRecord(v, at.record, stream); err != nil {
		return p, err
	}
	if p.path = p.Path(); at.kind != 0 {
		if p.stream, err = p.Attribute(at.kind, at.id); err != nil {
			return p, fmt.Errorf("%s: %w%s", p.path, err, streamsHint(p.File))
		}
	}
	return p, nil
}

func openLiveOrDeleted(v *ntfs.Volume, name string, deleted bool) (pickedFile, error) {
	file, stream := ntfs.SplitStream(name)
	if deleted {
		if entries, paths := v.LookupDeleted(file); entries != nil {
			p, err := openEntry(v, entries[0], paths[0], stream)
			for _, e := range entries[1:] {
				p.twins = append(p.twins, e.Record)
			}
			return p, err
		}
	}
	p, err := openPath(v, name)
	if !errors.As(err, new(*fs.PathError)) {
		return p, err
	}
	// The quotes or the percent signs may be the name's own.
	if literal, literalErr := openPath(v, "/"+name); literalErr == nil {
		return literal, nil
	}
	switch entries, _ := v.LookupDeleted(file); {
	case entries != nil:
		err = fmt.Errorf("%w, but a deleted one does: add --deleted", err)
	case strings.Contains(strings.ToLower(name), "harddiskvolumeshadowcopy"):
		err = fmt.Errorf("%w: give the path within the shadow copy, and choose that with --snapshot", err)
	case strings.Contains(file, "*") && !strings.Contains(name, "*"):
		err = fmt.Errorf("%w: put the user's name in place of the *", err)
	case strings.ContainsAny(file, "*?"):
		err = fmt.Errorf("%w: this command takes one file, and ls or extract a glob", err)
	}
	return p, err
}

func openPath(v *ntfs.Volume, name string) (pickedFile, error) {
	file, stream := ntfs.SplitStream(name)
	e, path, err := v.Lookup(file)
	if err != nil {
		return pickedFile{}, err
	}
	return openEntry(v, e, path, stream)
}

func openEntry(v *ntfs.Volume, e ntfs.Entry, path, stream string) (p pickedFile, err error) {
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
	if p.File, err = v.File(record); err != nil {
		return p, err
	}
	if p.stream, err = p.Stream(stream); err != nil {
		err = fmt.Errorf("%w%s", err, streamsHint(p.File))
	}
	return p, err
}

// streamsHint ends a message with the file's named streams, if it has any.
func streamsHint(f *ntfs.File) string {
	const most = 5
	var listed []string
	for _, s := range f.Streams() {
		if len(listed) == most {
			listed = append(listed, "and more, which stat lists")
			break
		}
		listed = append(listed, ":"+s.Name())
	}
	if listed == nil {
		return ""
	}
	return "; its named streams are " + strings.Join(listed, ", ")
}

// checkHasContent refuses folders and links, unless they hold data or a named stream was asked for.
func (p pickedFile) checkHasContent() error {
	if p.stream == p.Content() && p.Type != ntfs.TypeFile && p.Size == 0 {
		return fmt.Errorf("%s is %s%s", p.path, p.kind(), streamsHint(p.File))
	}
	return nil
}

// kind describes a folder or a link.
func (p pickedFile) kind() string {
	if p.Type == ntfs.TypeFolder {
		return "a folder"
	}
	target, err := p.Target()
	if err != nil {
		return fmt.Sprintf("a link whose target is lost (%v)", err)
	}
	return "a link to " + target
}
