//go:build linux

// Command bitlocker measures export beside dislocker-file, and extraction from an
// AES-XTS-128 volume beside that from the plain one. It prints a Markdown table.
// From the module:
//
//	go run ./tools/bench/bitlocker -plain VOLUME -locked FILE
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"time"

	"github.com/ntfsz/ntfsz/internal/testkit/bitlockertest"
	"github.com/ntfsz/ntfsz/internal/testkit/imagebuild"
)

var (
	plain  = flag.String("plain", "", "a raw NTFS `volume`, such as the lznt1.img that tools/bench/commands builds")
	locked = flag.String("locked", "", "the `file` in which its encrypted copy is built and kept")
	tmpfs  = flag.String("tmpfs", "/dev/shm", "a `folder` on tmpfs, for output")
	pairs  = flag.Int("pairs", 5, "how many times each side runs; with 0, the input is only built")
)

// A row times two commands that each take the path of their output last.
type row struct {
	work, target  string
	first, second []string
	compared      string // within the output
}

func main() {
	log.SetFlags(0)
	if flag.Parse(); *plain == "" || *locked == "" || flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

func run() error {
	scratch, err := os.MkdirTemp(*tmpfs, "ntfsz-bench")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	ntfsz, bek, saved := filepath.Join(scratch, "ntfsz"), filepath.Join(scratch, "key.bek"), filepath.Join(scratch, "key.txt")
	for _, err := range []error{
		buildLocked(), imagebuild.Build(ntfsz),
		os.WriteFile(bek, bitlockertest.BEK(), 0o600), os.WriteFile(saved, bitlockertest.RecoveryFile(bitlockertest.Recovery), 0o600),
	} {
		if err != nil {
			return err
		}
	}
	if *pairs == 0 {
		return nil
	}
	ours := func(command, key string) []string { return []string{ntfsz, command, *locked, "--key-file", key, "-o"} }
	dislocker := func(key string) []string { return []string{"dislocker-file", "-V", *locked, key, "--"} }
	extractPlain := []string{ntfsz, "extract", *plain, "-o"}
	fmt.Println("| first / second | first's time | second's time | ratio | target |\n|---|---|---|---|---|")
	for _, r := range []row{
		{"dislocker-file / export, with a .BEK", "at least 4x", dislocker("-f" + bek), ours("export", bek), ""},
		{"the same, with a recovery password", "at least 4x", dislocker("-p" + bitlockertest.Recovery), ours("export", saved), ""},
		{"extract, locked / plain, with a .BEK", "at most 1.25x", ours("extract", bek), extractPlain, "files"},
		{"the same, with a recovery password", "at most 1.25x", ours("extract", saved), extractPlain, "files"},
	} {
		if err := r.measure(scratch); err != nil {
			return err
		}
	}
	return nil
}

func buildLocked() error {
	if _, err := os.Stat(*locked); err == nil {
		return nil
	}
	volume, err := os.ReadFile(*plain)
	if err != nil {
		return err
	}
	return os.WriteFile(*locked, bitlockertest.Encrypt(volume, bitlockertest.Options{}).Bytes, 0o666)
}

// measure runs each side once, to warm the page cache and to see that they agree, and then in turns.
func (r row) measure(scratch string) error {
	outputs := [2]string{filepath.Join(scratch, "first"), filepath.Join(scratch, "second")}
	var times [2][]float64
	var ratios []float64
	for pair := -1; pair < *pairs; pair++ {
		var took [2]float64
		for side, command := range [][]string{r.first, r.second} {
			if err := os.RemoveAll(outputs[side]); err != nil {
				return err
			}
			start := time.Now()
			if err := execute(append(slices.Clip(command), outputs[side])...); err != nil {
				return err
			}
			took[side] = time.Since(start).Seconds()
		}
		if pair >= 0 {
			times[0], times[1], ratios = append(times[0], took[0]), append(times[1], took[1]), append(ratios, took[0]/took[1])
		} else if err := execute("diff", "-rq", filepath.Join(outputs[0], r.compared), filepath.Join(outputs[1], r.compared)); err != nil {
			return err
		}
	}
	fmt.Printf("| %s | %.3g s | %.3g s | %.2fx | %s |\n", r.work, median(times[0]), median(times[1]), median(ratios), r.target)
	return nil
}

func execute(command ...string) error {
	if said, err := exec.Command(command[0], command[1:]...).CombinedOutput(); err != nil {
		return fmt.Errorf("%q: %w: %.500s", command, err, said)
	}
	return nil
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }
