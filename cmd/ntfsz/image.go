package main

import (
	"errors"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/ntfsz/ntfsz/evidence"
	"github.com/ntfsz/ntfsz/forensics"
)

// imageFlags pick the volume within IMAGE.
type imageFlags struct {
	set     *pflag.FlagSet
	offset  byteCount
	options evidence.Options
	unasked bool // no password is asked for
}

func (f *imageFlags) register(cmd *cobra.Command) {
	f.set = pflag.NewFlagSet("volume", pflag.ContinueOnError)
	f.set.IntVar(&f.options.Partition, "partition", 0, "use partition `N` (default: the largest NTFS one)")
	f.set.Var(&f.offset, "offset", "use the volume that starts at this byte")
	f.set.StringArrayVar(&f.options.Parents, "parent", nil, "`path` of a differencing image's parent, or of a folder of parents and extents (repeatable)")
	f.set.BoolVar(&f.options.AsRaw, "as-raw", false, "take IMAGE as one raw file, whatever its name and first bytes")
	f.set.StringVar(&f.options.Map, "map", "", "GNU ddrescue's `mapfile` of IMAGE: what it does not mark as finished is unreadable")
	f.registerKeys()
	f.registerSnapshots()
	f.registerRescue()
	addSection(cmd, volumeSection, f.set)
}

func (f *imageFlags) picksVolume() bool {
	return f.set.Changed("partition") || f.set.Changed("offset") || f.options.Snapshot != 0
}

// openImage opens the container alone, and prints its warnings.
func (a *app) openImage(path string, flags *imageFlags) (*evidence.Evidence, error) {
	opts := flags.options
	switch {
	case flags.set.Changed("partition") && flags.set.Changed("offset"):
		return nil, usagef("give --partition or --offset, not both")
	case flags.set.Changed("partition") && opts.Partition == 0:
		return nil, errors.New("there is no partition 0; 'ntfsz info' lists them")
	case flags.set.Changed("offset"):
		opts.Offset = new(int64(flags.offset))
	}
	opts.Log = func(line string) { a.say("%s", line) }
	a.offerKeys(&opts, !flags.unasked)
	a.watchScan(&opts)
	return evidence.OpenImage(path, opts)
}

// open opens the image and its volume, and prints their warnings.
func (a *app) open(path string, flags *imageFlags) (*evidence.Evidence, error) {
	defer nothingToTidy()()
	e, err := a.openImage(path, flags)
	if err != nil {
		return nil, err
	}
	if err := e.OpenVolume(); err != nil {
		e.Close()
		return nil, err
	}
	a.warnOfUnusedPassword(e)
	a.bareMFT = e.Volume().Info().BareMFT
	return e, nil
}

func (a *app) provenance(e *evidence.Evidence) forensics.Provenance {
	return forensics.Provenance{Version: version(), Command: append([]string{"ntfsz"}, a.args...), Image: forensics.ImageSource(e.Provenance())}
}
