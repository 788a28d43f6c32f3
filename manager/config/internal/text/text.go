// Package text decodes a file as an editor saved it into clean UTF-8.
package text

import (
	"bytes"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/traditionalchinese"
	utf16 "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/cachegen/cachegen/manager/config/internal/doc"
)

const bom = "\uFEFF"

// Decode returns data as UTF-8 with lines that end in \n. The encoding is that
// of a byte-order mark, else of an XML declaration, else UTF-8.
//
// Bytes that cannot be decoded, and control characters, become U+FFFD. That is
// harmless in a comment; the readers refuse it in a name or a value.
func Decode(data []byte, report *doc.Report) string {
	enc := wide(data)
	if enc == nil && !bytes.HasPrefix(data, []byte(bom)) {
		enc = declared(data, report)
	}
	if enc != nil {
		if decoded, err := enc.NewDecoder().Bytes(data); err == nil {
			data = decoded
		}
	}
	s := strings.TrimRight(string(data), "\x1a\x00") // the end-of-file mark of DOS, and padding
	s = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n", "\n"+bom, "\n").Replace(strings.TrimLeft(s, bom))
	return strings.Map(func(r rune) rune {
		// YAML would take U+2028 and U+2029, like U+0085, for the end of a comment.
		if r != '\n' && r != '\t' && unicode.IsControl(r) || r == 0x2028 || r == 0x2029 || r == 0xFFFE || r == 0xFFFF {
			return utf8.RuneError
		}
		return r
	}, s)
}

// wide recognises UTF-16 and UTF-32, by a byte-order mark or by the zero bytes
// of a first character that is ASCII.
func wide(data []byte) encoding.Encoding {
	if len(data) < 2 {
		return nil
	}
	head := string(data[:min(4, len(data))])
	switch {
	case head == "\xff\xfe\x00\x00", head[1:] == "\x00\x00\x00":
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case strings.HasPrefix(head, "\x00\x00"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case head[:2] == "\xff\xfe", head[1] == 0:
		return utf16.UTF16(utf16.LittleEndian, utf16.IgnoreBOM)
	case head[:2] == "\xfe\xff", head[0] == 0:
		return utf16.UTF16(utf16.BigEndian, utf16.IgnoreBOM)
	}
	return nil
}

// declared returns the legacy encoding that an XML declaration names, or nil.
func declared(data []byte, report *doc.Report) encoding.Encoding {
	if !bytes.ContainsFunc(data, func(r rune) bool { return r >= utf8.RuneSelf }) {
		return nil
	}
	m := regexp.MustCompile(`(?i)<\?xml\s[^>]*?encoding\s*=\s*["']([^"']+)["']`).FindSubmatch(data[:min(4096, len(data))])
	if m == nil || !bytes.HasPrefix(bytes.TrimSpace(data), []byte("<")) {
		return nil
	}
	name, at := letters(string(m[1])), doc.Pos{Line: 1, Column: 1}
	if strings.HasPrefix(name, "utf") || strings.HasSuffix(name, "ascii") {
		return nil // a file that was really UTF-16 has been recognised already
	}
	enc := named(name)
	_, singleByte := enc.(*charmap.Charmap)
	// An editor that saves as UTF-8 leaves the old declaration in place. A few
	// double-byte characters can pass for UTF-8 by chance, but hardly for its
	// three-byte sequences.
	switch {
	case utf8.Valid(data) && (enc == nil || singleByte || bytes.ContainsFunc(data, func(r rune) bool { return r >= 0x800 })):
		report.Warnf(at, "the file declares the encoding %s but is UTF-8, and is read as that; correct the declaration", m[1])
		return nil
	case enc == nil:
		report.Warnf(at, "the encoding %s is not known, so the file is read as UTF-8; save it as that", m[1])
	}
	return enc
}

func named(name string) encoding.Encoding {
	switch name {
	case "iso88591", "88591", "latin1", "l1", "ansi":
		return charmap.Windows1252 // which is what files so labelled hold
	case "gbk", "gb2312", "gb18030", "cp936", "ms936", "windows936", "euccn":
		return simplifiedchinese.GB18030
	case "big5", "cp950", "ms950":
		return traditionalchinese.Big5
	case "shiftjis", "sjis", "windows31j", "cp932", "ms932":
		return japanese.ShiftJIS
	case "eucjp":
		return japanese.EUCJP
	case "euckr", "cp949", "ms949", "ksc56011987":
		return korean.EUCKR
	}
	if page, ok := strings.CutPrefix(name, "cp"); ok {
		name = "windows" + page
	}
	for _, enc := range charmap.All {
		if c, ok := enc.(*charmap.Charmap); ok && letters(c.String()) == name {
			return c
		}
	}
	return nil
}

// letters drops the punctuation and case by which one name's spellings differ.
func letters(s string) string {
	return strings.NewReplacer("-", "", "_", "", " ", "").Replace(strings.ToLower(s))
}
