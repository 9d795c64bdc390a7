// Package codepage names the encodings of text from before Unicode.
package codepage

import (
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/traditionalchinese"
)

// A Page is a code page. Each spells ASCII as ASCII.
type Page struct {
	Name   string
	Number int // as Windows counts them
	encoding.Encoding
}

// Windows lists the pages that Windows gives to programs ("ANSI"), and then
// those of its console ("OEM"). The commoner of two that are alike comes first.
var Windows = []Page{
	{"windows-1252", 1252, charmap.Windows1252},
	{"windows-1251", 1251, charmap.Windows1251},
	{"windows-1250", 1250, charmap.Windows1250},
	{"windows-1253", 1253, charmap.Windows1253},
	{"windows-1254", 1254, charmap.Windows1254},
	{"windows-1255", 1255, charmap.Windows1255},
	{"windows-1256", 1256, charmap.Windows1256},
	{"windows-1257", 1257, charmap.Windows1257},
	{"windows-1258", 1258, charmap.Windows1258},
	{"windows-874", 874, charmap.Windows874},
	{"shift_jis", 932, japanese.ShiftJIS},
	{"gbk", 936, simplifiedchinese.GBK},
	{"euc-kr", 949, korean.EUCKR},
	{"big5", 950, traditionalchinese.Big5},
	{"cp437", 437, charmap.CodePage437},
	{"cp850", 850, charmap.CodePage850},
	{"cp852", 852, charmap.CodePage852},
	{"cp866", 866, charmap.CodePage866},
	{"cp855", 855, charmap.CodePage855},
	{"cp858", 858, charmap.CodePage858},
	{"cp860", 860, charmap.CodePage860},
	{"cp862", 862, charmap.CodePage862},
	{"cp863", 863, charmap.CodePage863},
	{"cp865", 865, charmap.CodePage865},
}

// All adds the pages of mail and of other systems.
var All = slices.Concat(Windows, []Page{
	{"iso-8859-1", 28591, charmap.ISO8859_1},
	{"iso-8859-2", 28592, charmap.ISO8859_2},
	{"iso-8859-5", 28595, charmap.ISO8859_5},
	{"iso-8859-7", 28597, charmap.ISO8859_7},
	{"iso-8859-15", 28605, charmap.ISO8859_15},
	{"koi8-r", 20866, charmap.KOI8R},
	{"koi8-u", 21866, charmap.KOI8U},
	{"macintosh", 10000, charmap.Macintosh},
	{"euc-jp", 51932, japanese.EUCJP},
	{"gb18030", 54936, simplifiedchinese.GB18030},
})

var aliases = map[string]string{"latin1": "iso88591", "sjis": "shiftjis", "gb2312": "gbk", "macroman": "macintosh"}

// Plain returns an encoding's name in lower case and without punctuation.
func Plain(name string) string {
	return strings.NewReplacer("-", "", "_", "", " ", "").Replace(strings.ToLower(name))
}

// Lookup finds a page by its name or number: windows-1252, CP1252 and 1252 are one.
func Lookup(name string) (Page, bool) {
	name = Plain(name)
	if alias, ok := aliases[name]; ok {
		name = alias
	}
	for _, p := range All {
		prefix, numbered := strings.CutSuffix(name, strconv.Itoa(p.Number))
		if name == Plain(p.Name) || numbered && slices.Contains([]string{"", "cp", "windows", "ibm"}, prefix) {
			return p, true
		}
	}
	return Page{}, false
}
