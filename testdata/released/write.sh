#!/usr/bin/env bash
# Records what a release wrote and offered, which every later one must still read and offer:
#
#   sudo testdata/released/write.sh COMMIT
#
# It needs root for a small tmpfs, which cuts an extraction short. Never run it again for a commit that is here.
set -euo pipefail
out=$(realpath "$(dirname "$0")")/$1
images=$(realpath "$(dirname "$0")/../images")
work=$(mktemp -d)
trap 'umount "$work/small" 2>/dev/null || true; rm -rf "$work"' EXIT
mkdir "$out" "$out/streams" "$work/source" "$work/small"
git -C "$out/../../.." archive "$1" | tar -xC "$work/source"
go -C "$work/source" build -o "$work/ntfsz" ./cmd/ntfsz
cd "$work"
PATH=$work:$PATH
cp "$images/sample.img" .
for name in features deleted elsewhere; do gunzip < "$images/$name.img.gz" > "$name.img"; done

# A stream of each codec, named after it. The two with no encoder come from a WOF chunk and from their header.
ntfsz cat features.img lzx/one-chunk > plain
for codec in $(ntfsz codecs --format csv | awk -F, '$2 == "true" { print $1 }'); do
  ntfsz compress -c "$codec" plain -o "$out/streams/$codec"
done
ntfsz cat features.img lzx/one-chunk --raw > "$out/streams/lzx"
{ printf 'MAM\x04\x00\x80\x00\x00'; cat "$out/streams/xpress-huffman"; } > "$out/streams/mam"

# An extraction that a full disk cut short.
mount -t tmpfs -o size=100k none small
if ntfsz extract features.img 'lznt1/text-4*' 'lzx/*' -j 1 -o small/out; then exit 1; fi
tar -C small/out --owner 0 --group 0 -czf "$out/cut-short.tar.gz" .

# Each command's flags, with their letters and the kinds of their values.
for command in $(ntfsz --help | sed -nE 's/^  ([a-z]+)  +[A-Z].*/\1/p' | grep -vx -e help -e completion); do
  ntfsz "$command" --help | sed -nE "/^Flags:/,\$ s/^ +(-(.), )?--([a-z-]+)( [^ ]+)?  .*/$command,\3,\2,\4/p" | sed -E 's/, .*$/,value/'
done > "$out/flags.csv"

# Each kind of output, under its exit status and command line.
while read -r -a arguments; do
  status=0
  ntfsz "${arguments[@]}" > output 2> /dev/null || status=$?
  echo "-- $status ${arguments[*]} --"
  case ${arguments[0]} in
    extract) cat out/manifest.jsonl; python3 -m json.tool --compact out/extraction.json; rm -r out ;;
    carve) head -2 out/manifest.jsonl; rm -r out ;;
    verify) cut -d, -f1-4 output ;; # a cause is for people, and may be reworded
    *) cat output ;;
  esac
done > "$out/outputs.txt" <<'COMMANDS'
info sample.img --format csv
ls sample.img -r --streams --format csv
ls sample.img Users/ann --format jsonl
ls deleted.img -r --deleted --format csv
ls sample.img Logs --format bodyfile
ls sample.img absent --format csv
ls sample.img --format xml
stat sample.img Users/ann/photo.jpg --format csv
stat sample.img --record 75 --format jsonl
table sample.img --all --format csv
table sample.img --summary --depth 1 --format csv
table sample.img --blocks Logs/trace.etl --format csv
verify elsewhere.img --format csv --exclude *wim* --exclude *dedup*
verify sample.img --image --format csv
grep ZoneId sample.img --streams --format csv
grep absent sample.img --format csv
codecs --format csv
extract sample.img Users Windows/kernel.sys --streams --hash md5,sha1,sha256 -o out
carve sample.img --all -o out
COMMANDS
