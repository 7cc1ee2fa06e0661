package fetch_test

import (
	"context"
	"crypto/x509"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/squidgate/squidgate/internal/fetch"
)

// stub answers in place of the network.
type stub http.HandlerFunc

func (s stub) RoundTrip(r *http.Request) (*http.Response, error) {
	recorder := httptest.NewRecorder()
	s(recorder, r)
	if err := r.Context().Err(); err != nil {
		return nil, err
	}
	return recorder.Result(), nil
}

func write(t *testing.T, file, content string) string {
	t.Helper()
	if err := os.WriteFile(file, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return file
}

// expect wants a body or an error that holds want.
func expect(t *testing.T, c *fetch.Client, address, want string) {
	t.Helper()
	var got string
	if response, err := c.Get(t.Context(), address, nil); err != nil {
		got = "error: " + err.Error()
	} else {
		got = http.StatusText(response.Status) + ": " + string(response.Body)
	}
	if !strings.Contains(got, want) {
		t.Errorf("GET %s: got %.200q, want %q", address, got, want)
	}
}

func echo(w http.ResponseWriter, r *http.Request) {
	if next := r.URL.Query().Get("to"); next != "" {
		http.Redirect(w, r, next, http.StatusFound)
		return
	}
	_, _ = io.WriteString(w, r.UserAgent()+"|"+r.Header.Get("Authorization")+"|"+r.Referer()+"|")
}

func anywhere(*url.URL) error { return nil }

func TestTheTokenIsReadForEachFetch(t *testing.T) {
	file := filepath.Join(t.TempDir(), "token")
	c := fetch.New(fetch.Options{TokenFile: file, Transport: stub(echo)})
	expect(t, c, "https://a.invalid", "error: read the token file")

	for content, want := range map[string]string{
		"one\n":         "OK: squidgate/devel|Bearer one|",
		"\ufefftwo\r\n": "|Bearer two|",
		" \n":           "is empty",
		"Bearer three":  "must hold the token alone",
		"“four”":        "must hold the token alone",
		"a\r\nX-Y:z":    "must hold the token alone",
	} {
		write(t, file, content)
		expect(t, c, "https://a.invalid", want)
	}
}

func TestTheTokenFollowsNoRedirectToAnotherOrigin(t *testing.T) {
	c := fetch.New(fetch.Options{TokenFile: write(t, filepath.Join(t.TempDir(), "token"), "t"), Redirect: anywhere, Transport: stub(echo)})
	expect(t, c, "https://a.invalid/?to=/moved", "|Bearer t||")
	for _, other := range []string{"https://b.invalid", "https://sub.a.invalid", "https://a.invalid:8443", "http://a.invalid"} {
		expect(t, c, "https://a.invalid/?to="+other, "|||")
	}
}

func TestRedirectsAreTheCallersChoice(t *testing.T) {
	expect(t, fetch.New(fetch.Options{Transport: stub(echo)}), "https://a.invalid/?to=/moved", "Found: ")

	never := func(*url.URL) error { return errors.New("not there") }
	expect(t, fetch.New(fetch.Options{Redirect: never, Transport: stub(echo)}), "https://a.invalid/?to=/moved", "error: not there")

	c := fetch.New(fetch.Options{Redirect: anywhere, Transport: stub(echo)})
	expect(t, c, "https://a.invalid"+strings.Repeat("/?to=", 5)+"/end", "OK: ")
	expect(t, c, "https://a.invalid"+strings.Repeat("/?to=", 6)+"/end", "error: too many redirects")
}

func TestAnAnswerIsCapped(t *testing.T) {
	sized := func(n int) stub {
		return func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(make([]byte, n)) }
	}
	expect(t, fetch.New(fetch.Options{Transport: sized(1 << 20)}), "https://a.invalid", "OK: ")
	expect(t, fetch.New(fetch.Options{Transport: sized(1<<20 + 1)}), "https://a.invalid", "error: the answer is larger than the limit of 1 MiB")

	_, err := fetch.New(fetch.Options{MaxBytes: 9, Transport: sized(10)}).Get(t.Context(), "https://a.invalid", nil)
	if tooLarge, ok := errors.AsType[*fetch.TooLargeError](err); !ok || tooLarge.Limit != 9 {
		t.Errorf("got %v", err)
	}
}

func TestAnAnswersHeaderIsCapped(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Padding", strings.Repeat("x", 100<<10))
	}))
	defer server.Close()
	expect(t, fetch.New(fetch.Options{Timeout: time.Minute}), server.URL, "headers exceeded")
}

func TestAFetchEndsAtItsTimeout(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		slow := func(_ http.ResponseWriter, r *http.Request) {
			select {
			case <-r.Context().Done():
			case <-time.After(time.Minute):
			}
		}
		start := time.Now()
		expect(t, fetch.New(fetch.Options{Timeout: time.Second, Transport: stub(slow)}), "https://a.invalid", "error: no answer in time")
		if took := time.Since(start); took != time.Second {
			t.Errorf("it took %s", took)
		}
	})
}

func TestMaxWaitLeavesAQuarterOfTheDeadline(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		soon, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		got := [3]time.Duration{fetch.MaxWait(t.Context(), time.Hour), fetch.MaxWait(soon, time.Hour), fetch.MaxWait(soon, time.Millisecond)}
		if want := [3]time.Duration{time.Hour, 750 * time.Millisecond, time.Millisecond}; got != want {
			t.Errorf("got %v, want %v", got, want)
		}
	})
}

func TestTheSameFaultReadsTheSame(t *testing.T) {
	reset := func(ip net.IP, port int) error {
		return &net.OpError{Op: "read", Net: "tcp", Source: &net.TCPAddr{IP: ip, Port: port}, Addr: &net.TCPAddr{IP: net.IPv6loopback, Port: 443}, Err: syscall.ECONNRESET}
	}
	expired := func(now string) error {
		return x509.CertificateInvalidError{Reason: x509.Expired, Detail: "current time " + now + " is after 2020-01-01T00:00:00Z"}
	}
	for want, causes := range map[string][]error{
		"read tcp [::1]:443: connection reset by peer": {reset(net.IPv4(127, 0, 0, 1), 50001), reset(net.IPv6loopback, 50002)},
		"no answer in time: deadline exceeded":         {context.DeadlineExceeded, &net.OpError{Op: "dial", Err: os.ErrDeadlineExceeded}},
		"x509: certificate has expired or is not yet valid: the current time is after 2020-01-01T00:00:00Z": {
			expired("2021-01-01T00:00:00Z"), expired("2021-01-01T00:00:07+02:00"),
		},
	} {
		for _, cause := range causes {
			err := fetch.Stable(&url.Error{Op: "Get", URL: "https://a.invalid/?secret", Err: cause})
			if err.Error() != want || !errors.Is(err, cause) {
				t.Errorf("got %q, want %q", err, want)
			}
		}
	}
}
