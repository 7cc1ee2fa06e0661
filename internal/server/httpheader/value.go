package httpheader

import "strings"

// Encode makes text safe as a header's value. It percent-encodes "%", all that
// is not printable ASCII, and a space at either end, which HTTP would drop:
// " admin" must not arrive as "admin".
func Encode(text string) string {
	const hex = "0123456789ABCDEF"
	var encoded []byte
	for i := range len(text) {
		switch c := text[i]; {
		case c < ' ' || c > '~' || c == '%' || c == ' ' && (i == 0 || i == len(text)-1):
			if encoded == nil {
				encoded = append(make([]byte, 0, 2*len(text)), text[:i]...)
			}
			encoded = append(encoded, '%', hex[c>>4], hex[c&15])
		case encoded != nil:
			encoded = append(encoded, c)
		}
	}

	if encoded == nil {
		return text
	}
	return string(encoded)
}

// EncodeList joins items with commas. A comma within an item is encoded too, so
// that one item never reads as two.
func EncodeList(items []string) string {
	encoded := make([]string, 0, 8)
	for _, item := range items {
		encoded = append(encoded, strings.ReplaceAll(Encode(item), ",", "%2C"))
	}
	return strings.Join(encoded, ",")
}
