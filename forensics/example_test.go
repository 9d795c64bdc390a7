package forensics_test

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"log"
	"os"

	"github.com/ntfsz/ntfsz/evidence"
	"github.com/ntfsz/ntfsz/forensics"
)

func ExampleExtract() {
	e, err := evidence.Open("../testdata/images/sample.img", evidence.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer e.Close()
	dir, _ := os.MkdirTemp("", "example")
	defer os.RemoveAll(dir)

	opts := forensics.ExtractOptions{Hashes: []forensics.Hash{forensics.SHA256}}
	opts.Patterns = []string{"Users"}
	opts.Report = func(r forensics.Result) {
		if err := r.Err(); err != nil {
			fmt.Println(err) // the file, the range and the cause
		}
	}
	totals, err := forensics.Extract(context.Background(), e.Volume(), dir, opts)
	if err == nil {
		err = totals.Err() // damaged or absent content does not stop a run
	}
	fmt.Println(totals.OK, err)
	// Output: 2 <nil>
}

func ExampleExtractArchive() {
	e, err := evidence.Open("../testdata/images/sample.img", evidence.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer e.Close()

	opts := forensics.ExtractOptions{Selection: forensics.Selection{Patterns: []string{"*.log"}}}
	totals, err := forensics.ExtractArchive(context.Background(), e.Volume(), io.Discard, forensics.Zip, opts)
	if err == nil {
		err = totals.Err()
	}
	fmt.Println(totals.Bytes, err)
	// Output: 300000 <nil>
}

func ExampleCopy() {
	e, err := evidence.Open("../testdata/images/sample.img", evidence.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer e.Close()

	stream, err := e.Volume().OpenStream("Logs/server.log")
	if err != nil {
		fmt.Println(err)
		return
	}
	sum := sha256.New()
	result, err := forensics.Copy(context.Background(), sum, stream)
	if err == nil {
		err = result.Err() // or else zeros stand for what could not be read
	}
	fmt.Printf("%.4x %v\n", sum.Sum(nil), err)
	// Output: 482d996b <nil>
}

func ExampleVerify() {
	e, err := evidence.Open("../testdata/images/sample.img", evidence.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer e.Close()

	totals, err := forensics.Verify(context.Background(), e.Volume(), forensics.VerifyOptions{})
	if err == nil {
		err = totals.Err()
	}
	fmt.Println(err)
	// Output: <nil>
}

func ExampleTable() {
	e, err := evidence.Open("../testdata/images/sample.img", evidence.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer e.Close()

	opts := forensics.TableOptions{Selection: forensics.Selection{Patterns: []string{"*.{exe,log}"}}}
	err = forensics.Table(context.Background(), e.Volume(), opts, func(r *forensics.TableRow) error {
		_, err := fmt.Println(r.Path, r.Algorithm, r.Size)
		return err
	})
	fmt.Println(err)
	// Output:
	// /Logs/server.log lznt1 300000
	// /Windows/editor.exe xpress4k 120000
	// <nil>
}
