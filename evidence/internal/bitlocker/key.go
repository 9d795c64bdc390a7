package bitlocker

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/ntfsz/ntfsz/internal/names"
)

// kindRaw is an FVEK or a VMK, which needs no protector.
const kindRaw Kind = -1

// A Key is something that may open a volume.
type Key struct {
	// ID is the identifier of the protector that the key's file says it is for, if it does.
	ID     string
	kind   Kind
	secret []byte
}

// TypedKeys returns what a typed line may be: a recovery password, and a
// password. If it looks like a mistyped recovery password, typo says where; it
// may be someone's password all the same.
func TypedKeys(line string) (keys []Key, typo error) {
	keys, typo = recoveryKeys(line)
	keys = append(keys, passwordKey(line))
	// A line end can be had from a file, but cannot be typed into Windows' dialogue.
	if trimmed := strings.TrimRight(line, "\r\n"); trimmed != line {
		keys[len(keys)-1] = passwordKey(trimmed)
	}
	return keys, typo
}

func passwordKey(password string) Key {
	once := sha256.Sum256(names.ToUTF16(password))
	twice := sha256.Sum256(once[:])
	return Key{kind: KindPassword, secret: twice[:]}
}

// A recovery password is eight groups of six digits, each 11 times a 16-bit number.
const (
	recoveryGroups = 8
	groupDigits    = 6
)

var (
	guidPattern = regexp.MustCompile(`[[:xdigit:]]{8}(?:-[[:xdigit:]]{4}){3}-[[:xdigit:]]{12}`)
	// The password may be wrapped over lines, or come after another number.
	groupsPattern = regexp.MustCompile(`\b\d{6}(?:[\s-]*\d{6}){7,}\b`)
	groupPattern  = regexp.MustCompile(`\d{6}`)
	// What is left is mistyped if it is nearly as many groups, or digits.
	mistypedPattern = regexp.MustCompile(`[[:alnum:]]*\d[[:alnum:]]*(?:[ \t-]+[[:alnum:]]*\d[[:alnum:]]*){5,}|\b[\dOoIl]{42,54}\b`)
)

// plainText gives dashes, digits and spaces their ASCII form, and drops the
// marks of direction that Arabic and Hebrew text has around them.
func plainText(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case unicode.Is(unicode.Cf, r):
			return -1
		case unicode.Is(unicode.Pd, r) || r == '−':
			return '-'
		}
		return r
	}, norm.NFKC.String(text))
}

// recoveryKeys finds the recovery passwords in text of any language, each with
// the identifier before it. It gives an error for the first that is mistyped.
func recoveryKeys(text string) (keys []Key, typo error) {
	text = plainText(text)
	ids := guidPattern.FindAllString(text, -1)
	for i, part := range guidPattern.Split(text, -1) {
		for _, groups := range candidates(part) {
			secret, err := recoverySecret(groups)
			if err != nil {
				if typo == nil {
					typo = err
				}
				continue
			}
			key := Key{kind: KindRecovery, secret: secret}
			if i > 0 {
				key.ID = strings.ToUpper(ids[i-1])
			}
			keys = append(keys, key)
		}
	}
	return keys, typo
}

// candidates returns the groups of each thing in text that is meant as a recovery password.
func candidates(text string) (all [][]string) {
	for _, match := range groupsPattern.FindAllString(text, -1) {
		groups, first := groupPattern.FindAllString(match, -1), len(all)
		for ; len(groups) >= 2*recoveryGroups; groups = groups[recoveryGroups:] { // a list of them
			all = append(all, groups[:recoveryGroups])
		}
		all = append(all, groups)
		for _, apart := range setApart(match) {
			if !slices.ContainsFunc(all[first:], func(had []string) bool { return slices.Equal(had, apart) }) {
				all = append(all, apart)
			}
		}
	}
	for _, match := range mistypedPattern.FindAllString(groupsPattern.ReplaceAllString(text, "\n"), -1) {
		groups := strings.FieldsFunc(match, func(r rune) bool { return r == '-' || unicode.IsSpace(r) })
		switch joined := strings.Join(groups, ""); {
		case len(joined) < (recoveryGroups-2)*groupDigits || len(groups) > recoveryGroups+2: // a date, or a dump
		case len(groups) == recoveryGroups:
			all = append(all, groups)
		default:
			all = append(all, regroup(joined))
		}
	}
	return all
}

// setApart returns the passwords among other numbers of six digits: those that
// are one word, and those between numbers that cannot be groups.
func setApart(numbers string) (all [][]string) {
	var run []string
	for _, word := range append(strings.Fields(numbers), "") {
		groups := groupPattern.FindAllString(word, -1)
		if _, valid := groupValue(word); valid {
			run = append(run, word)
			continue
		}
		for _, each := range [][]string{run, groups} {
			if len(each) == recoveryGroups {
				all = append(all, each)
			}
		}
		run = nil
	}
	return all
}

func groupValue(group string) (value uint16, valid bool) {
	n, err := strconv.ParseUint(group, 10, 32)
	return uint16(n / 11), err == nil && len(group) == groupDigits && n%11 == 0 && n/11 <= 0xFFFF
}

func regroup(digits string) (groups []string) {
	for ; len(digits) > groupDigits; digits = digits[groupDigits:] {
		groups = append(groups, digits[:groupDigits])
	}
	return append(groups, digits)
}

func recoverySecret(groups []string) ([]byte, error) {
	var numbers []byte
	var bad []string
	for i, group := range groups {
		value, valid := groupValue(group)
		if !valid {
			bad = append(bad, strconv.Itoa(i+1))
		}
		numbers = le.AppendUint16(numbers, value)
	}
	switch length := len(strings.Join(groups, "")); {
	case length != recoveryGroups*groupDigits && len(bad) > 0: // the later groups may only have shifted
		return nil, fmt.Errorf("the recovery password has %d digits, not 48: group %s is mistyped", length, bad[0])
	case len(groups) != recoveryGroups:
		return nil, fmt.Errorf("the recovery password has %d groups, not 8", len(groups))
	case len(bad) == 1:
		return nil, errors.New("group " + bad[0] + " of the recovery password is mistyped")
	case len(bad) > 1:
		return nil, errors.New("groups " + strings.Join(bad, ", ") + " of the recovery password are mistyped")
	}
	secret := sha256.Sum256(numbers)
	return secret[:], nil
}
