package main

import "github.com/ntfsz/ntfsz/evidence"

func (*imageFlags) registerRescue() {}

func (*app) watchScan(*evidence.Options) {}

func scanFacts(*evidence.Evidence) []fact { return nil }
