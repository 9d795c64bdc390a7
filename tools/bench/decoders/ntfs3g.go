package main

import (
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

const (
	clusterSize = 4096
	lznt1Chunk  = 4096
)

var lznt1Input = input{"lznt1", compressWithNTFS3G}

// lznt1ChunkSize returns the size of the chunk that starts src, with its header.
func lznt1ChunkSize(src []byte) int { return int(binary.LittleEndian.Uint16(src)%lznt1Chunk) + 3 }

// compressWithNTFS3G copies the sample into a compressed volume, and reads back its clusters.
func compressWithNTFS3G(scratch string, sample []byte) ([]unit, error) {
	image, file := filepath.Join(scratch, "volume"), filepath.Join(scratch, "sample")
	if err := os.WriteFile(file, sample, 0o666); err != nil {
		return nil, err
	}
	if err := os.WriteFile(image, make([]byte, len(sample)+32<<20), 0o666); err != nil {
		return nil, err
	}
	if _, err := output("mkntfs", "--force", "--quick", "--enable-compression", "--cluster-size", fmt.Sprint(clusterSize), image); err != nil {
		return nil, err
	}
	if _, err := output("ntfscp", image, file, "/sample"); err != nil {
		return nil, err
	}
	info, err := output("ntfsinfo", "--verbose", "--file", "/sample", image)
	if err != nil {
		return nil, err
	}
	volume, err := os.ReadFile(image)
	if err != nil {
		return nil, err
	}
	units := make([]unit, len(sample)/unitSize)
	_, runs, _ := strings.Cut(info, "Dumping attribute $DATA")
	for line := range strings.Lines(runs) {
		var vcn, lcn, count int
		if _, err := fmt.Sscanf(strings.TrimSpace(line), "0x%x 0x%x 0x%x", &vcn, &lcn, &count); err != nil {
			continue // a hole, or not a run
		}
		for i := range count {
			u := &units[(vcn+i)*clusterSize/unitSize]
			u.Packed = append(u.Packed, volume[(lcn+i)*clusterSize:][:clusterSize]...)
		}
	}
	for i := range units {
		u := &units[i]
		if u.Plain = sample[i*unitSize:][:unitSize]; len(u.Packed) == 0 || len(u.Packed) == unitSize {
			continue // a hole, or stored
		}
		end := 0
		for range unitSize / lznt1Chunk {
			end += lznt1ChunkSize(u.Packed[end:])
		}
		u.Packed = u.Packed[:end]
	}
	return units, nil
}
