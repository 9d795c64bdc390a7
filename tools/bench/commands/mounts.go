//go:build linux

package main

import (
	"archive/tar"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/ntfsz/ntfsz/internal/testkit/imagebuild"
)

// mountWork is what is timed in the mount of an image.
type mountWork func(dir, name string, verify bool) time.Duration

// mounted makes a fresh mount for each run. With no work, mounting is what is timed.
func mounted(name string, work mountWork, server ...string) side {
	return func(verify bool) measurement {
		dir := filepath.Join(scratch, "mount")
		check(os.MkdirAll(dir, 0o777))
		cmd := exec.Command(server[0], append(server[1:], image(name), dir)...)
		start := time.Now()
		unmount, err := imagebuild.Serve(cmd, dir)
		check(err)
		defer func() { check(unmount()) }()
		m := measurement{time: time.Since(start)}
		if work != nil {
			m.time = work(dir, name, verify)
		}
		status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", cmd.Process.Pid))
		_, peak, _ := strings.Cut(string(status), "VmHWM:")
		_, scanErr := fmt.Sscan(peak, &m.peak)
		check(errors.Join(err, scanErr))
		m.peak <<= 10
		return m
	}
}

func readBig(dir, name string, verify bool) time.Duration {
	return catting(name, "dd", "if="+filepath.Join(dir, bigFile), "bs=1M")(verify).time
}

// randomReadsSum is what the peer's reads gave, to which ours are held.
var randomReadsSum string

func readRandomly(dir, _ string, _ bool) time.Duration {
	const count, size = 5000, 4096
	f, err := os.Open(filepath.Join(dir, bigFile))
	check(err)
	defer f.Close()
	random, pages := rand.New(rand.NewPCG(1, 1)), make([]byte, count*size)
	clear(pages) // so that their faults are not timed
	start := time.Now()
	for i := range count {
		_, err := f.ReadAt(pages[i*size:][:size], random.Int64N(1<<30/size)*size)
		check(err)
	}
	elapsed, sum := time.Since(start), fmt.Sprint(sha256.Sum256(pages))
	expect(randomReadsSum == "" || sum == randomReadsSum, "the two sides differ", []string{"random reads"})
	randomReadsSum = sum
	return elapsed
}

// tarAll writes to tmpfs, since tar reads no content for an archive on /dev/null.
func tarAll(dir, name string, verify bool) time.Duration {
	defer os.Remove(output())
	command := []string{"tar", "-cf", output(), "go"}
	elapsed := timed(dir, nil, command...).time
	if !verify {
		return elapsed
	}
	f, err := os.Open(output())
	check(err)
	defer f.Close()
	want, archive := sums(name), tar.NewReader(f)
	for header, err := archive.Next(); err == nil; header, err = archive.Next() {
		if content, _ := io.ReadAll(archive); fmt.Sprintf("%x", sha256.Sum256(content)) == want[header.Name] {
			delete(want, header.Name)
		}
	}
	expect(len(want) == 0, fmt.Sprint(len(want), " files are wrong"), command)
	return elapsed
}

func findAll(dir, name string, verify bool) time.Duration {
	return listingIn(dir, name, verify, "find", ".", "-printf", `%s %p\n`).time
}
