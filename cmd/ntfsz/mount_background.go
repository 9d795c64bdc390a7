//go:build linux || darwin

package main

import (
	"errors"
	"fmt"
	"io"
	"log/syslog"
	"os"
	"os/exec"

	"golang.org/x/sys/unix"
)

// --background runs the same command again as the server. That keeps the
// terminal, for warnings and a password, until the mount is ready, and then
// writes a byte to a pipe.
const (
	serverVariable = "NTFSZ_MOUNT_SERVER"
	readyPipe      = 3
)

func isBackgroundServer() bool { return os.Getenv(serverVariable) != "" }

func (a *app) startInBackground() error {
	program, err := os.Executable()
	if err != nil {
		return err
	}
	ready, theirs, err := os.Pipe()
	if err != nil {
		return err
	}
	server := &exec.Cmd{
		Path: program, Args: append([]string{"ntfsz"}, a.args...), Env: append(os.Environ(), serverVariable+"=1"),
		Stdin: a.stdin, Stderr: a.stderr, ExtraFiles: []*os.File{theirs},
	}
	err = server.Start()
	if theirs.Close(); err != nil {
		return errors.Join(err, ready.Close())
	}
	n, _ := ready.Read(make([]byte, 1)) // nothing comes from a server that fails
	if ready.Close(); n == 1 {
		return nil
	}
	switch err := server.Wait(); server.ProcessState.ExitCode() {
	case exitUsage:
		os.Exit(exitUsage) // it has said why, and how to get help
	case exitFailed:
	default:
		return fmt.Errorf("the server ended before the mount was ready: %v", err) //nolint:errorlint // It may be nil.
	}
	return errQuiet
}

// leaveTerminal lets the command that started this server return.
func (a *app) leaveTerminal(log *mountLog, image, dir string) error {
	null, err := os.OpenFile(os.DevNull, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	defer null.Close()
	if _, err := unix.Setsid(); err != nil {
		return fmt.Errorf("leaving the terminal: %w", err)
	}
	if log.name == "" {
		a.say("warning: there is no syslog, so why a read fails will not be recorded; --log FILE keeps that")
	}
	log.say("ready: %s is mounted read-only on %s by process %d; umount ends it", image, dir, os.Getpid())
	err = errors.Join(os.Chdir("/"), unix.Dup2(int(null.Fd()), 0), unix.Dup2(int(null.Fd()), 2))
	if err == nil {
		_, err = unix.Write(readyPipe, []byte{1}) // which fails if that command was killed
	}
	return errors.Join(err, unix.Close(readyPipe))
}

func openSyslog() (io.WriteCloser, error) {
	w, err := syslog.New(syslog.LOG_DAEMON|syslog.LOG_WARNING, "ntfsz")
	if err != nil {
		return nil, err
	}
	return w, nil
}
