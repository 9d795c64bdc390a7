package main

import (
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/ntfsz/ntfsz/disk"
	"github.com/ntfsz/ntfsz/forensics"
	"github.com/ntfsz/ntfsz/ntfs"
)

// imageFlags pick the volume within IMAGE.
type imageFlags struct {
	cmd       *cobra.Command
	partition int
	offset    byteCount
	parents   []string
}

func (f *imageFlags) register(cmd *cobra.Command) {
	f.cmd = cmd
	cmd.Flags().IntVar(&f.partition, "partition", 0, "use partition `N` (default: the largest NTFS one)")
	cmd.Flags().Var(&f.offset, "offset", "use the volume that starts at this byte")
	cmd.Flags().StringArrayVar(&f.parents, "parent", nil, "`path` of a differencing image's parent, or of its folder (repeatable)")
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
func (e *evidence) bytes() *io.SectionReader {
	return io.NewSectionReader(e.image, e.partition.Offset, max(min(e.partition.Size, e.image.Size()-e.partition.Offset), 0))
}

func (e *evidence) provenance(args []string) forensics.Provenance {
	details := map[string]string{}
	for _, d := range e.image.Details() {
		details[d.Name] = d.Value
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
	image, err := disk.Open(path, disk.Options{Parents: flags.parents})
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
	if err = a.choosePartition(e, flags); err == nil {
		err = a.openVolume(e)
	}
	if err != nil {
		e.Close()
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return e, nil
}

// errNoVolume means that no partition holds NTFS.
var errNoVolume = errors.New("no partition holds NTFS")

func (a *app) choosePartition(e *evidence, flags *imageFlags) error {
	if offset := int64(flags.offset); flags.cmd.Flags().Changed("offset") {
		if offset >= e.image.Size() {
			return fmt.Errorf("offset %d lies past the image's %d bytes", offset, e.image.Size())
		}
		e.partition = disk.Partition{Offset: offset, Size: e.image.Size() - offset}
		return nil
	}
	partitions, err := e.image.Partitions()
	if err != nil {
		return err
	}
	volumes := 0
	for _, p := range partitions {
		if p.Number == flags.partition {
			e.partition = p
			return nil
		}
		if p.Content == disk.NTFS {
			if volumes++; volumes == 1 || p.Size > e.partition.Size {
				e.partition = p
			}
		}
	}
	switch {
	case flags.picksVolume():
		return fmt.Errorf("there is no partition %d; 'ntfsz info' lists them", flags.partition)
	case volumes > 1:
		a.say("%d NTFS volumes: using the largest, partition %d; --partition picks another", volumes, e.partition.Number)
	case volumes == 0 && len(partitions) > 0:
		return errNoVolume
	}
	return nil
}

func (a *app) openVolume(e *evidence) (err error) {
	r := e.bytes()
	if e.volume, err = ntfs.Open(r, r.Size()); errors.Is(err, ntfs.ErrNotNTFS) {
		content := disk.Identify(r, r.Size())
		return fmt.Errorf("%w but %s: %s", err, content, content.Advice())
	} else if err != nil {
		return err
	}
	for _, warning := range e.volume.Info().Warnings {
		a.say("warning: %s", warning)
	}
	return nil
}
