package main

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// isStandard reports whether a path stands for standard input or output.
func isStandard(path string) bool { return path == "" || path == "-" }

// convert runs filter from the input to the output that the command line names.
func (a *app) convert(args []string, f *codecFlags, filter func(dst io.Writer, src io.Reader) error) error {
	src, name := a.stdin, "standard input"
	if input := cmp.Or(args...); !isStandard(input) {
		file, err := os.Open(input)
		if err != nil {
			return err
		}
		defer file.Close()
		src, name = file, input
	}
	write := func(dst io.Writer) error {
		err := filter(dst, src)
		if err != nil && !errors.As(err, new(*fs.PathError)) {
			return fmt.Errorf("%s: %w", name, err)
		}
		return err
	}
	return a.writeOutput(f, regularInfo(src), write)
}

// writeOutput calls write with the output that the command line names, which must not be input.
func (a *app) writeOutput(f *codecFlags, input fs.FileInfo, write func(io.Writer) error) error {
	if isStandard(f.output) {
		if dst, ok := a.stdout.(io.Reader); ok && os.SameFile(input, regularInfo(dst)) {
			return errors.New("the output is the input file")
		}
		return write(a.stdout)
	}
	existing, err := os.Stat(f.output)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return writeWhole(f.output, nil, f.force, write)
	case err != nil:
		return err
	case existing.Mode()&(fs.ModeCharDevice|fs.ModeNamedPipe) != 0: // such as /dev/null
		dst, err := os.OpenFile(f.output, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		return cmp.Or(write(dst), dst.Close())
	case !existing.Mode().IsRegular():
		return fmt.Errorf("%s is not a regular file", f.output)
	case os.SameFile(existing, input):
		return fmt.Errorf("%s is the input file", f.output)
	case !f.force:
		return existsError(f.output)
	}
	target, err := filepath.EvalSymlinks(f.output)
	if err != nil {
		return err
	}
	return writeWhole(target, existing, true, write)
}

func existsError(path string) error { return fmt.Errorf("%s exists; --force replaces it", path) }

// regularInfo returns nil unless stream is a regular file.
func regularInfo(stream io.Reader) fs.FileInfo {
	if file, ok := stream.(*os.File); ok {
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			return info
		}
	}
	return nil
}

// writeWhole gives a file its name only once it is complete, so that a failed or
// interrupted run changes nothing. The file takes the permissions of old, if any.
func writeWhole(path string, old fs.FileInfo, replace bool, write func(io.Writer) error) error {
	ctx, stop := interruptible()
	defer stop()
	mode := fs.FileMode(0o666)
	if old != nil {
		mode = old.Mode().Perm()
	}
	partial := filepath.Join(filepath.Dir(path), ".ntfsz-"+rand.Text())
	file, err := os.OpenFile(partial, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return fmt.Errorf("cannot create %s: %w", path, errors.Unwrap(err))
	}
	defer os.Remove(partial)
	done := make(chan error, 1)
	go func() { done <- write(file) }() // a read from a pipe cannot be cancelled
	select {
	case err = <-done:
	case <-ctx.Done():
		err = fmt.Errorf("interrupted: %s is not written", path)
	}
	if err = cmp.Or(err, file.Close()); err != nil {
		if failure, ok := errors.AsType[*fs.PathError](err); ok && failure.Path == partial {
			failure.Path = path
		}
		return err
	}
	if !replace {
		// Unlike a rename, a link spares a file that has appeared meanwhile. Not every file system has links.
		if os.Link(partial, path) == nil {
			return nil
		}
		if _, err := os.Lstat(path); err == nil {
			return existsError(path)
		}
	}
	return os.Rename(partial, path)
}
