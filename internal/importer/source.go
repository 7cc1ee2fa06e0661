package importer

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"path"
	"regexp"
	"strings"
	"time"

	"github.com/squidgate/squidgate/internal/fetch"
	"github.com/squidgate/squidgate/internal/importer/api"
	"github.com/squidgate/squidgate/internal/importer/postgrest"
	"github.com/squidgate/squidgate/internal/model"
)

const (
	// maxBytes is far above what ServiceNow exports at once, and above any description.
	maxBytes     = 256 << 20
	fetchTimeout = time.Minute
	metadataPath = "/$metadata"
	// serviceNowPaths is in the URL of every answer of ServiceNow's Table API.
	serviceNowPaths = "/api/now/"
	whatToName      = "name PostgREST's root, an OData service's $metadata, or an OpenAPI file"
	// accept puts OpenAPI first, for which PostgREST and Django both look.
	accept = "application/openapi+json, application/vnd.oai.openapi+json, application/json;q=0.9, application/xml;q=0.8, */*;q=0.1"
)

// Source is what is to be imported.
type Source struct {
	// Name is for messages. It holds no credential.
	Name string
	Data []byte
	// Schema is PostgREST's schema, if the user or the server has named it.
	Schema string

	address *url.URL // where it was found, or nil for a file
}

// Credentials are the files that a fetch may need. Both may be left out.
type Credentials struct{ TokenFile, CAFile string }

// IsURL reports whether name is for [Fetch].
func IsURL(name string) bool {
	scheme, _, found := strings.Cut(strings.ToLower(name), "://")
	return found && (scheme == "http" || scheme == "https")
}

// hostAndPort matches the start of a URL whose scheme was left out.
var hostAndPort = regexp.MustCompile(`^(localhost(/|$)|[\w.-]+:\d+(/|$))`)

// LacksScheme reports whether name would be a URL with http:// before it.
func LacksScheme(name string) bool { return hostAndPort.MatchString(name) }

// Read reads a source from a file or a pipe.
func Read(name string, from io.Reader) (Source, error) {
	data, err := io.ReadAll(io.LimitReader(from, maxBytes+1))
	if len(data) > maxBytes {
		return Source{}, errors.New("the input is larger than the limit of 256 MiB")
	}
	if name == "-" {
		name = "standard input"
	}
	return Source{Name: name, Data: data}, err
}

// Fetch gets a source from a URL. From the root of an OData service it goes on
// to $metadata, which a shell drops from a URL that is not in single quotes.
func Fetch(ctx context.Context, address, schema string, credentials Credentials) (Source, error) {
	parsed, err := url.Parse(address)
	if err != nil || parsed.Host == "" {
		return Source{}, errors.New("the URL is not valid; write it as http://HOST:PORT/PATH")
	}
	if err := fetch.CheckCAFile(credentials.CAFile); err != nil {
		return Source{}, err
	}

	source, err := get(ctx, parsed, schema, credentials)
	switch format := detect(source.Data); {
	case err != nil:
	case format == odataServiceDocument:
		return get(ctx, parsed.JoinPath(metadataPath), schema, credentials)
	case format == openAPI && source.Schema == "" && bytes.Contains(source.Data, []byte(`"rangeUnit"`)):
		// PostgREST with one schema names it only when it is asked for another.
		if _, err := get(ctx, parsed, postgrest.DefaultSchema, credentials); err != nil {
			if listed, is := errors.AsType[schemasError](err); is {
				source.Schema, _, _ = strings.Cut(string(listed), ",")
			}
		}
	}
	return source, err
}

// schemaList matches PostgREST's refusal of a schema, which lists those that it serves.
var schemaList = regexp.MustCompile(`"(?:The schema must be one of the following|Only the following schemas are exposed): ([^"\\]+)"`)

type schemasError string

func (e schemasError) Error() string { return "PostgREST serves only these schemas: " + string(e) }

func get(ctx context.Context, address *url.URL, schema string, credentials Credentials) (Source, error) {
	source := Source{Name: address.Scheme + "://" + address.Host + address.EscapedPath(), address: address}
	client := fetch.New(fetch.Options{
		TokenFile: credentials.TokenFile, CAFile: credentials.CAFile, Timeout: fetchTimeout, MaxBytes: maxBytes,
		Redirect: func(next *url.URL) error {
			if source.address.Scheme == "https" && next.Scheme != "https" {
				return errors.New("it redirects from https to plain http")
			}
			source.address = next
			return nil
		},
	})
	defer client.Close()

	header := http.Header{"Accept": {accept}}
	if strings.HasSuffix(address.Path, metadataPath) {
		header.Set("Accept", "application/xml") // the one form that every service has
	}
	if schema != "" {
		header.Set("Accept-Profile", schema)
	}
	response, err := client.Get(ctx, address.String(), header)
	switch {
	case err != nil:
		return Source{}, fmt.Errorf("fetch %s: %w", source.Name, err)
	case response.Status == http.StatusNotAcceptable && schemaList.Match(response.Body):
		return Source{}, schemasError(schemaList.FindSubmatch(response.Body)[1])
	case response.Status != http.StatusOK:
		return Source{}, fmt.Errorf("%s answered with status %d; %s", source.Name, response.Status, advice(response))
	}
	source.Data, source.Schema = response.Body, cmp.Or(schema, response.Header.Get("Content-Profile"))
	return source, nil
}

func advice(response *fetch.Response) string {
	switch {
	case response.Header.Get("X-Squidgate-Reason") != "":
		return "that is the gate, which does not pass on an API's description: name the API's own address"
	case response.Status == http.StatusUnauthorized, response.Status == http.StatusForbidden:
		return "pass a bearer token that it accepts with --token-file, or save the description with another client and import the file"
	}
	return whatToName
}

// base gives the path below which the tables stand, if the URL shows it. Behind
// a proxy, that is nearer to the truth than what the description says.
func (s Source) base(format format, d api.Description) (string, bool) {
	switch {
	case s.address == nil, format == postgrestDump:
		return "", false
	case format != openAPI:
		return strings.CutSuffix(s.address.Path, metadataPath)
	}
	return s.address.Path, model.TraitsOf(d.Dialect).Profiles && path.Ext(s.address.Path) == ""
}
