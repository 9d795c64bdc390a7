//go:build linux || darwin

package fusefs

import (
	"slices"
	"strings"
	"sync"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/ntfsz/ntfsz/ntfs"
)

// A program that copies or hashes a tree waits for one small file after
// another, while the other cores idle. The kernel reads ahead only within a
// file, so once files are being read in the order of their listings, the
// prefetcher puts the next ones into the kernel's cache.
const (
	largestPrefetch = 256 << 10 // the kernel's own read-ahead serves larger files
	prefetchFiles   = 128       // for each sign of a sweep
	prefetchFolders = 16        // that are taken to be part of a sweep without a new sign
	sweepSigns      = 3         // reads that make a sweep
)

type prefetcher struct {
	fs     *fileSystem
	server *fuse.Server

	mu      sync.Mutex
	signs   int
	folders int            // still to prefetch as they are listed
	pending [][]ntfs.Entry // the innermost folder last
	running bool
	worker  sync.WaitGroup
}

// sawRead is told when the kernel asks for the start of a file.
func (p *prefetcher) sawRead(file *ntfs.File) {
	var rest []ntfs.Entry
	for _, name := range file.Names() {
		entries, _ := p.fs.listings.Get(name.Parent)
		if i, found := slices.BinarySearchFunc(entries, name.ExactName, func(e ntfs.Entry, name string) int {
			return strings.Compare(e.Name, name)
		}); found {
			rest = entries[i:]
		}
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if rest == nil {
		p.signs, p.folders, p.pending = 0, 0, nil
	} else if p.signs++; p.signs >= sweepSigns {
		p.folders = prefetchFolders
		// The reader is about to ask for the very next one itself.
		p.want(rest[min(2, len(rest)):])
	}
}

// sawListing is told when the kernel has all of a folder's entries.
func (p *prefetcher) sawListing(entries []ntfs.Entry) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.folders > 0 {
		p.folders--
		p.want(entries)
	}
}

// want replaces what is pending of the same folder.
func (p *prefetcher) want(entries []ntfs.Entry) {
	if len(entries) == 0 {
		return
	}
	p.pending = slices.DeleteFunc(p.pending, func(other []ntfs.Entry) bool { return other[0].Parent == entries[0].Parent })
	p.pending = append(p.pending[max(len(p.pending)-prefetchFolders, 0):], entries[:min(len(entries), prefetchFiles)])
	if !p.running {
		p.running = true
		p.worker.Go(p.run)
	}
}

func (p *prefetcher) next() *ntfs.Entry {
	p.mu.Lock()
	defer p.mu.Unlock()
	last := len(p.pending) - 1
	if p.running = last >= 0; !p.running {
		return nil
	}
	e := &p.pending[last][0]
	if p.pending[last] = p.pending[last][1:]; len(p.pending[last]) == 0 {
		p.pending = p.pending[:last]
	}
	return e
}

var prefetchBuffers = sync.Pool{New: func() any { return new([largestPrefetch]byte) }}

func (p *prefetcher) run() {
	buffer := prefetchBuffers.Get().(*[largestPrefetch]byte)
	defer prefetchBuffers.Put(buffer)
	for e := p.next(); e != nil; e = p.next() {
		if e.Type != ntfs.TypeFile || e.Err != nil || e.Size == 0 || e.Size > largestPrefetch {
			continue
		}
		// Damage is left for a real read to meet and report.
		if file, err := p.fs.vol.File(e.Record); err == nil {
			if _, err := file.Content().ReadAt(buffer[:e.Size], 0); err == nil {
				p.server.InodeNotifyStoreCache(p.fs.nodeID(&node{Entry: *e}), 0, buffer[:e.Size])
			}
		}
	}
}

// stop returns once the volume is no longer read.
func (p *prefetcher) stop() {
	p.mu.Lock()
	p.pending = nil
	p.mu.Unlock()
	p.worker.Wait()
}
