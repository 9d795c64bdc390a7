package main

import (
	"path/filepath"
	"runtime"
	"time"

	"github.com/spf13/cobra"

	"github.com/ntfsz/ntfsz/fusefs"
)

// lingerAfterUnmount is how long programs that hold a detached mount are waited for.
const lingerAfterUnmount = time.Second

func mountCommand(a *app) *cobra.Command {
	var (
		image imageFlags
		opts  fusefs.Options
	)
	cmd := &cobra.Command{
		Use:   "mount IMAGE DIR",
		Short: "Mount an image read-only, with FUSE",
		Long: `Mount an image read-only on the folder DIR, and serve it until it is unmounted
or the program gets SIGINT or SIGTERM. Root needs no helper; other users need
fusermount3 (package fuse3), and macOS needs macFUSE.

FILE:STREAM opens a named stream. System files such as $MFT open but are not
listed. Extended attributes under user.ntfsz. give a file's algorithm, record,
creation time and streams. A damaged range gives EIO, and its cause is logged.`,
		Example: `  ntfsz mount disk.E01 /mnt/evidence
  ntfsz mount disk.img mnt --partition 2 --salvage &`,
		Args: arguments(0, "IMAGE", "DIR"),
		RunE: func(_ *cobra.Command, args []string) error {
			ctx, stop := interruptible()
			defer stop()
			e, err := a.open(args[0], &image)
			if err != nil {
				return err
			}
			defer e.Close()
			// Threads that wait for the kernel's next request count against this for a while.
			runtime.GOMAXPROCS(runtime.GOMAXPROCS(0) + 6)
			opts.Source, _ = filepath.Abs(args[0])
			opts.Log = func(err error) { a.say("%v", err) }
			server, err := fusefs.Mount(e.Volume(), args[1], opts)
			if err != nil {
				return err
			}
			a.say("ready: %s is mounted read-only on %s; Ctrl-C unmounts it", args[0], args[1])
			select {
			case <-server.Done():
			case <-ctx.Done():
				if err := server.Unmount(); err != nil {
					return err
				}
				select {
				case <-server.Done():
				case <-time.After(lingerAfterUnmount):
				}
			}
			a.say("unmounted %s", args[1])
			return nil
		},
	}
	cmd.Flags().BoolVar(&opts.Salvage, "salvage", false, "give zeros for a damaged range in place of EIO; it is still logged")
	cmd.Flags().BoolVar(&opts.AllowOther, "allow-other", false, "let other users into the mount")
	image.register(cmd)
	return cmd
}
