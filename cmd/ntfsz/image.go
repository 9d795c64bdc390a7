package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ntfsz/ntfsz/disk"
	"github.com/ntfsz/ntfsz/forensics"
	"github.com/ntfsz/ntfsz/ntfs"
)

// partitionsProbed bounds the work and the messages for a table full of junk.
const partitionsProbed = 16

// imageFlags pick the volume within IMAGE.
type imageFlags struct {
	cmd       *cobra.Command
	partition int
	offset    byteCount
	options   disk.Options
}

func (f *imageFlags) register(cmd *cobra.Command) {
	f.cmd = cmd
	cmd.Flags().IntVar(&f.partition, "partition", 0, "use partition `N` (default: the largest NTFS one)")
	cmd.Flags().Var(&f.offset, "offset", "use the volume that starts at this byte")
	cmd.Flags().StringArrayVar(&f.options.Parents, "parent", nil, "`path` of a differencing image's parent, or of a folder of parents and extents (repeatable)")
	cmd.Flags().BoolVar(&f.options.Raw, "as-raw", false, "take IMAGE as one raw file, whatever its name and first bytes")
}

func (f *imageFlags) picksVolume() bool {
	return f.cmd.Flags().Changed("partition") || f.cmd.Flags().Changed("offset")
}

// evidence is an open image, and the volume chosen in it.
type evidence struct {
	path      string
	image     *disk.Image
	partition disk.Partition // Number is 0 if the volume is in no table
	volume    *ntfs.Volume
}

func (e *evidence) Close() error { return e.image.Close() }

// bytes returns the chosen part of the image.
func (e *evidence) bytes() *io.SectionReader { return e.section(e.partition) }

func (e *evidence) section(p disk.Partition) *io.SectionReader {
	return io.NewSectionReader(e.image, p.Offset, max(min(p.Size, e.image.Size()-p.Offset), 0))
}

func (e *evidence) provenance(args []string) forensics.Provenance {
	details := map[string]string{}
	for _, d := range e.image.Details() {
		details[d.Name] = d.Value
	}
	for i, warning := range e.image.Warnings() {
		details[fmt.Sprintf("Warning %d", i+1)] = warning
	}
	return forensics.Provenance{
		Version: version(), Command: append([]string{"ntfsz"}, args...),
		Image: forensics.ImageSource{
			Path: e.path, Format: e.image.Format(), Size: e.image.Size(),
			Partition: e.partition.Number, Offset: e.partition.Offset, Details: details,
		},
	}
}

// openImage opens the container alone, and prints its warnings.
func (a *app) openImage(path string, flags *imageFlags) (*evidence, error) {
	if flags.cmd.Flags().Changed("partition") && flags.cmd.Flags().Changed("offset") {
		return nil, usagef("give --partition or --offset, not both")
	}
	image, err := disk.Open(path, flags.options)
	if err != nil {
		return nil, err
	}
	for _, warning := range image.Warnings() {
		a.say("warning: %s", warning)
	}
	return &evidence{path: path, image: image, partition: disk.Partition{Size: image.Size()}}, nil
}

// open opens the image and its volume, and prints their warnings.
func (a *app) open(path string, flags *imageFlags) (*evidence, error) {
	e, err := a.openImage(path, flags)
	if err != nil {
		return nil, err
	}
	if err := a.chooseVolume(e, flags); err != nil {
		e.Close()
		return nil, err
	}
	return e, nil
}

func (a *app) chooseVolume(e *evidence, flags *imageFlags) error {
	err := a.choosePartition(e, flags)
	if err == nil {
		err = a.openVolume(e)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", e.path, err)
	}
	return nil
}

// choosePartition leaves e on the whole image if that has no partitions, or if it fails.
func (a *app) choosePartition(e *evidence, flags *imageFlags) error {
	partitions, err := e.image.Partitions()
	switch {
	case flags.cmd.Flags().Changed("offset"):
		return a.chooseOffset(e, partitions, int64(flags.offset))
	case err != nil && (flags.picksVolume() || !e.opens(e.partition)):
		return fmt.Errorf("%w\nif you know where the volume starts, give its --offset", err)
	case flags.picksVolume():
		return e.chooseNumber(partitions, flags.partition)
	case len(partitions) > 0:
		return a.chooseLargest(e, partitions)
	}
	return nil
}

func (a *app) chooseOffset(e *evidence, partitions []disk.Partition, offset int64) error {
	if offset >= e.image.Size() {
		return fmt.Errorf("offset %d lies past the image's %d bytes", offset, e.image.Size())
	}
	e.partition = disk.Partition{Offset: offset, Size: e.image.Size() - offset}
	for _, p := range partitions {
		switch {
		case p.Content == disk.DynamicDisk && offset >= p.Offset && offset-p.Offset < p.Size:
			a.say("warning: this is a dynamic disk; if the volume is striped, spanned or extended, what is read will be wrong")
		case p.Offset == offset && !e.opens(e.partition):
			e.partition = p // its end is where the backup boot sector is
		}
	}
	return nil
}

func (e *evidence) chooseNumber(partitions []disk.Partition, number int) error {
	i := slices.IndexFunc(partitions, func(p disk.Partition) bool { return p.Number == number })
	switch {
	case len(partitions) == 0:
		return errors.New("the image has no partition table: leave out --partition")
	case i < 0:
		return fmt.Errorf("there is no partition %d; 'ntfsz info' lists them", number)
	case partitions[i].Content == disk.DynamicDisk: // it may open, and be one stripe of the volume
		return errors.New(e.unreadable(partitions[i]))
	}
	e.partition = partitions[i]
	return nil
}

func (a *app) chooseLargest(e *evidence, partitions []disk.Partition) error {
	var volumes, others []disk.Partition
	for i, p := range partitions {
		// Package ntfs looks harder for a backup boot sector than Identify does.
		if p.Content == disk.NTFS || p.Content == disk.Unknown && i < partitionsProbed && e.opens(p) {
			volumes = append(volumes, p)
		} else {
			others = append(others, p)
		}
	}
	if len(volumes) == 0 {
		lines := []string{"no partition holds NTFS"}
		for _, p := range others[:min(len(others), partitionsProbed)] {
			lines = append(lines, e.unreadable(p))
		}
		return errors.New(strings.Join(lines, "\n"))
	}
	e.partition = slices.MaxFunc(volumes, func(p, q disk.Partition) int { return cmp.Compare(p.Size, q.Size) })
	if len(volumes) > 1 {
		a.say("%d NTFS volumes: using the largest, partition %d; --partition picks another", len(volumes), e.partition.Number)
	}
	// Beside an encrypted system volume, the largest NTFS one is the recovery partition.
	for _, p := range others {
		if p.Content == disk.BitLocker || p.Size > e.partition.Size {
			a.say("using partition %d; %s", e.partition.Number, e.unreadable(p))
		}
	}
	return nil
}

// opens reports whether p holds a volume that can be opened.
func (e *evidence) opens(p disk.Partition) bool {
	r := e.section(p)
	_, err := ntfs.Open(r, r.Size())
	return err == nil
}

// unreadable says what a partition, or the image, holds in place of NTFS, and what to do.
func (e *evidence) unreadable(p disk.Partition) string {
	subject := "this"
	if p.Number != 0 {
		subject = fmt.Sprintf("partition %d", p.Number)
	}
	if p.Content != disk.Unknown {
		return fmt.Sprintf("%s is %s: %s", subject, p.Content, p.Content.Advice())
	}
	switch _, err := e.image.ReadAt(make([]byte, 1), p.Offset); {
	case errors.Is(err, io.EOF):
		return subject + " starts past the end of the image, which is cut short"
	case err != nil:
		return fmt.Sprintf("%s cannot be read: %v", subject, err)
	}
	return fmt.Sprintf("%s is not an NTFS volume, nor anything else that is known: %s", subject, p.Content.Advice())
}

func (a *app) openVolume(e *evidence) (err error) {
	r := e.bytes()
	if e.volume, err = ntfs.Open(r, r.Size()); errors.Is(err, ntfs.ErrNotNTFS) {
		p := e.partition
		if p.Content = disk.Identify(r, r.Size()); p.Content.Advice() != "" {
			return errors.New(e.unreadable(p))
		}
		return fmt.Errorf("this looks like %s, but is too damaged to open: %w", p.Content, err)
	} else if err != nil {
		return err
	}
	for _, warning := range e.volume.Info().Warnings {
		a.say("warning: %s", warning)
	}
	return nil
}
