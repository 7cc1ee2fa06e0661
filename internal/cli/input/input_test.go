package input_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/squidgate/squidgate/internal/cli/input"
)

func readAll(name, stdin string) (string, error) {
	var contents []byte
	err := input.Read(name, strings.NewReader(stdin), nil, func(r io.Reader) (err error) {
		contents, err = io.ReadAll(r)
		return err
	})
	return string(contents), err
}

func TestReadUnpacksGzip(t *testing.T) {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := io.WriteString(w, "text")
	if err := errors.Join(err, w.Close()); err != nil {
		t.Fatal(err)
	}

	for stdin, want := range map[string]string{"text": "text", packed.String(): "text", packed.String() + packed.String(): "texttext"} {
		if got, err := readAll("-", stdin); got != want || err != nil {
			t.Errorf("got %q, %v; want %q", got, err, want)
		}
	}
	if _, err := readAll("-", packed.String()[:packed.Len()-4]); err == nil || err.Error() != "standard input: unexpected EOF" {
		t.Errorf("a cut file gives %v", err)
	}
}

func TestReadShowsProgressAndErasesIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var terminal strings.Builder
		err := input.Read("-", strings.NewReader(strings.Repeat("x", 1e6)), &terminal, func(r io.Reader) error {
			_, err := io.CopyN(io.Discard, r, 5e5)
			time.Sleep(time.Second)
			_, rest := io.Copy(io.Discard, r)
			return errors.Join(err, rest)
		})
		if got := terminal.String(); err != nil || got != "\r\x1b[KRead 0.5 MB\r\x1b[K" {
			t.Errorf("got %q, %v", got, err)
		}
	})
}

func TestFileErrorsSayWhatToTry(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := errors.Join(os.WriteFile("policy.yaml", nil, 0o600), os.Mkdir("logs", 0o700), os.Symlink("gone", "link")); err != nil {
		t.Fatal(err)
	}
	for name, want := range map[string]string{
		"policy.yml":    "policy.yml does not exist; did you mean policy.yaml?",
		"other":         "other does not exist; check the name, which is read from /",
		"nowhere/x":     "nowhere/x does not exist; there is no directory nowhere",
		"~/x":           "~/x does not exist; the shell did not expand it",
		"link":          "link does not exist; it is a link to gone",
		"logs":          "logs is a directory; name a file",
		"policy.yaml/x": "policy.yaml/x does not exist; a part of its path is a file",
		"":              "the name of a file is empty",
	} {
		_, err := readAll(name, "")
		if got := input.PlainFileError(err).Error(); !strings.HasPrefix(got, want) {
			t.Errorf("%q: got %s, want %s", name, got, want)
		}
	}

	_, missing := os.Stat("nowhere/x")
	both := errors.Join(fmt.Errorf("A: %w", missing), &fs.PathError{Op: "open", Path: "b", Err: fs.ErrPermission})
	if got := input.PlainFileError(both).Error(); !strings.HasPrefix(got, "A: nowhere/x does not exist") || !strings.Contains(got, "\nb: permission denied; check") {
		t.Errorf("got %s", got)
	}
}

func TestTargetTakesWhatAClientWouldSend(t *testing.T) {
	for argument, want := range map[string]string{
		"/a/../b?c#d":                "/a/../b?c#d",
		" HTTPS://host:1//a?b=%z#c ": "//a?b=%z", //nolint:gocritic // it is pasted with spaces around it
		"http://host?a":              "/?a",
	} {
		if got := input.Target(argument); got != want {
			t.Errorf("%s: got %s, want %s", argument, got, want)
		}
	}
}

func TestClaimsBecomeAPayload(t *testing.T) {
	for pairs, want := range map[string]string{
		`a=x=y b=007 c=42 d="42" e= f=true`: `{"a":"x=y","b":"007","c":42,"d":"42","e":"","f":true}`,
		`a=x a=y b=["z"]`:                   `{"a":["x","y"],"b":["z"]}`,
		`a.b=1 a.c=2`:                       `{"a":{"b":1,"c":2},"a.b":1,"a.c":2}`,
		`/k8s.io/a~1b=1`:                    `{"k8s.io":{"a/b":1}}`,
		`a=null a.b=2`:                      `{"a":null,"a.b":2}`,
	} {
		claims, err := input.ParseClaims(strings.Fields(pairs))
		if got := string(claims.Payload()); err != nil || got != want {
			t.Errorf("%s: got %s, %v; want %s", pairs, got, err, want)
		}
	}
	for _, pair := range []string{"tenant", "=x"} {
		if _, err := input.ParseClaims([]string{pair}); err == nil {
			t.Errorf("%s is accepted", pair)
		}
	}
}

func TestAPastedTokenLosesItsQuotes(t *testing.T) {
	for _, pasted := range []string{`"a.b"`, "'a.b'\n", "`a.b`", "“a.b”", " ‘a.\r\nb’"} {
		if got := input.PastedToken(pasted); got != "a.b" {
			t.Errorf("%q gives %q", pasted, got)
		}
	}
}
