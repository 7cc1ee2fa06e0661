package policy

import (
	"errors"
	"net/url"
	"strings"
)

var (
	errNoLeadingSlash = errors.New("it does not start with a slash")
	errDotSegment     = errors.New(`it has an empty, "." or ".." segment`)
	errPathEscape     = errors.New("it has a bad percent-escape")
	errSegmentByte    = errors.New("a segment holds a slash, backslash, semicolon, hash, percent sign or control character")
)

// pathOf cuts by hand because url.Parse would take a leading //x for a host.
func pathOf(target string) string {
	path, _, _ := strings.Cut(target, "?")
	return path
}

// appendSegments decodes each segment of path once. It refuses whatever a
// proxy or a backend might resolve to another path.
func appendSegments(segments []string, path string) ([]string, error) {
	rest, ok := strings.CutPrefix(path, "/")
	if !ok {
		return nil, errNoLeadingSlash
	}
	for rest != "" {
		var segment string
		segment, rest, _ = strings.Cut(rest, "/")
		if strings.Contains(segment, "%") {
			var err error
			if segment, err = url.PathUnescape(segment); err != nil {
				return nil, errPathEscape
			}
		}
		if segment == "" || segment == "." || segment == ".." {
			return nil, errDotSegment
		}
		for i := range len(segment) {
			if c := segment[i]; isControl(c) || c == '/' || c == '\\' || c == ';' || c == '#' || c == '%' {
				return nil, errSegmentByte
			}
		}
		segments = append(segments, segment)
	}
	return segments, nil
}

func isControl(c byte) bool { return c < ' ' || c == 0x7f }
