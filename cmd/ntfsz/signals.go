package main

import (
	"context"
	"os"
	"os/signal"
	"sync/atomic"
	"syscall"

	"golang.org/x/term"
)

// tidying is positive while a command must be told of a signal, not ended by it.
var tidying atomic.Int32

func endingSignals() []os.Signal {
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // as under nohup
		signals = append(signals, syscall.SIGHUP)
	}
	return signals
}

// watchSignals ends the program on Ctrl-C, with a message and exitFailed. A
// command that is interruptible is left to end by itself, unless a second comes.
func (a *app) watchSignals() {
	keyboard := int(os.Stdin.Fd())
	state, notTerminal := term.GetState(keyboard)
	signals := make(chan os.Signal, 2)
	if signal.Ignored(os.Interrupt) { // a script's background job
		signal.Notify(signals, syscall.SIGTERM)
	} else {
		signal.Notify(signals, endingSignals()...)
	}
	go func() {
		if <-signals; tidying.Load() > 0 {
			<-signals
		}
		// A prompt may have turned the echo off. Setting the state from the background would stop us.
		if now, err := term.GetState(keyboard); notTerminal == nil && err == nil && *now != *state && opening.Load() {
			_ = term.Restore(keyboard, state)
		}
		if isTerminal(a.stderr) {
			_, _ = os.Stderr.WriteString("\n") // past ^C, and any progress bar
		}
		_, _ = os.Stderr.WriteString("ntfsz: interrupted\n")
		os.Exit(exitFailed)
	}()
}

// interruptible is for commands that must tidy up after Ctrl-C.
func interruptible() (context.Context, context.CancelFunc) {
	tidying.Add(1)
	return signal.NotifyContext(context.Background(), endingSignals()...)
}

// opening is set while an image is opened, which a scan or a prompt can make long.
var opening atomic.Bool

// nothingToTidy lets a signal end even an interruptible command, until done is called.
func nothingToTidy() (done func()) {
	held := tidying.Swap(0)
	opening.Store(true)
	return func() {
		opening.Store(false)
		tidying.Add(held)
	}
}
