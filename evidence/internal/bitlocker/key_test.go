package bitlocker

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/ntfsz/ntfsz/internal/names"
	"github.com/ntfsz/ntfsz/internal/testkit/bitlockertest"
)

const recovery = bitlockertest.Recovery

// recoveryDigest is of recovery's groups, each divided by 11.
var recoveryDigest = sha256.Sum256([]byte{1, 0, 0xff, 0xff, 0x39, 0x30, 0, 0, 0x35, 0x82, 0x40, 0x9c, 0x57, 0x04, 0x31, 0xd4})

func TestRecoveryPasswordAsPeopleHaveIt(t *testing.T) {
	with := func(separator string) string { return strings.ReplaceAll(recovery, "-", separator) }
	fullWidth := strings.Map(func(r rune) rune { return r + '０' - '0' }, recovery)
	for name, file := range map[string]string{
		"as Windows saves it": string(bitlockertest.RecoveryFile(recovery)),
		"dashes":              recovery + "\n",
		"spaces":              with(" "),
		"bare":                with(""),
		"a group to a line":   with("\r\n"),
		"from a word program": with("\u00a0– "),
		"Japanese":            string(names.ToUTF16("回復キー:" + fullWidth + "。\r\n")),
		"Arabic":              "\ufeffمفتاح الاسترداد: \u200f" + with("\u200e-\u200e") + "\u200f",
		"a code page":         "Wiederherstellungsschl\xfcssel:\r\n\t" + recovery,
		"after a date":        "PC-0042 2024-01-17 21:20:00 " + recovery,
		"after an asset tag":  "123456," + recovery + ",654321",
		"padded to 64 bytes":  fmt.Sprintf("%-64s", recovery),
	} {
		keys, err := ParseKeyFile([]byte(file))
		if err != nil || len(keys) != 1 || keys[0].kind != KindRecovery || !bytes.Equal(keys[0].secret, recoveryDigest[:]) {
			t.Errorf("%s: %d keys or a wrong one, %v", name, len(keys), err)
		}
	}
	for _, separator := range []string{"", " "} {
		if keys, err := ParseKeyFile([]byte(with(separator) + "\n" + with(separator))); len(keys) != 2 {
			t.Errorf("a list: %d keys, %v", len(keys), err)
		}
	}
}

func TestMistypedGroupIsNamed(t *testing.T) {
	for typed, want := range map[string]string{
		strings.Replace(recovery, "135795", "135796", 1):                             "group 3 of",
		strings.Replace(recovery, "720885", "720896", 1):                             "group 2 of", // 11 times 65536
		strings.Replace(recovery, "440000", "44O000", 1):                             "group 6 of",
		strings.Replace(recovery, "366663", "36663", 1):                              "47 digits, not 48: group 5 is",
		strings.Replace(recovery, "366663", "3666663", 1):                            "49 digits, not 48: group 5 is",
		strings.ReplaceAll(strings.Replace(recovery, "135795", "13595", 1), "-", ""): "47 digits, not 48: group 3 is",
		strings.ReplaceAll(recovery, "1-", "2-"):                                     "groups 1, 7 of",
		recovery[7:]:                                                                 "7 groups",
		recovery + "-000011":                                                         "9 groups",
	} {
		_, fileErr := ParseKeyFile(bitlockertest.RecoveryFile(typed))
		keys, typo := TypedKeys(typed)
		for _, err := range []error{fileErr, typo} {
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%s: %v, want %q", typed, err, want)
			}
		}
		if len(keys) != 1 || keys[0].kind != KindPassword {
			t.Errorf("%s is not tried as a password", typed)
		}
	}
	if _, typo := TypedKeys("summer 2024-01-17 x1"); typo != nil {
		t.Errorf("an ordinary password: %v", typo)
	}
}

func TestFileWithNoKey(t *testing.T) {
	for file, want := range map[string]string{
		"":                                "empty",
		bitlockertest.RecoveryID:          "no recovery password",
		"a password of 16":                "no recovery password",
		string(bitlockertest.BEK()[:100]): "cut short",
	} {
		if _, err := ParseKeyFile([]byte(file)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v, want %q", file, err, want)
		}
	}
}

func TestRawKeys(t *testing.T) {
	for name, o := range layouts() {
		if o.State == bitlockertest.Decrypted || o.State != 0 && o.EncryptedSize == 0 {
			continue
		}
		if o.OnWrite != nil { // the record must be among what is encrypted
			o.OnWrite = func(offset int) bool { return offset < 64<<10 }
		}
		v := build(o)
		method, padded := cmp.Or(o.Method, bitlockertest.XTS128), slices.Concat(v.FVEK, make([]byte, 64-len(v.FVEK)))
		short := v.FVEK
		if method == bitlockertest.Elephant128 {
			short = slices.Concat(v.FVEK[:16], v.FVEK[32:48])
		}
		log := "[DEBUG] FVEK -------------\n"
		for i := 0; i < len(v.FVEK); i += 16 {
			log += fmt.Sprintf("Mon Dec 21 07:01:41 2026 [DEBUG] 0x%08x % x-% x \n", i, v.FVEK[i:i+8], v.FVEK[i+8:i+16])
		}
		for form, file := range map[string][]byte{
			"dislocker's file":  slices.Concat([]byte{byte(method), 0x80}, padded),
			"dislocker's log":   []byte(log + "[DEBUG] ------------\n"),
			"cryptsetup's file": short,
			"cryptsetup's dump": fmt.Appendf(nil, "UUID: \t%s\nMK bits: \t256\nMK dump:\t% x \n\t\t% x \n", bitlockertest.BEKID, short[:8], short[8:]),
			"hexadecimal":       []byte(strings.ToUpper(hex.EncodeToString(v.FVEK)) + "\r\n"),
			"the VMK":           bitlockertest.VMK,
		} {
			view, err := unlockWith(bytes.NewReader(v.Bytes), len(v.Bytes), file)
			if err != nil {
				t.Fatalf("%s, %s: %v", name, form, err)
			}
			check(t, view, v.View)
			wantWarning(t, view, "")
		}
		for _, i := range []int{0, len(short) - 1} { // in the key, and in the tweak's
			wrong := slices.Clone(short)
			wrong[i]++
			if _, err := unlockWith(bytes.NewReader(v.Bytes), len(v.Bytes), wrong); !errors.Is(err, ErrNoFit) {
				t.Errorf("%s, with byte %d wrong: %v", name, i, err)
			}
		}
	}
}

func TestFVEKOnAFullBootSector(t *testing.T) {
	fat := bytes.Repeat([]byte{0xEB}, 64<<10)
	le.PutUint16(fat[11:], 512)
	le.PutUint16(fat[510:], 0xAA55)
	v := bitlockertest.Encrypt(fat, options{ToGo: true, Protectors: []int{}, OnWrite: func(offset int) bool { return offset <= 128<<10 }})
	clear(v.Bytes[v.Moved+8192 : v.Metadata[1]]) // so that nothing else tells
	view, err := unlockWith(bytes.NewReader(v.Bytes), len(v.Bytes), v.FVEK)
	if err != nil {
		t.Fatal(err)
	}
	check(t, view, fat)
}

func TestFVEKWithNothingToTestItOn(t *testing.T) {
	v := build(options{OnWrite: func(int) bool { return false }})
	view, err := unlockWith(bytes.NewReader(v.Bytes), len(v.Bytes), v.FVEK)
	if err != nil {
		t.Fatal(err)
	}
	wantWarning(t, view, "cannot be checked")
}

func FuzzKeyFile(f *testing.F) {
	f.Add(bitlockertest.BEK())
	f.Add(bitlockertest.RecoveryFile(recovery))
	f.Add([]byte(recovery[1:]))
	f.Add(fmt.Appendf(nil, "MK dump: % x", bitlockertest.VMK))
	f.Fuzz(func(t *testing.T, file []byte) {
		keys, err := ParseKeyFile(file)
		if (len(keys) == 0) != (err != nil) {
			t.Errorf("%d keys, and %v", len(keys), err)
		}
		if err != nil && groupPattern.MatchString(err.Error()) {
			t.Errorf("%q quotes the file", err)
		}
	})
}
