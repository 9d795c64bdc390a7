// Command ntfsz mounts NTFS images read-only, extracts their files and lists
// how each is compressed. Run "ntfsz help" for its commands.
package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/ntfsz/ntfsz/forensics"
)

const (
	exitOK         = 0
	exitFailed     = 1
	exitUsage      = 2
	exitIncomplete = 3
)

// releaseVersion is set by the release build.
var releaseVersion string

type command func(*app) *cobra.Command

// A commandGroup is a heading of the help.
type commandGroup struct {
	title    string
	commands []command
}

// commandGroups are listed in this order. A build tag may add to them.
var commandGroups = []commandGroup{
	{"Look at an image:", []command{
		infoCommand,
		lsCommand,
		statCommand,
		tableCommand,
		journalCommand,
		snapshotsCommand,
	}},
	{"Get files out:", []command{
		catCommand,
		extractCommand,
		triageCommand,
		mountCommand,
		exportCommand,
	}},
	{"Check and search:", []command{
		verifyCommand,
		hashCommand,
		grepCommand,
		carveCommand,
	}},
	{"Use a codec on its own:", []command{
		codecsCommand,
		compressCommand,
		decompressCommand,
	}},
}

// An app is one run of the program.
type app struct {
	stdin          io.Reader
	stdout, stderr io.Writer
	args           []string
	progress       *progress
	// incomplete means that damaged or absent data has been named.
	incomplete bool
	unchecked  int64 // files that read whole, but may have been written over
	// bareMFT means that most content is absent, which is said once.
	bareMFT bool
	said    map[string]bool // causes that were given in full
}

// A usageError is a command line that makes no sense.
type usageError struct{ error }

func usagef(format string, operands ...any) error { return usageError{fmt.Errorf(format, operands...)} }

// errQuiet fails a run that has already said all there is to say.
var errQuiet = errors.New("failed")

func main() {
	a := &app{stdin: os.Stdin, stdout: os.Stdout, stderr: os.Stderr, args: commandLine(os.Args)}
	a.watchSignals()
	os.Exit(a.run())
}

func (a *app) run() int {
	root := a.rootCommand()
	parsed := false
	root.PersistentPreRun = func(*cobra.Command, []string) { parsed = true }
	cmd, err := root.ExecuteC()
	switch {
	case err == nil && a.incomplete:
		return exitIncomplete
	case err == nil || isClosedPipe(err):
		return exitOK
	case !parsed || errors.As(err, new(usageError)) || errors.Is(err, forensics.ErrBadPattern):
		a.complain(err)
		fmt.Fprintf(a.stderr, "Run '%s --help' for usage.\n", cmd.CommandPath())
		return exitUsage
	case !errors.Is(err, errQuiet):
		a.complain(err)
	}
	return exitFailed
}

func (a *app) rootCommand() *cobra.Command {
	cobra.EnableCommandSorting = false
	root := &cobra.Command{
		Use:   "ntfsz",
		Short: "Read compressed NTFS images exactly",
		Long: `ntfsz mounts NTFS images read-only, extracts their files and lists how each is
compressed. It reads NTFS compression (LZNT1) and Windows' system compression
(WOF: Xpress and LZX). Data that is damaged or absent is named, with its cause.

IMAGE is a volume, a disk, a block device, or an E01, VHD, VHDX, VMDK, QCOW2 or
split raw image; where only metadata is needed, a bare $MFT too. It is only ever
opened read-only.

Exit status: 0 all done; 1 failed (for grep, no match); 2 wrong usage;
3 finished, but some data was damaged or unavailable.`,
		Example: `  ntfsz table disk.E01 --summary
  ntfsz extract disk.E01 'Users/**/*.docx' -o out
  ntfsz mount disk.E01 /mnt/evidence`,
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetArgs(a.args)
	root.SetIn(a.stdin)
	root.SetOut(a.stdout)
	root.SetErr(a.stderr)
	root.SetUsageFunc(writeUsage)
	for _, group := range commandGroups {
		root.AddGroup(&cobra.Group{ID: group.title, Title: group.title})
		for _, command := range group.commands {
			cmd := command(a)
			cmd.GroupID, cmd.Flags().SortFlags = group.title, false
			root.AddCommand(cmd)
		}
	}
	return root
}

func version() string {
	if releaseVersion != "" {
		return releaseVersion
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
}

// arguments checks that the named arguments are there, and at most optional
// more; -1 allows any number.
func arguments(optional int, required ...string) cobra.PositionalArgs {
	return func(_ *cobra.Command, args []string) error {
		switch most := len(required) + optional; {
		case len(args) < len(required):
			return usagef("%s is missing", required[len(args)])
		case optional >= 0 && len(args) > most:
			return usagef("unexpected argument %q", args[most])
		}
		return nil
	}
}
