package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"golang.org/x/term"

	"github.com/ntfsz/ntfsz/evidence"
)

const passwordVariable = "NTFSZ_PASSWORD"

var errPromptLeft = errors.New("interrupted")

func (f *imageFlags) registerKeys() {
	f.set.StringArrayVar(&f.options.KeyFiles, "key-file", nil,
		"unlock BitLocker with a saved recovery key, a .BEK or an FVEK in `FILE` (repeatable); a password is taken from "+passwordVariable+", or asked for")
}

// offerKeys gives the password from the environment. Without one or a key file,
// someone at a terminal is asked, if mayAsk is set.
func (a *app) offerKeys(opts *evidence.Options, mayAsk bool) {
	keyboard, _ := a.stdin.(*os.File)
	if password, set := os.LookupEnv(passwordVariable); set {
		opts.Password = func() (string, error) { return password, nil }
	} else if mayAsk && len(opts.KeyFiles) == 0 && keyboard != nil && isTerminal(keyboard) && isTerminal(a.stderr) {
		opts.Password = func() (string, error) { return a.askPassword(keyboard) }
	}
}

// warnOfUnusedPassword does what package evidence does for key files. That cannot
// tell a password that was given from one that could be asked for.
func (a *app) warnOfUnusedPassword(e *evidence.Evidence) {
	if os.Getenv(passwordVariable) != "" && e.Undecrypted() == nil {
		a.say("warning: %s unlocked nothing here: this volume has no BitLocker header", passwordVariable)
	}
}

func (a *app) askPassword(keyboard *os.File) (password string, err error) {
	// Raw mode hides what is typed from before the prompt shows, and makes Ctrl-C a key.
	state, err := term.MakeRaw(int(keyboard.Fd()))
	if err != nil {
		return "", err
	}
	defer term.Restore(int(keyboard.Fd()), state) //nolint:errcheck // Nothing more can be done.
	a.progress.interrupt(func() {
		password, err = term.NewTerminal(struct {
			io.Reader
			io.Writer
		}{keyboard, a.stderr}, "").ReadPassword("BitLocker password or recovery password (Enter for none): ")
	})
	if errors.Is(err, io.EOF) {
		fmt.Fprint(a.stderr, "\r\n")
		return "", errPromptLeft
	}
	return password, err
}

// isKeyError reports whether the user meant to unlock a volume, and failed.
func isKeyError(err error) bool {
	return errors.Is(err, evidence.ErrWrongKey) || errors.Is(err, errPromptLeft)
}

// bitLockerFacts also covers the volumes that were not chosen, since a locked
// one is passed over for the recovery partition beside it.
func bitLockerFacts(e *evidence.Evidence) []fact {
	f := facts{section: "BitLocker"}
	for i, b := range e.BitLocker() {
		if i > 0 {
			f.section = fmt.Sprintf("BitLocker in partition %d", b.Partition.Number)
		}
		if b.Partition.Number != 0 {
			f.number("Partition", int64(b.Partition.Number))
		}
		f.text("Cipher", b.Cipher)
		f.text("State", b.State)
		f.text("Created", b.Created.Format(time.RFC3339))
		f.text("Description", b.Description)
		f.text("Volume identifier", b.ID)
		f.number("Sector size", b.SectorSize)
		for n, p := range b.Protectors {
			f.text(fmt.Sprintf("Protector %d", n+1), fmt.Sprintf("%s, identifier %s", p.Kind, p.ID))
		}
		f.text("Unlocked by", b.UnlockedBy)
	}
	return f.list
}
