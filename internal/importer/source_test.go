package importer_test

import (
	"encoding/pem"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/internal/importer"
	"github.com/squidgate/squidgate/internal/importer/servicenow"
	"github.com/squidgate/squidgate/internal/testkit/importtest"
)

func describingAPI(w http.ResponseWriter, r *http.Request) {
	switch r.URL.Path {
	case "/rest/v1":
		http.Redirect(w, r, "/rest/v1/", http.StatusMovedPermanently)
	case "/rest/v1/", "/saved/openapi.json":
		fmt.Fprint(w, importtest.PostgREST(`"a": {"properties": {"x": {}}}`))
	case "/odata/":
		fmt.Fprint(w, `{"@odata.context": "$metadata", "value": []}`)
	case "/odata/$metadata":
		http.ServeFile(w, r, "../../examples/odata-metadata.xml")
	case "/private":
		if r.Header.Get("Authorization") != "Bearer sesame" {
			w.WriteHeader(http.StatusUnauthorized)
		}
	case "/gated":
		w.Header().Set("X-Squidgate-Reason", "token_missing")
		w.WriteHeader(http.StatusUnauthorized)
	default:
		http.NotFound(w, r)
	}
}

func tempFile(t *testing.T, content []byte) string {
	t.Helper()
	name := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(name, content, 0o600); err != nil {
		t.Fatal(err)
	}
	return name
}

func TestTheURLGivesThePathTemplate(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(describingAPI))
	defer server.Close()
	for path, base := range map[string]string{"/rest/v1": "/rest/v1", "/saved/openapi.json": "", "/odata/$metadata": "/odata", "/odata/": "/odata"} {
		source, err := importer.Fetch(t.Context(), server.URL+path, "", importer.Credentials{})
		if err != nil {
			t.Fatal(err)
		}
		result, err := importer.Import(source, servicenow.Options{})
		if want := `paths: ["` + base + `/{configuration}"]`; err != nil || !strings.Contains(result.Policy, want) {
			t.Errorf("%s: %v, want %s in\n%s", path, err, want, result.Policy)
		}
	}
}

func TestAFailedFetchSaysWhatToTryAndShowsNoCredential(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(describingAPI))
	defer server.Close()
	withPassword := strings.Replace(server.URL, "//", "//user:secret@", 1)
	for path, want := range map[string]string{"/private": "--token-file", "/gated": "that is the gate", "/nowhere": "status 404"} {
		_, err := importer.Fetch(t.Context(), withPassword+path+"?key=secret", "", importer.Credentials{})
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s gives %v, want %q", path, err, want)
		}
	}
	if _, err := importer.Fetch(t.Context(), server.URL+"/private", "", importer.Credentials{TokenFile: tempFile(t, []byte("sesame\n"))}); err != nil {
		t.Error(err)
	}
}

func TestAFetchNeverLeavesHTTPS(t *testing.T) {
	plain := httptest.NewServer(http.HandlerFunc(describingAPI))
	defer plain.Close()
	secure := httptest.NewTLSServer(http.RedirectHandler(plain.URL+"/rest/v1/", http.StatusFound))
	defer secure.Close()

	authority := tempFile(t, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: secure.Certificate().Raw}))
	if _, err := importer.Fetch(t.Context(), secure.URL, "", importer.Credentials{CAFile: authority}); err == nil || !strings.Contains(err.Error(), "to plain http") {
		t.Errorf("the error is %v", err)
	}
}

type endless struct{}

func (endless) Read(b []byte) (int, error) { return len(b), nil }

func TestAnInputHasALimit(t *testing.T) {
	if _, err := importer.Read("-", endless{}); err == nil || !strings.Contains(err.Error(), "256 MiB") {
		t.Errorf("the error is %v", err)
	}
}

func TestTheURLOfATableIsToldWhatToNameInstead(t *testing.T) {
	api := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write([]byte(`[{"id": 1}]`)) }))
	defer api.Close()
	source, err := importer.Fetch(t.Context(), api.URL+"/orders", "", importer.Credentials{})
	if err == nil {
		_, err = importer.Import(source, servicenow.Options{})
	}
	if err == nil || !strings.Contains(err.Error(), "name PostgREST's root") {
		t.Errorf("got %v", err)
	}
}
