// Package forensics works on whole NTFS volumes: it lists, extracts, verifies,
// tabulates, searches and carves.
//
// Damage does not stop a run. It is reported with the file, the range and the
// cause, and an error is returned only when the run itself cannot go on. So
// check [Result.Err] or [Totals.Err] as well as that error.
//
// Content is read in the order of the disk, and results come in that of paths.
// They are the same on every run, whatever the number of jobs.
// Callbacks are made from the caller's goroutine unless they say otherwise.
package forensics
