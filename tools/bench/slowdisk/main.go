//go:build linux

// Command slowdisk shows an image as DIR/disk, at the speed of a USB hard disk:
//
//	slowdisk [-nocache] IMAGE DIR
//
// It runs until DIR is unmounted, and then prints the number of seeks.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"os"
	"sync"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"
)

const (
	bytesPerMicrosecond = 150
	seekTime            = 8 * time.Millisecond
	// buffered is how much of what has just passed the head the drive still has.
	buffered = 1 << 20
	// grace is how long the drive reads on by itself, waiting for the next request.
	grace = 2 * time.Millisecond
)

// A head serves requests one after another.
type head struct {
	mu             sync.Mutex
	landed, at     int64 // it has passed over the range between since its last seek
	busyUntil      time.Time
	seeks, fetched int64
}

func passing(bytes int64) time.Duration {
	return time.Duration(max(bytes, 0)) * time.Microsecond / bytesPerMicrosecond
}

// serve returns how long it will be until the range is read.
func (h *head) serve(from, to int64) time.Duration {
	h.mu.Lock()
	defer h.mu.Unlock()
	start := time.Now().Add(-grace)
	if h.busyUntil.After(start) {
		start = h.busyUntil
	}
	if behind := from < h.landed || from < h.at-buffered; behind || passing(from-h.at) > seekTime {
		h.landed, h.at, h.seeks, start = from, from, h.seeks+1, start.Add(seekTime)
	}
	h.busyUntil, h.at, h.fetched = start.Add(passing(to-h.at)), max(h.at, to), h.fetched+to-from
	return time.Until(h.busyUntil)
}

type folder struct {
	fs.Inode
	disk *disk
}

func (f *folder) OnAdd(ctx context.Context) {
	f.AddChild("disk", f.NewPersistentInode(ctx, f.disk, fs.StableAttr{}), false)
}

type disk struct {
	fs.Inode
	head
	image     *os.File
	openFlags uint32
}

func (d *disk) Getattr(_ context.Context, _ fs.FileHandle, out *fuse.AttrOut) syscall.Errno {
	var st syscall.Stat_t
	err := syscall.Fstat(int(d.image.Fd()), &st)
	out.FromStat(&st)
	return fs.ToErrno(err)
}

var _ fs.NodeOpener = (*disk)(nil)

func (d *disk) Open(context.Context, uint32) (fs.FileHandle, uint32, syscall.Errno) {
	return nil, d.openFlags, fs.OK
}

func (d *disk) Read(_ context.Context, _ fs.FileHandle, p []byte, off int64) (fuse.ReadResult, syscall.Errno) {
	// Sleeping for less than this takes longer; the next request waits for it.
	if wait := d.serve(off, off+int64(len(p))); wait > grace/2 {
		time.Sleep(wait)
	}
	return fuse.ReadResultFd(d.image.Fd(), off, len(p)), fs.OK
}

func main() {
	log.SetFlags(0)
	noCache := flag.Bool("nocache", false, "keep the kernel from caching or reading ahead, as for an image far larger than memory")
	if flag.Parse(); flag.NArg() != 2 {
		log.Fatal("usage: slowdisk [-nocache] IMAGE DIR")
	}
	image, err := os.Open(flag.Arg(0))
	if err != nil {
		log.Fatal(err)
	}
	d := &disk{image: image, openFlags: fuse.FOPEN_KEEP_CACHE}
	if *noCache {
		d.openFlags = fuse.FOPEN_DIRECT_IO
	}
	opts := &fs.Options{AttrTimeout: new(time.Hour), EntryTimeout: new(time.Hour)}
	opts.DirectMount, opts.MaxWrite, opts.Options = true, 1<<20, []string{"ro"}
	server, err := fs.Mount(flag.Arg(1), &folder{disk: d}, opts)
	if err != nil {
		log.Fatal(err)
	}
	server.Wait()
	fmt.Printf("%d seeks, %d MiB\n", d.seeks, d.fetched>>20)
}
