package paths

import (
	"errors"
	"net/url"
	"strings"
)

var (
	errNoLeadingSlash = errors.New("it does not start with a slash")
	errDotSegment     = errors.New(`it has an empty, "." or ".." segment`)
	errEscape         = errors.New("it has a bad percent-escape")
	errSegmentByte    = errors.New("a segment holds a slash, backslash, semicolon, hash, question mark, percent sign or control character")
)

// PathOf gives the part of a target before its query. It cuts by hand because
// url.Parse would take a leading //x for a host.
func PathOf(target string) string {
	path, _, _ := strings.Cut(target, "?")
	return path
}

// AppendSegments decodes each segment of path once. It refuses whatever a
// proxy or a backend might resolve to another path.
func AppendSegments(segments []string, path string) ([]string, error) {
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
				return nil, errEscape
			}
		}
		if segment == "" || segment == "." || segment == ".." {
			return nil, errDotSegment
		}
		for i := range len(segment) {
			if refused[segment[i]] {
				return nil, errSegmentByte
			}
		}
		segments = append(segments, segment)
	}
	return segments, nil
}

// refused marks the bytes that no decoded segment may hold.
var refused = func() (table [256]bool) {
	for c := range byte(' ') {
		table[c] = true
	}
	for _, c := range []byte("\x7f/\\;#?%") {
		table[c] = true
	}
	return table
}()
