package main

import (
	"math/bits"
	"strings"
)

// attributeBits names Windows' file attributes, from the lowest bit up.
var attributeBits = strings.Fields(`read-only hidden system - folder archive device normal temporary sparse
	reparse-point compressed offline not-indexed encrypted integrity virtual no-scrub recall-on-open pinned
	unpinned - recall-on-access`)

// attributeNames allocates only for several, since a listing asks for each file.
func attributeNames(attributes uint32) (names string) {
	for ; attributes != 0; attributes &= attributes - 1 {
		switch bit := bits.TrailingZeros32(attributes); {
		case bit >= len(attributeBits) || attributeBits[bit] == "-":
		case names == "":
			names = attributeBits[bit]
		default:
			names += ", " + attributeBits[bit]
		}
	}
	return names
}
