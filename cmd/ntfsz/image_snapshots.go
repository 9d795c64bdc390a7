package main

import "github.com/ntfsz/ntfsz/evidence"

func (*imageFlags) registerSnapshots() {}

func snapshotFacts(*evidence.Evidence) []fact { return nil }
