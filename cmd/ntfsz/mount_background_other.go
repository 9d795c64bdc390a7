//go:build !linux && !darwin

package main

import (
	"errors"
	"io"
)

// There is no FUSE here, so --background goes straight on to the mount, which says so.
func isBackgroundServer() bool { return true }

func (*app) startInBackground() error { return errors.ErrUnsupported }

func (*app) leaveTerminal(*mountLog, string, string) error { return errors.ErrUnsupported }

func openSyslog() (io.WriteCloser, error) { return nil, errors.ErrUnsupported }
