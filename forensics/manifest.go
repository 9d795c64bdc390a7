package forensics

import (
	"bytes"
	"errors"
	"os"
	"time"
)

const (
	manifestName = "manifest.jsonl"
	// formatVersion is that of manifests and of extraction.json. Fields may be
	// added within a version; none is removed or changes its meaning.
	formatVersion = 1
)

// A manifest appends whole lines to a file, and takes back a torn one.
type manifest struct {
	file    *os.File
	size    int64
	pending []byte
	flushed time.Time
}

// add writes often enough that a kill costs little to resume.
func (m *manifest) add(lines []byte) error {
	m.pending = append(m.pending, lines...)
	if len(m.pending) < 64<<10 && time.Since(m.flushed) < 100*time.Millisecond {
		return nil
	}
	return m.flush()
}

func (m *manifest) flush() error {
	n, err := m.file.WriteAt(m.pending, m.size)
	whole := bytes.LastIndexByte(m.pending[:n], '\n') + 1
	m.size, m.flushed = m.size+int64(whole), time.Now()
	m.pending = m.pending[:copy(m.pending, m.pending[whole:])]
	if err != nil {
		return errors.Join(err, m.file.Truncate(m.size))
	}
	return nil
}

func (m *manifest) close() error {
	err := m.flush()
	return errors.Join(err, m.file.Close())
}
