#!/bin/sh
# Rebuilds volume.E01 in this folder. Needs root, FUSE, python3, ntfs-3g and ewf-tools.
# Afterwards, put the sums that it prints, and the serial number from fsstat, in e01.txt.
set -eu
cd "$(dirname "$0")"
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT

# 512 lines of 512 bytes, each of which says where it is.
lines() { seq 0 511 | while read -r n; do printf '%-511s\n' "$1 $n"; done; }

truncate -s 2M "$work/volume"
mkntfs -FQq -c 4096 -L Exhibit "$work/volume"
mkdir "$work/mount"
ntfs-3g -o compression "$work/volume" "$work/mount"
lines plain >"$work/mount/plain.txt"
mkdir "$work/mount/packed"
python3 -c 'import os, sys; os.setxattr(sys.argv[1], "system.ntfs_attrib", b"\0\x08\0\0")' "$work/mount/packed"
lines packed >"$work/mount/packed/lznt1.txt"
umount "$work/mount"

rm -f volume.E01
ewfacquire -u -q -c best -d sha1 -C 2024-17 -E 3 -e 'A. Examiner' -D 'A small volume' -t volume "$work/volume"
