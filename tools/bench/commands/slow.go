//go:build linux

package main

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"time"

	"github.com/ntfsz/ntfsz/evidence"
	"github.com/ntfsz/ntfsz/internal/testkit/imagebuild"
)

// slowName stands for the image that is on the slow disk just now.
const slowName = "slow.disk"

func slowMount() string { return filepath.Join(scratch, "slow") }

var slowdiskProgram = sync.OnceValue(func() string {
	if *slowdisk != "" {
		return *slowdisk
	}
	path := filepath.Join(scratch, "slowdisk")
	check(exec.Command("go", "build", "-o", path, "github.com/ntfsz/ntfsz/tools/bench/slowdisk").Run())
	return path
})

// onSlowDisk serves an image afresh for each run, so that none of it is cached.
func onSlowDisk(name string, work side, flags ...string) side {
	return func(verify bool) (m measurement) {
		check(os.MkdirAll(slowMount(), 0o777))
		var said bytes.Buffer
		server := exec.Command(slowdiskProgram(), append(flags, image(name), slowMount())...)
		server.Stdout = &said
		unmount, err := imagebuild.Serve(server, slowMount())
		check(err)
		defer func() {
			check(unmount())
			_, err := fmt.Sscan(said.String(), &m.seeks)
			check(err)
		}()
		return work(verify)
	}
}

// plainRead reads as many bytes as a volume has in use, from the start of the slow disk.
func plainRead(name string) side {
	return func(verify bool) measurement {
		return quiet("dd", "if="+image(slowName), "of=/dev/null", "bs=1M", fmt.Sprint("count=", usedBytes(name)>>20))(verify)
	}
}

// usedBytes leaves out $LogFile, which only verify reads.
func usedBytes(name string) (used int64) {
	e, err := evidence.Open(image(name), evidence.Options{})
	check(err)
	defer e.Close()
	used = e.Volume().Info().Size
	for free, err := range e.Volume().Unallocated() {
		check(err)
		used -= free.Length
	}
	log, err := e.Volume().OpenStream("$LogFile")
	check(err)
	return used - log.Stored()
}

func slowRows() []row {
	aged, disk := []string{"aged"}, image(slowName)
	uncached := func(name string, work side) side { return onSlowDisk(name, work, "-nocache") }
	extracting := extraction("aged", "files", program(), "extract", disk, "-o", output())
	read := uncached("aged", plainRead("aged"))
	tarOver := func(server ...string) side {
		return onSlowDisk("aged", mounted(slowName, func(dir, _ string, verify bool) time.Duration { return tarAll(dir, "aged", verify) }, server...))
	}
	return []row{
		{"slow disk: extract aged.img", "7-Zip", aged,
			onSlowDisk("aged", extraction("aged", "", "7zz", "x", "-bso0", "-bsp0", "-o"+output(), disk, "go")), onSlowDisk("aged", extracting), "3x, 96 MiB"},
		{"slow disk, no cache: extract aged.img", "a plain read", aged, read, uncached("aged", extracting), "0.4x, 96 MiB"},
		{"slow disk, no cache: verify aged.img", "a plain read", aged, read, uncached("aged", verifying(slowName)), "0.4x, 96 MiB"},
		{"slow disk, no cache: grep aged.img", "a plain read", aged, read, uncached("aged", searching(slowName, "ErrUnexpectedEOF")), "0.4x, 96 MiB"},
		{"slow disk, no cache: extract aged.E01", "a plain read of aged.img", []string{"aged.E01"}, read, uncached("aged.E01", extracting), ""},
		{"slow disk, no cache: extract unclean.img", "a plain read", []string{"unclean"}, read, uncached("unclean", extracting), "0.4x, 96 MiB"},
		{"slow disk, no cache: scan aged.img", "reading it with dd", aged, uncached("aged", reading(slowName)), uncached("aged", scanning(slowName)), "0.8x"},
		{"slow disk, mount: tar of aged.img", "lowntfs-3g", aged, tarOver("lowntfs-3g", "-o", "ro,no_detach"), tarOver(program(), "mount"), "1x"},
	}
}
