// Package ntfs reads an NTFS volume, or a bare $MFT, from any [io.ReaderAt].
//
// Resident, plain, sparse, LZNT1 and WOF (compact.exe) streams all read
// transparently, with random access. Everything is safe for concurrent use.
//
// A [Volume] is an [io/fs.FS]. Below that interface, [Volume.Lookup] and
// [Volume.Entries] find names through the folders' indexes, a [Catalog] finds
// every name, deleted ones too, in one pass over the $MFT, a [File] is a record
// with its attributes, and a [Stream] is content, as a series of [Block]s.
//
// Wrong bytes are never returned in silence: a range that is damaged, absent or
// encrypted is a [ContentError].
//
// # Names
//
// An exact name is UTF-8 in which an unpaired surrogate takes three bytes
// (WTF-8). Paths hold safe names. A safe name is the exact one, unless that is
// "." or "..", is longer than 255 bytes, has a twin, or holds a separator, a
// colon, a control character or an unpaired surrogate. Then offending units
// become %XX or %uXXXX, and "#" and the record number are appended. A safe
// name opens its file.
package ntfs
