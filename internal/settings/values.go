package settings

import (
	"errors"
	"fmt"
	"io/fs"
	"strconv"
	"strings"

	"github.com/squidgate/squidgate/extauthz"
	"github.com/squidgate/squidgate/internal/server/httpheader"
	"github.com/squidgate/squidgate/internal/text"
)

// List is a comma-separated value, less spaces and empty items.
type List []string

// UnmarshalText splits value.
func (l *List) UnmarshalText(value []byte) error {
	if *l = text.List(string(value)); len(*l) == 0 {
		return errors.New("it is not a comma list of at least one item")
	}
	return nil
}

// FileMode is a set of permission bits, written in octal.
type FileMode fs.FileMode

// UnmarshalText reads octal digits.
func (m *FileMode) UnmarshalText(text []byte) error {
	bits, err := strconv.ParseUint(string(text), 8, 9)
	if err != nil {
		return fmt.Errorf("%q is not octal permissions, such as 0660", text)
	}
	*m = FileMode(bits)
	return nil
}

// Origins is a comma list of web origins, each as a browser writes it.
type Origins []string

// UnmarshalText splits value and checks each origin.
func (o *Origins) UnmarshalText(value []byte) error {
	var list List
	if err := list.UnmarshalText(value); err != nil {
		return err
	}
	*o = nil
	for _, item := range list {
		origin, err := httpheader.ParseOrigin(item)
		if err != nil {
			return err
		}
		*o = append(*o, origin)
	}
	return nil
}

// ClaimHeaders is a comma list of CLAIM=HEADER.
type ClaimHeaders []extauthz.ClaimHeader

// UnmarshalText splits each item at its last "=", since a claim's name may hold one.
func (c *ClaimHeaders) UnmarshalText(value []byte) error {
	var list List
	if err := list.UnmarshalText(value); err != nil {
		return err
	}
	*c = nil
	for _, item := range list {
		at := strings.LastIndexByte(item, '=')
		if at <= 0 {
			return fmt.Errorf("%q is not CLAIM=HEADER, such as email=x-user-email", item)
		}
		*c = append(*c, extauthz.ClaimHeader{Claim: strings.TrimSpace(item[:at]), Header: strings.ToLower(strings.TrimSpace(item[at+1:]))})
	}
	return nil
}

func (c ClaimHeaders) headers() []string {
	var names []string
	for _, item := range c {
		names = append(names, item.Header)
	}
	return names
}

// SplitAddress gives the arguments for net.Listen or net.Dial.
func SplitAddress(address string) (network, rest string) {
	if path, ok := strings.CutPrefix(address, "unix:"); ok {
		return "unix", strings.TrimPrefix(path, "//")
	}
	return "tcp", address
}
