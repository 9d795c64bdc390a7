//go:build linux

package main

import (
	"encoding/binary"

	"github.com/ntfsz/ntfsz/internal/testkit/patch"
)

// recycledAt is 2001-01-01 as a FILETIME.
const recycledAt = 126227808000000000

func recycled(b *builder) {
	order := binary.LittleEndian
	index := func(path string) []byte { return recycleIndex(path, recycledAt) }
	info2 := make([]byte, 20+800)
	order.PutUint32(info2, 5)
	order.PutUint32(info2[12:], 800)
	order.PutUint32(info2[20+260:], 7)
	order.PutUint32(info2[20+264:], 2)
	order.PutUint64(info2[20+268:], recycledAt)
	copy(info2[20+280:], patch.Units(`C:\Old\letter.doc`))
	b.write(func(w *writer) {
		const bin = "$Recycle.Bin/S-1-5-21-1-2-3-1001/"
		w.File(bin+"$IAAAAAA.txt", index(`C:\Users\ann\Bücher.txt`))
		w.File(bin+"$RAAAAAA.txt", []byte("a file\n"))
		w.File(bin+"$IBBBBBB", index(`C:\Users\ann\Plans`))
		w.File(bin+"$RBBBBBB/2024/plan.txt", []byte("below a folder\n"))
		w.File(bin+"$ICCCCCC.jpg", index(`C:\gone.jpg`))
		w.File(bin+"$IDDDDDD.bin", []byte("corrupt"))
		w.File(bin+"$RDDDDDD.bin", []byte("of unknown origin\n"))
		w.File("RECYCLER/S-1-5-21-1-2-3-500/INFO2", info2)
		w.File("RECYCLER/S-1-5-21-1-2-3-500/Dc7.doc", []byte("an old letter\n"))
		w.File("pagefile.sys", make([]byte, 16*kib))
		w.File("Other/user/$IAAAAAA.txt", index(`C:\not in a bin`))
	})
}

// recycleIndex returns a $I file of version 2.
func recycleIndex(path string, filetime uint64) []byte {
	order, units := binary.LittleEndian, patch.Units(path+"\x00")
	head := order.AppendUint64(order.AppendUint64(order.AppendUint64(nil, 2), 0), filetime)
	return append(order.AppendUint32(head, uint32(len(units)/2)), units...)
}
