// Package peers runs libfwnt and wimlib, as oracles for tests and as rivals for
// benchmarks. A small C program, compiled on the spot, stands in for cgo.
package peers

import (
	"bytes"
	_ "embed"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"path/filepath"
	"strings"
	"time"
)

//go:embed driver/driver.c
var source string

// A Codec is one format of one library.
type Codec struct {
	Library string
	args    string
}

// The codecs. Only wimlib's can compress.
var (
	FwntLZNT1         = Codec{"libfwnt", "fwnt libfwnt_lznt1_decompress"}
	FwntXpress        = Codec{"libfwnt", "fwnt libfwnt_lzxpress_decompress"}
	FwntXpressHuffman = Codec{"libfwnt", "fwnt libfwnt_lzxpress_huffman_decompress"}
	WimlibLZX         = Codec{"wimlib", "wimlib 2 32768"}
)

// WimlibXpressHuffman returns the codec for chunks of up to maxSize bytes, at most 65536.
func WimlibXpressHuffman(maxSize int) Codec {
	return Codec{"wimlib", fmt.Sprint("wimlib 1 ", maxSize)}
}

// ErrRefused reports input that the library would not take.
var ErrRefused = errors.New("the library refused the input")

const (
	opCompress = iota
	opDecompress
	opTime
)

// A Peer is a running codec.
type Peer struct {
	process  *exec.Cmd
	requests io.WriteCloser
	replies  io.Reader
}

// Start compiles the driver into dir, unless it is there, and runs it.
func Start(dir string, codec Codec) (*Peer, error) {
	driver := filepath.Join(dir, "driver")
	if _, err := exec.LookPath(driver); err != nil {
		gcc := exec.Command("gcc", "-O2", "-o", driver, "-x", "c", "-", "-ldl")
		gcc.Stdin = strings.NewReader(source)
		if out, err := gcc.CombinedOutput(); err != nil {
			return nil, fmt.Errorf("compiling the driver of %s: %w %s", codec.Library, err, out)
		}
	}
	var stderr bytes.Buffer
	p := &Peer{process: exec.Command(driver, strings.Fields(codec.args)...)}
	p.process.Stderr = &stderr
	var err error
	if p.requests, err = p.process.StdinPipe(); err != nil {
		return nil, err
	}
	if p.replies, err = p.process.StdoutPipe(); err != nil {
		return nil, err
	}
	if err := p.process.Start(); err != nil {
		return nil, err
	}
	if _, err := p.reply(); err != nil {
		err = p.Close()
		return nil, fmt.Errorf("starting %s: %w: %s", codec.Library, err, bytes.TrimSpace(stderr.Bytes()))
	}
	return p, nil
}

// Close ends the peer.
func (p *Peer) Close() error {
	p.requests.Close()
	return p.process.Wait()
}

// Compress encodes plain at the library's default level.
func (p *Peer) Compress(plain []byte) ([]byte, error) { return p.call(opCompress, len(plain), plain) }

// Decompress decodes a stream of size plain bytes, and keeps it for [Peer.Time].
func (p *Peer) Decompress(packed []byte, size int) ([]byte, error) {
	return p.call(opDecompress, size, packed)
}

// Time decodes every kept stream again into one buffer, by the peer's own clock.
func (p *Peer) Time() (time.Duration, error) {
	elapsed, err := p.call(opTime, 0, nil)
	if err != nil {
		return 0, err
	}
	return time.Duration(binary.NativeEndian.Uint64(elapsed)), nil
}

func (p *Peer) call(op uint32, plainSize int, data []byte) ([]byte, error) {
	request, err := binary.Append(nil, binary.NativeEndian, [3]uint32{op, uint32(plainSize), uint32(len(data))})
	if err != nil {
		return nil, err
	}
	if _, err := p.requests.Write(append(request, data...)); err != nil {
		return nil, err
	}
	return p.reply()
}

func (p *Peer) reply() ([]byte, error) {
	var size int32
	if err := binary.Read(p.replies, binary.NativeEndian, &size); err != nil {
		return nil, err
	}
	if size < 0 {
		return nil, ErrRefused
	}
	data := make([]byte, size)
	_, err := io.ReadFull(p.replies, data)
	return data, err
}
