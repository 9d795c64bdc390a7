// Command decoders measures our decoders beside libfwnt and wimlib, and prints
// rows for a Markdown table. It needs gcc, libfwnt, libwim and ntfs-3g's tools.
//
// The input is an even sample of the Go toolchain's tree, compressed by ntfs-3g
// (LZNT1), by wimlib (Xpress Huffman and LZX) or, for want of another encoder,
// by us (plain Xpress). Both sides' output is checked first. Then they take turns
// to decode all of it on one thread, into one buffer of the exact size. A row has
// the median speeds, and the median of the pairs' ratios.
package main

import (
	"bytes"
	"cmp"
	"flag"
	"fmt"
	"log"
	"os"
	"regexp"
	"runtime"
	"slices"
	"time"

	"github.com/ntfsz/ntfsz/internal/lz"
	"github.com/ntfsz/ntfsz/internal/testkit/peers"
	"github.com/ntfsz/ntfsz/lznt1"
	"github.com/ntfsz/ntfsz/lzx"
	"github.com/ntfsz/ntfsz/xpress"
)

type decompress func(dst, src []byte) (int, error)

type row struct {
	work   string
	input  input
	peer   peers.Codec
	ours   decompress
	pureGo bool
	target float64
}

func rows() []row {
	all := []row{
		{"LZNT1 decode, 64 KiB units", lznt1Input, peers.FwntLZNT1, lznt1.Decompress, false, 3.5},
		{"LZNT1 decode, 64 KiB units, a call for each chunk", lznt1Input, peers.FwntLZNT1, lznt1ByChunk, false, 3.5},
		{"LZNT1 decode, 64 KiB units, pure Go", lznt1Input, peers.FwntLZNT1, lznt1.Decompress, true, 2.5},
		{"plain Xpress decode, 64 KiB", xpressInput, peers.FwntXpress, xpress.Decompress, false, 3},
	}
	for _, kib := range []int{4, 8, 16} {
		wimlib := peers.WimlibXpressHuffman(kib << 10)
		in := wimlibInput(fmt.Sprintf("xpress%dk", kib), wimlib, kib<<10)
		all = append(all, row{fmt.Sprintf("Xpress Huffman decode, %d KiB", kib), in, wimlib, xpress.DecompressHuffman, false, 1.25})
	}
	return append(all, row{"LZX decode, 32 KiB", wimlibInput("lzx", peers.WimlibLZX, 32<<10), peers.WimlibLZX, lzx.Decompress, false, 1.25})
}

// lznt1ByChunk decodes a unit the way package ntfs does.
func lznt1ByChunk(dst, src []byte) (int, error) {
	for out := 0; out < len(dst); out += lznt1Chunk {
		size := lznt1ChunkSize(src)
		if n, err := lznt1.Decompress(dst[out:out+lznt1Chunk], src[:size]); err != nil {
			return out + n, err
		}
		src = src[size:]
	}
	return len(dst), nil
}

var (
	only   = flag.String("only", "", "measure only the rows that match this `regexp`")
	pairs  = flag.Int("pairs", 9, "how many times each side runs")
	every  = flag.Int("every", 8, "sample one 64 KiB piece of the tree in this many")
	keep   = flag.String("keep", "", "keep the compressed inputs in this `folder`, and reuse them")
	pureGo = flag.Bool("purego", false, "run every row without assembly, as the purego tag does")
)

func main() {
	log.SetFlags(0)
	flag.Parse()
	if err := run(); err != nil {
		log.Fatal("decoders: ", err)
	}
}

func run() error {
	wanted, err := regexp.Compile(*only)
	if err != nil {
		return err
	}
	if *pairs < 1 || *every < 1 {
		return fmt.Errorf("-pairs and -every must be at least 1, not %d and %d", *pairs, *every)
	}
	scratch, err := os.MkdirTemp("", "decoders")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	fmt.Println("| work | peer | peer's | ours | ratio | target |\n|---|---|---|---|---|---|")
	hasAssembly := lz.UseAssembly
	for _, r := range rows() {
		if !wanted.MatchString(r.work) {
			continue
		}
		lz.UseAssembly = hasAssembly && !r.pureGo && !*pureGo
		if err := r.measure(scratch); err != nil {
			return fmt.Errorf("%s: %w", r.work, err)
		}
	}
	return nil
}

func (r row) measure(scratch string) error {
	units, err := r.input.load(scratch, cmp.Or(*keep, scratch), *every)
	if err != nil {
		return err
	}
	peer, err := peers.Start(scratch, r.peer)
	if err != nil {
		return err
	}
	defer peer.Close()
	dst := make([]byte, len(units[0].Plain))
	for i, u := range units {
		if got, err := peer.Decompress(u.Packed, len(dst)); err != nil || !bytes.Equal(got, u.Plain) {
			return fmt.Errorf("%s is wrong on unit %d (error: %v)", r.peer.Library, i, err) //nolint:errorlint // may be nil
		}
		if n, err := r.ours(dst, u.Packed); err != nil || !bytes.Equal(dst[:n], u.Plain) {
			return fmt.Errorf("we are wrong on unit %d (error: %v)", i, err) //nolint:errorlint // may be nil
		}
	}
	runtime.GC()
	megabytes := float64(len(units)*len(dst)) / 1e6
	var theirs, ours, ratios []float64
	for range *pairs {
		theirTime, err := peer.Time()
		if err != nil {
			return err
		}
		start := time.Now()
		for _, u := range units {
			if _, err := r.ours(dst, u.Packed); err != nil {
				return err
			}
		}
		ourTime := time.Since(start)
		theirs, ours = append(theirs, megabytes/theirTime.Seconds()), append(ours, megabytes/ourTime.Seconds())
		ratios = append(ratios, theirTime.Seconds()/ourTime.Seconds())
	}
	fmt.Printf("| %s | %s | %.0f MB/s | %.0f MB/s | %.2fx | %gx |\n", r.work, r.peer.Library, median(theirs), median(ours), median(ratios), r.target)
	return nil
}

func median(values []float64) float64 {
	slices.Sort(values)
	return values[len(values)/2]
}
