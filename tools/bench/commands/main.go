//go:build linux

// Command commands measures ntfsz beside Debian's NTFS tools, and prints a
// Markdown table. docs/performance.md gives the method. From the module, as root:
//
//	go run ./tools/bench/commands -inputs DIR [-only REGEXP] [-growth]
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"time"

	"github.com/ntfsz/ntfsz/internal/testkit/imagebuild"
)

var (
	inputs   = flag.String("inputs", "", "the `folder` in which input images are built and kept")
	tmpfs    = flag.String("tmpfs", "/dev/shm", "a `folder` on tmpfs, for output and mounts")
	only     = flag.String("only", "", "measure only the rows that match this `regexp`")
	pairs    = flag.Int("pairs", 5, "how many times each side runs; with 0, the inputs are only built")
	slowdisk = flag.String("slowdisk", "", "a `program` to use in place of tools/bench/slowdisk")
	growth   = flag.Bool("growth", false, "compare ntfsz with itself at ten times the files and the file size")
)

// scratch holds the program, the output and the mount point.
var scratch string

func check(err error) {
	if err != nil {
		panic(err) // so that deferred unmounts run
	}
}

// A side does the work once. If verify is set, it then checks its output.
type side func(verify bool) measurement

type measurement struct {
	time  time.Duration
	peak  int64 // resident bytes of the program or server
	seeks int   // of the slow disk
}

type row struct {
	work, peer   string
	images       []string
	theirs, ours side
	target       string
}

func main() {
	log.SetFlags(0)
	if flag.Parse(); *inputs == "" || flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}
	wanted, err := regexp.Compile(*only)
	check(err)
	check(os.MkdirAll(*inputs, 0o777))
	scratch, err = os.MkdirTemp(*tmpfs, "ntfsz-bench")
	check(err)
	defer os.RemoveAll(scratch)
	check(imagebuild.Build(program()))
	rows, heading := slices.Concat(peerRows(), slowRows()), "| work | peer | peer's time | our time | ratio | target | our peak memory |"
	if *growth {
		rows, heading = growthRows(), "| work | larger input | its time | smaller input's time | ratio | target | peak memory, larger / smaller |"
	}
	fmt.Println(heading + "\n|---|---|---|---|---|---|---|")
	for _, r := range rows {
		if !wanted.MatchString(r.work) {
			continue
		}
		for _, name := range r.images {
			build(name)
		}
		if *pairs > 0 {
			r.measure()
		}
	}
}

func program() string { return filepath.Join(scratch, "ntfsz") }

// measure runs each side once to check it and to warm the page cache, and then in turns.
func (r row) measure() {
	r.theirs(true)
	r.ours(true)
	var theirs, ours, ratios []float64
	var theirPeak, ourPeak int64
	var a, b measurement
	for range *pairs {
		a, b = r.theirs(false), r.ours(false)
		theirs, ours = append(theirs, a.time.Seconds()), append(ours, b.time.Seconds())
		ratios, theirPeak, ourPeak = append(ratios, a.time.Seconds()/b.time.Seconds()), max(theirPeak, a.peak), max(ourPeak, b.peak)
	}
	memory := fmt.Sprintf("%d MiB", ourPeak>>20)
	if *growth {
		memory = fmt.Sprintf("%d / %s", theirPeak>>20, memory)
	}
	fmt.Printf("| %s | %s | %s | %s | %.2fx | %s | %s |\n",
		r.work, r.peer, describe(theirs, a.seeks), describe(ours, b.seeks), median(ratios), r.target, memory)
}

func describe(times []float64, seeks int) string {
	if seeks > 0 {
		return fmt.Sprintf("%.3g s, %d seeks", median(times), seeks)
	}
	return fmt.Sprintf("%.3g s", median(times))
}

func median(values []float64) float64 {
	slices.Sort(values)
	return values[len(values)/2]
}
