package render

import (
	"bytes"
	"math"
	"strconv"
	"strings"

	"github.com/ntfsz/ntfsz/internal/display"
	"github.com/ntfsz/ntfsz/ntfs"
)

type cellKind uint8

const (
	kindNone cellKind = iota
	kindText
	kindInt
	kindSize
	kindRatio
	kindBool
	kindTime
)

// A Cell is one value of a row. The zero Cell is "unknown or does not apply":
// null in JSON, and empty elsewhere.
type Cell struct {
	kind   cellKind
	text   string
	number int64
}

// Text is text that may come from an image.
func Text(s string) Cell { return Cell{kind: kindText, text: s} }

// Error is err's text, or no value.
func Error(err error) Cell {
	if err == nil {
		return Cell{}
	}
	return Text(err.Error())
}

// Int is a count or an offset.
func Int[T ~int | ~int64 | ~uint16 | ~uint32 | ~uint64](n T) Cell {
	return Cell{kind: kindInt, number: int64(n)}
}

// Size is a number of bytes, which a terminal table rounds.
func Size(n int64) Cell { return Cell{kind: kindSize, number: n} }

// Ratio has two decimals. Zero is no value.
func Ratio(r float64) Cell {
	return Cell{kind: kindRatio, number: int64(math.Float64bits(r))}.If(r != 0)
}

// Bool is true or false, which a terminal table shows as "yes" or nothing.
func Bool(b bool) Cell {
	if b {
		return Cell{kind: kindBool, number: 1}
	}
	return Cell{kind: kindBool}
}

// Time is a time in UTC, to 100 ns.
func Time(t ntfs.Time) Cell { return Cell{kind: kindTime, number: int64(t)} }

// If returns c if known, and else no value.
func (c Cell) If(known bool) Cell {
	if !known {
		return Cell{}
	}
	return c
}

func (c Cell) isNumber() bool { return c.kind == kindInt || c.kind == kindSize || c.kind == kindRatio }

// appendBare appends anything but text, as CSV and JSON both have it.
func (c Cell) appendBare(b []byte) []byte {
	switch c.kind {
	case kindInt, kindSize:
		return strconv.AppendInt(b, c.number, 10)
	case kindRatio:
		return strconv.AppendFloat(b, math.Float64frombits(uint64(c.number)), 'f', 2, 64)
	case kindBool:
		return strconv.AppendBool(b, c.number != 0)
	case kindTime:
		b, _ = ntfs.Time(c.number).AppendText(b)
	}
	return b
}

// forTerminal keeps numbers and times in kept, to spare an allocation for each.
func (c Cell) forTerminal(style Style, kept *strings.Builder) string {
	switch {
	case c.kind == kindText:
		return display.Printable(c.text)
	case c.kind == kindSize && !style.ExactSizes:
		return display.Bytes(c.number)
	case c.kind == kindBool:
		return "yes"[:3*c.number]
	}
	var room [32]byte
	if c.kind == kindTime && style.Width > 0 && style.Width < widthForFractions {
		seconds, _, _ := bytes.Cut(c.appendBare(room[:0]), []byte("."))
		return string(seconds) + "Z"
	}
	start := kept.Len()
	kept.Write(c.appendBare(room[:0]))
	return kept.String()[start:]
}
