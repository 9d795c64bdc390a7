package main

import "github.com/ntfsz/ntfsz/evidence"

func (*imageFlags) registerKeys() {}

func (*app) offerKeys(*evidence.Options) {}

func bitLockerFacts(*evidence.Evidence) []fact { return nil }
