package known

import (
	"strings"
	"testing"

	"github.com/ntfsz/ntfsz/internal/names"
)

// The digests of "abc", from RFC 1321 and FIPS 180, and the MD5 of nothing.
const (
	md5Sum    = "900150983cd24fb0d6963f7d28e17f72"
	sha1Sum   = "a9993e364706816aba3e25717850c26c9cd0d89d"
	sha256Sum = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"
	decoy     = "d41d8cd98f00b204e9800998ecf8427e"
)

var fill = strings.NewReplacer("<m>", md5Sum, "<1>", sha1Sum, "<2>", sha256Sum, "<x>", decoy,
	"<M>", strings.ToUpper(md5Sum), "<I>", strings.ToUpper(sha1Sum), "<S>", strings.ToUpper(sha256Sum))

// Each list holds the digests that are wanted, and <x> only as a name.
var lists = map[string]struct{ text, want string }{
	"bare":            {"# from the advisory\n\n <M> \n0x<1>\nsha256:<2>", "<m> <1> <2>"},
	"md5sum":          {"<m>  a b.txt\n<1> *<x>\n\\<2>  a\\nb\n", "<m> <1> <2>"},
	"named by digest": {"<2>  <x>\n", "<2>"},
	"any code page":   {"<m>  caf\xe9, d\xe9j\xe0\r<1>  \x81\x01\r", "<m> <1>"},
	"tagged":          {"MD5 (a <x> b) = <m>\nSHA2-256(<x>)= <2>\n", "<m> <2>"},
	"certutil": {"SHA256 hash of <x>:\r\n<2>\r\nCertUtil: -hashfile command completed successfully.\r\nMD5-Hash der Datei a.txt:\r\n" +
		"90 01 50 98 3c d2 4f b0 d6 96 3f 7d 28 e1 7f 72\r\n", "<2> <m>"},
	"PowerShell's table": {"\r\nAlgorithm       Hash      Path\r\n---------       ----      ----\r\nSHA256          <S>       C:\\a <x>\r\n", "<2>"},
	"PowerShell's list":  {"Algorithm : SHA1\r\nHash      : <I>\r\nPath      : C:\\a <x>\r\n", "<1>"},
	"PowerShell's CSV":   {"#TYPE Microsoft.Powershell.Utility.FileHash\r\n\"Algorithm\";\"Hash\";\"Path\"\r\n\"SHA256\";\"<S>\";\"<x>\"\r\n", "<2>"},
	"PowerShell's JSON":  {"{\n  \"Algorithm\":  \"MD5\",\n  \"Hash\":  \"<M>\",\n  \"Path\":  \"<x>\"\n}\n", "<m>"},
	"NSRL": {`"SHA-1","MD5","CRC32","FileName","FileSize","ProductCode","OpSystemCode","SpecialCode"` + "\r\n" +
		`"<I>","<M>","352441C2","<x>",3,1,"358",""` + "\r\n", "<1> <m>"},
	"hashdeep":       {"%%%% HASHDEEP-1.0\n%%%% size,md5,sha256,filename\n## $ hashdeep\n3,<m>,<2>,<x>\n", "<m> <2>"},
	"name first":     {"\ufeffReport\nFile name\tMD5 Hash\n<x>\t<m>\n\t\n", "<m>"},
	"our CSV":        {"path,size,sha256,sha1,md5\n\"/a,<x>\",3,<2>,,<m>\n/damaged,9,,,\n", "<2> <m>"},
	"our JSON Lines": {`{"path":"/a","name_utf16":"<x>","sha256":"<2>","sha1":null,"damage":[{"cause":"x"}]}` + "\n", "<2>"},
	"our table":      {"SHA256  MD5  SIZE  PATH\n<2>  <m>   3 B  /a <x>\n", "<2> <m>"},
	"joined":         {"name,md5\na,<m>\n<1>  b\nsha256,name\n<2>,<x>\n", "<m> <1> <2>"},
}

func TestLists(t *testing.T) {
	for name, list := range lists {
		text, want := fill.Replace(list.text), strings.Fields(fill.Replace(list.want))
		forms := []string{text}
		if name != "any code page" {
			forms = append(forms, "\xff\xfe"+string(names.ToUTF16(text)))
		}
		for _, form := range forms {
			var s Set
			if err := s.Read("list", strings.NewReader(form)); err != nil || s.Len() != len(want) || len(s.Hashes()) != len(want) {
				t.Errorf("%s: %d digests and %v, want %d", name, s.Len(), err, len(want))
			}
			for _, digest := range want {
				if !s.Has(digest) {
					t.Errorf("%s: %s is missing", name, digest)
				}
			}
		}
	}
}

func TestSpoiltLists(t *testing.T) {
	for text, want := range map[string]string{
		"":                                      "list: it holds no",
		"name,size\na,1\n":                      "list: it holds no",
		"<m>\r\n\r\n" + md5Sum[1:] + "  a\r\n":  "list:3: \"" + md5Sum[1:] + "\" is no MD5",
		"<m>\n" + sha1Sum[1:] + "  <x>\n":       "list:2: ",
		"<m>\n" + "9OO" + md5Sum[3:] + "\n":     "list:2: ",
		"<2><2>  sha512.txt\n":                  "list:1: ",
		"SHA256  " + sha256Sum[:40] + "...  a":  "cut short; in PowerShell",
		"name,md5\na,<m>\nb,9.00151E+31\n":      "list:3: \"9.00151E+31\"",
		strings.Repeat("<m>\n", 20) + "a\x00\n": "list:21: this is not text",
	} {
		if err := new(Set).Read("list", strings.NewReader(fill.Replace(text))); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, list := range lists {
		f.Add(fill.Replace(list.text))
	}
	f.Fuzz(func(t *testing.T, text string) {
		var s Set
		if err := s.Read("list", strings.NewReader(text)); err == nil && s.Len() == 0 {
			t.Error("no digest, and no error")
		}
	})
}

func TestALineOfDigestsAlone(t *testing.T) {
	var s Set
	if err := s.Read("list", strings.NewReader(fill.Replace("<m>, <x>"))); err != nil || !s.Has(md5Sum) || !s.Has(decoy) {
		t.Errorf("%d digests, %v", s.Len(), err)
	}
}
