package main

import (
	"cmp"
	"context"
	"path/filepath"
	"runtime"
	"time"

	"github.com/spf13/cobra"

	"github.com/ntfsz/ntfsz/fusefs"
)

// lingerAfterUnmount is how long programs that hold a detached mount are waited for.
const lingerAfterUnmount = time.Second

type mountFlags struct {
	image      imageFlags
	opts       fusefs.Options
	options    []string // of -o
	background bool
	fake       bool // as mount -f asks
	log        string
}

func mountCommand(a *app) *cobra.Command {
	var f mountFlags
	cmd := &cobra.Command{
		Use:   "mount IMAGE DIR",
		Short: "Mount an image read-only, with FUSE",
		Long: `Mount an image read-only on the folder DIR, and serve it until it is unmounted
or the program gets SIGINT or SIGTERM. Root needs no helper; other users need
fusermount3 (package fuse3), and macOS needs macFUSE.

FILE:STREAM opens a named stream. System files such as $MFT open even when they
are not listed. Extended attributes under user.ntfsz. give a file's algorithm,
record, creation time, owner and streams. A damaged range gives EIO, and its
cause is logged.

-o takes ntfs-3g's uid, gid, umask, fmask, dmask, allow_other and
show_sys_files, and any flag below without its dashes. With umask=022, programs
run and copies are writable.`,
		Example: `  ntfsz mount disk.E01 /mnt/evidence
  ntfsz mount disk.img mnt --partition 2 --deleted --background
  mount -t ntfsz -o uid=1000,umask=022,partition=2 disk.img /mnt/evidence`,
		Args: arguments(0, "IMAGE", "DIR"),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := f.applyOptions(cmd.Flags()); err != nil {
				return err
			}
			if f.fake {
				return nil
			}
			if f.background && !isBackgroundServer() {
				return a.startInBackground()
			}
			return a.mount(args[0], args[1], &f)
		},
	}
	flags := cmd.Flags()
	flags.BoolVar(&f.background, "background", false, "return once the mount is ready, and log to syslog")
	flags.StringVar(&f.log, "log", "", "append what is logged to `file`")
	flags.StringArrayVarP(&f.options, "options", "o", nil, "mount `options`, with commas between them")
	flags.BoolVar(&f.opts.AllowOther, "allow-other", false, "let other users into the mount")
	flags.BoolVar(&f.opts.Deleted, "deleted", false, "show deleted files under /$Deleted")
	flags.BoolVar(&f.opts.Streams, "streams", false, "list named streams, as FILE:STREAM")
	flags.BoolVar(&f.opts.System, "system", false, "list system files, such as $MFT")
	flags.BoolVar(&f.opts.Unindexed, "unindexed", false, "serve files that their folder's index lacks, however large the $MFT")
	flags.BoolVar(&f.opts.Salvage, "salvage", false, "give zeros for a damaged range in place of EIO; it is still logged")
	flags.BoolVar(&f.opts.PastInitialised, "past-initialised", false, "give what is stored past a file's initialised size, in place of zeros")
	flags.BoolVar(&f.fake, "fake", false, "check the options, and mount nothing")
	flags.Lookup("fake").Hidden = true
	f.image.register(cmd)
	return cmd
}

func (a *app) mount(image, dir string, f *mountFlags) error {
	ctx, stop := interruptible()
	defer stop()
	e, err := a.open(image, &f.image)
	if err != nil {
		return err
	}
	defer e.Close()
	log, err := a.openMountLog(f, e)
	if err != nil {
		return err
	}
	defer log.close()
	// Threads that wait for the kernel or the disk count against this for a while.
	runtime.GOMAXPROCS(runtime.GOMAXPROCS(0) + 6)
	source, _ := filepath.Abs(image)
	f.opts.Source, f.opts.Log = cmp.Or(source, image), func(err error) { log.say("%v", err) }
	server, err := fusefs.Mount(e.Volume(), dir, f.opts)
	if err != nil {
		return err
	}
	if f.opts.Deleted {
		a.say("note: a deleted file may hold another deleted file's data; 'ntfsz verify --deleted' says which")
	}
	if !f.background {
		a.say("ready: %s is mounted read-only on %s; Ctrl-C unmounts it", image, dir)
	} else if err := a.leaveTerminal(log, image, dir); err != nil {
		return cmp.Or(server.Unmount(), err)
	}
	if err := awaitUnmount(ctx, server); err != nil {
		return err
	}
	log.say("unmounted %s", dir)
	return nil
}

func awaitUnmount(ctx context.Context, server *fusefs.Server) error {
	select {
	case <-server.Done():
		return nil
	case <-ctx.Done():
	}
	if err := server.Unmount(); err != nil {
		return err
	}
	select {
	case <-server.Done():
	case <-time.After(lingerAfterUnmount):
	}
	return nil
}
