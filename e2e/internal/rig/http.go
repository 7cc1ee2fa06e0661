package rig

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"
)

// Request is sent byte for byte as given, which net/http would not do.
type Request struct {
	Method string // GET if empty
	Target string
	Token  string
	// Headers are whole lines, such as "Content-Type: text/plain".
	Headers []string
	Body    string
}

// Response is an answer. If none came, Status is 0 and Body says why.
type Response struct {
	Status int
	Header http.Header
	Body   string
}

// Send makes one request on a connection of its own.
func Send(address string, r Request) Response {
	conn, err := net.DialTimeout("tcp", address, Timeout)
	if err != nil {
		return Response{Body: err.Error()}
	}
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(Timeout))

	method := cmp.Or(r.Method, http.MethodGet)
	lines := []string{method + " " + r.Target + " HTTP/1.1", "Host: " + address, fmt.Sprint("Content-Length: ", len(r.Body))}
	if r.Token != "" {
		lines = append(lines, "Authorization: Bearer "+r.Token)
	}
	lines = append(append(lines, r.Headers...), "", r.Body)
	_, _ = io.WriteString(conn, strings.Join(lines, "\r\n")) // an early refusal may cut it short, and is still read
	return ReadResponse(http.ReadResponse(bufio.NewReader(conn), &http.Request{Method: method}))
}

// SendHTTP2 makes one request over HTTP/2 without TLS.
func SendHTTP2(address string, r Request) Response {
	request, err := http.NewRequest(cmp.Or(r.Method, http.MethodGet), "http://"+address+r.Target, strings.NewReader(r.Body))
	if err != nil {
		return Response{Body: err.Error()}
	}
	if r.Token != "" {
		request.Header.Set("Authorization", "Bearer "+r.Token)
	}
	for _, line := range r.Headers {
		name, value, _ := strings.Cut(line, ":")
		request.Header.Add(name, strings.TrimSpace(value))
	}

	transport := &http.Transport{Protocols: new(http.Protocols), DisableCompression: true}
	transport.Protocols.SetUnencryptedHTTP2(true)
	defer transport.CloseIdleConnections()
	ctx, cancel := context.WithTimeout(context.Background(), Timeout)
	defer cancel()
	return ReadResponse(transport.RoundTrip(request.WithContext(ctx)))
}

// ReadResponse takes what an http.Client returns.
func ReadResponse(response *http.Response, err error) Response {
	if err != nil {
		return Response{Body: err.Error()}
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil {
		return Response{Body: err.Error()}
	}
	return Response{response.StatusCode, response.Header, string(body)}
}

// Outcome is the status and the gate's reason, as in "403 api_role_missing".
// It is "200" only if the backend itself answered.
func (r Response) Outcome() string {
	switch {
	case r.Status == 0:
		return "no answer: " + r.Body
	case r.Status == http.StatusOK && r.Header.Get("X-Backend") == "":
		return "200 not from the backend"
	}
	return strings.TrimSpace(fmt.Sprint(r.Status, " ", r.Header.Get("X-Squidgate-Reason")))
}

// Seen is a request as the backend got it.
type Seen struct {
	Target string
	Header http.Header
	Body   string
}

// Seen reads the backend's answer.
func (r Response) Seen(t testing.TB) Seen {
	t.Helper()
	var seen Seen
	if err := json.Unmarshal([]byte(r.Body), &seen); err != nil || r.Outcome() != "200" {
		t.Fatalf("the backend did not answer: %s: %s", r.Outcome(), r.Body)
	}
	return seen
}

// Echo is an API that answers each request with what it has [Seen].
func Echo(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("X-Backend", "reached")
	body, _ := io.ReadAll(r.Body)
	_ = json.NewEncoder(w).Encode(Seen{r.RequestURI, r.Header, string(body)})
}

// StartBackend serves [Echo], and returns its address.
func StartBackend(t testing.TB) string {
	server := httptest.NewServer(http.HandlerFunc(Echo))
	t.Cleanup(server.Close)
	return server.Listener.Addr().String()
}
