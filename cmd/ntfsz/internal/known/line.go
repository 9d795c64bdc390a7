package known

import (
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// A parser finds the digests in each line. Files are often named by a digest
// that is not theirs, so it goes by where the line's form has them.
type parser struct {
	// From the last heading of a CSV: its delimiter, and the columns of digests.
	delimiter rune
	columns   []int
	// inTable is how many digests the last heading of a table names.
	inTable int
}

const delimiters = ",;\t|"

var (
	// As from sha256sum --tag, BSD's md5 and openssl dgst.
	tagged = regexp.MustCompile(`^\\?[A-Za-z][\w/-]* ?\(.*\) ?= ?(\S+)$`)
	// As from an older certutil, or .NET's BitConverter.
	pairs = regexp.MustCompile(`^[[:xdigit:]]{2}(?:[ :-][[:xdigit:]]{2}){11,}$`)
	// As in PowerShell's lists, and JSON with a line for each key.
	property = regexp.MustCompile(`^"?(\w{1,8})"? *: `)
)

func (p *parser) parse(line string) ([]string, error) {
	line = strings.TrimLeft(line, "\ufeff")
	text := strings.TrimFunc(line, func(r rune) bool { return unicode.IsSpace(r) || r == '\x1a' })
	switch {
	case strings.IndexByte(text, 0) >= 0:
		return nil, errors.New("this is not text, or is in another encoding than the lines before; save the list as UTF-8")
	case text == "" || text[0] == '#' || strings.HasSuffix(text, ":"): // the last as certutil names a file
		return nil, nil
	case text[0] == '{' || text[0] == '[':
		var value any
		if json.Unmarshal([]byte(text), &value) == nil {
			return fromJSON(value, true)
		}
	case len(text) > 2 && strings.IndexByte(" :-", text[2]) >= 0 && pairs.MatchString(text):
		return checked(strings.NewReplacer(" ", "", ":", "", "-", "").Replace(text))
	case strings.Contains(text, "="):
		if match := tagged.FindStringSubmatch(text); match != nil {
			return checked(match[1])
		}
	}
	if p.columns != nil {
		// A line that does not fit may be of another list, joined on.
		if cells := split(line, p.delimiter); len(cells) > max(slices.Max(p.columns), 1) {
			if digests, err := checked(pick(cells, p.columns)...); err == nil || !p.takeHeading(line) {
				return digests, err
			}
			return nil, nil
		}
	}
	digests, err := p.fromFields(text)
	if digests == nil && err == nil {
		p.takeHeading(line)
	}
	return digests, err
}

func pick(cells []string, columns []int) (picked []string) {
	for _, i := range columns {
		picked = append(picked, cells[i])
	}
	return picked
}

// takeHeading reports whether a line names columns of digests, and notes them.
func (p *parser) takeHeading(line string) bool {
	for _, delimiter := range delimiters {
		var columns []int
		cells := split(line, delimiter)
		for i, cell := range cells {
			if namesDigest(cell) {
				columns = append(columns, i)
			}
		}
		if columns != nil && len(cells) > 1 && !slices.ContainsFunc(cells, isDigest) {
			*p = parser{delimiter: delimiter, columns: columns}
			return true
		}
	}
	if named := slices.DeleteFunc(strings.Fields(line), func(f string) bool { return !namesDigest(f) }); len(named) > 0 {
		*p = parser{inTable: len(named)}
	}
	return false
}

// split cuts a row at each delimiter outside quotes, and drops the quotes.
func split(line string, delimiter rune) (cells []string) {
	start, quoted := 0, false
	for i, r := range line + string(delimiter) {
		if r == '"' {
			quoted = !quoted
		} else if r == delimiter && (!quoted || i == len(line)) {
			cells, start = append(cells, strings.Trim(line[start:i], "\"' \t\u00a0\x1a")), i+1
		}
	}
	return cells
}

var digestName = regexp.MustCompile(`^(?:file)?(?:md5|sha1|sha256|hash|checksum|digest){1,2}(?:sum|value|es|s)?$`)

func namesDigest(name string) bool {
	name = strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
	return digestName.MatchString(name)
}

// fromJSON takes the values of keys that name a digest, and a bare array's.
func fromJSON(value any, isWanted bool) (digests []string, err error) {
	add := func(value any, isWanted bool) {
		more, failure := fromJSON(value, isWanted)
		digests, err = append(digests, more...), errors.Join(err, failure)
	}
	switch value := value.(type) {
	case string:
		if isWanted {
			return checked(value)
		}
	case []any:
		for _, each := range value {
			add(each, isWanted)
		}
	case map[string]any:
		for key, each := range value {
			add(each, namesDigest(key))
		}
	}
	return digests, err
}

// fromFields takes a line's first digest, and those of other kinds that follow
// it where they cannot be the file's name.
func (p *parser) fromFields(text string) ([]string, error) {
	if match := property.FindStringSubmatch(text); match != nil && isOtherProperty(match[1]) {
		return nil, nil
	}
	fields := strings.FieldsFunc(text, func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(delimiters+`"'=“”`, r) })
	first := slices.IndexFunc(fields, func(field string) bool { return looksLikeDigest(bare(field)) })
	if first < 0 {
		return nil, nil
	}
	digests, err := checked(fields[first])
	_, rest, _ := strings.Cut(text, fields[first])
	if rest = strings.TrimLeft(rest, `"'`); err != nil || p.inTable < 2 && strings.IndexAny(rest, delimiters) != 0 {
		return digests, err
	}
	if p.inTable < 2 && first == 0 && !slices.ContainsFunc(fields, func(field string) bool { return !isDigest(field) }) {
		return fields, nil // as pasted from a report
	}
	for _, field := range fields[first+1:] {
		if !isDigest(field) || slices.ContainsFunc(digests, func(d string) bool { return len(d) == len(field) }) {
			break
		}
		digests = append(digests, field)
	}
	return digests, nil
}

func isOtherProperty(name string) bool {
	return slices.Contains([]string{"path", "name", "filename", "file", "fullname"}, strings.ToLower(name))
}

// bare drops what tools put around a digest: sha256sum's backslash, 0x, md5: and :SIZE:NAME.
func bare(field string) string {
	field = strings.TrimPrefix(strings.TrimPrefix(field, `\`), "0x")
	before, after, found := strings.Cut(field, ":")
	if found && namesDigest(before) {
		return after
	}
	return before
}

func hexDigits(text string) (n int) {
	for _, c := range []byte(text) {
		if '0' <= c && c <= '9' || 'a' <= c|0x20 && c|0x20 <= 'f' {
			n++
		}
	}
	return n
}

func isDigest(text string) bool {
	return (len(text) == 32 || len(text) == 40 || len(text) == 64) && hexDigits(text) == len(text)
}

// looksLikeDigest allows for a cut, an ellipsis, a typing slip or another kind of digest.
func looksLikeDigest(text string) bool { return hexDigits(text) >= max(len(text)-3, 20) }

func notADigest(text string) error {
	if strings.HasSuffix(text, "...") || strings.HasSuffix(text, "…") {
		return fmt.Errorf("%.70q is cut short; in PowerShell, write the list with Export-Csv or Format-List", text)
	}
	return fmt.Errorf("%.70q is no MD5, SHA-1 or SHA-256 digest, which have 32, 40 and 64 hex digits", text)
}

// checked returns values that must each be a digest, or say that there is none.
func checked(values ...string) (digests []string, err error) {
	for _, value := range values {
		switch digest := bare(strings.TrimSpace(value)); {
		case isDigest(digest):
			digests = append(digests, digest)
		case !slices.Contains([]string{"", "-", "n/a", "na", "null", "none"}, strings.ToLower(digest)):
			return nil, notADigest(value)
		}
	}
	return digests, nil
}
