// Package rescue finds NTFS volumes that have lost their partition table, boot
// sectors or $MFT.
package rescue
