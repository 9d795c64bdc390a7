package main

import (
	"bytes"
	"encoding/gob"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ntfsz/ntfsz/internal/testkit/peers"
	"github.com/ntfsz/ntfsz/xpress"
)

const unitSize = 64 << 10

// A unit is what one call decodes.
type unit struct{ Plain, Packed []byte }

// An input is the sample as one encoder compresses it.
type input struct {
	name   string
	encode func(scratch string, sample []byte) ([]unit, error)
}

// load returns the units, from the cache folder if they are there. It leaves out
// those that do not shrink, which a file system stores and never decodes.
func (in input) load(scratch, cache string, every int) ([]unit, error) {
	var units []unit
	path := filepath.Join(cache, fmt.Sprintf("%s-%d.gob", in.name, every))
	if saved, err := os.ReadFile(path); err == nil {
		err = gob.NewDecoder(bytes.NewReader(saved)).Decode(&units)
		return units, err
	}
	sample, err := sampleToolchain(every)
	if err != nil {
		return nil, err
	}
	if units, err = in.encode(scratch, sample); err != nil {
		return nil, err
	}
	units = slices.DeleteFunc(units, func(u unit) bool { return len(u.Packed) == 0 || len(u.Packed) >= len(u.Plain) })
	if len(units) == 0 {
		return nil, fmt.Errorf("none of the sample was compressed as %s", in.name)
	}
	var saved bytes.Buffer
	if err := gob.NewEncoder(&saved).Encode(units); err != nil {
		return nil, err
	}
	if err := os.MkdirAll(cache, 0o777); err != nil {
		return nil, err
	}
	if err := os.WriteFile(path, saved.Bytes(), 0o666); err != nil {
		return nil, err
	}
	return in.load(scratch, cache, every) // so that memory is laid out alike with and without a cache
}

// sampleToolchain joins the toolchain's files, and returns one whole unit in every so many.
func sampleToolchain(every int) ([]byte, error) {
	root, err := output("go", "env", "GOROOT")
	if err != nil {
		return nil, err
	}
	var sample, pending []byte
	tree := os.DirFS(strings.TrimSpace(root))
	err = fs.WalkDir(tree, ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.Type().IsRegular() {
			return err
		}
		data, err := fs.ReadFile(tree, path)
		for pending = append(pending, data...); len(pending) >= every*unitSize; pending = pending[every*unitSize:] {
			sample = append(sample, pending[:unitSize]...)
		}
		return err
	})
	return sample, err
}

func output(name string, args ...string) (string, error) {
	var stderr bytes.Buffer
	cmd := exec.Command(name, args...)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s: %w %s", name, err, &stderr)
	}
	return string(out), nil
}

var xpressInput = input{"xpress", func(_ string, sample []byte) (units []unit, _ error) {
	for plain := range slices.Chunk(sample, unitSize) {
		units = append(units, unit{plain, xpress.Compress(nil, plain)})
	}
	return units, nil
}}

func wimlibInput(name string, codec peers.Codec, chunkSize int) input {
	return input{name, func(scratch string, sample []byte) (units []unit, _ error) {
		wimlib, err := peers.Start(scratch, codec)
		if err != nil {
			return nil, err
		}
		defer wimlib.Close()
		for plain := range slices.Chunk(sample, chunkSize) {
			packed, err := wimlib.Compress(plain)
			if err != nil {
				return nil, err
			}
			units = append(units, unit{plain, packed})
		}
		return units, nil
	}}
}
