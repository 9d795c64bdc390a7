// Command asmgen writes fast_amd64.s for the package in the folder that it is
// given. Run it with go generate. It is a module of its own, so that users of
// the codecs do not depend on avo.
//
// The loops need AVX2, BMI1 and BMI2. Each keeps the contract of the Go version
// beside it: it stays inside its buffers, and leaves to the careful loop any
// token that it cannot vouch for. BitLocker's need AES-NI or the SHA extensions.
package main

import (
	"log"
	"os"
	"path/filepath"

	. "github.com/mmcloughlin/avo/build"
)

var generators = map[string]func(){
	"bitlocker": bitLocker,
	"huffman":   huffmanTable,
	"lznt1":     lznt1,
	"lzx":       lzx,
	"sieve":     sieveMarks,
	"xpress":    func() { xpressPlain(); xpressHuffman() },
}

func main() {
	log.SetFlags(0)
	if len(os.Args) != 2 || generators[filepath.Base(os.Args[1])] == nil {
		log.Fatal("usage: asmgen FOLDER, of package bitlocker, huffman, lznt1, lzx or xpress")
	}
	if err := os.Chdir(os.Args[1]); err != nil {
		log.Fatal(err)
	}
	generate := generators[filepath.Base(os.Args[1])]
	os.Args = []string{"asmgen", "-out", "fast_amd64.s"} // avo takes its settings from the command line
	Package(".")
	ConstraintExpr("!purego")
	generate()
	Generate()
}
