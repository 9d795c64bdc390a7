package ntfs_test

import (
	"fmt"
	"io/fs"
	"log"
	"os"

	"github.com/ntfsz/ntfsz/ntfs"
)

func Example() {
	image, err := os.Open("../testdata/images/sample.img")
	if err != nil {
		log.Fatal(err)
	}
	defer image.Close()
	info, _ := image.Stat()
	volume, _ := ntfs.Open(image, info.Size())

	notes, _ := fs.ReadFile(volume, "Users/ann/notes.txt")
	fmt.Print(string(notes))

	s, _ := volume.OpenStream(`C:\windows\KERNEL.SYS`)
	magic := make([]byte, 2)
	_, err = s.ReadAt(magic, 0)
	fmt.Println(s.Algorithm(), s.Size(), string(magic), err)
	// Output:
	// The key is under the mat.
	// lzx 400000 MZ <nil>
}
