package inside

import "io"

// A readAhead turns the many small reads of a decoder into a few large ones.
type readAhead struct {
	file   File
	data   []byte
	offset int64
	// damaged means that some of data is lost, and only the file can say which.
	damaged bool
}

func (r *readAhead) ReadAt(p []byte, off int64) (int, error) {
	size := min(int64(len(p)), r.file.Size-off)
	if off < 0 || size <= 0 || size > stride {
		return r.file.ReadAt(p, off)
	}
	if off < r.offset || off+size > r.offset+int64(len(r.data)) {
		if r.data == nil {
			r.data = make([]byte, min(stride, r.file.Size))
		}
		r.offset = min(off, r.file.Size-int64(len(r.data)))
		n, _ := r.file.ReadAt(r.data, r.offset)
		r.damaged = n < len(r.data)
	}
	if r.damaged {
		return r.file.ReadAt(p, off)
	}
	if n := copy(p, r.data[off-r.offset:]); n < len(p) {
		return n, io.EOF
	}
	return len(p), nil
}
