// Package importer turns what an API says about itself, or an export of Squid's
// configurations, into a policy file.
package importer

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/squidgate/squidgate/internal/importer/api"
	"github.com/squidgate/squidgate/internal/importer/document"
	"github.com/squidgate/squidgate/internal/importer/jsonapi"
	"github.com/squidgate/squidgate/internal/importer/odata"
	"github.com/squidgate/squidgate/internal/importer/postgrest"
	"github.com/squidgate/squidgate/internal/importer/rest"
	"github.com/squidgate/squidgate/internal/importer/servicenow"
	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/policyfile"
	"github.com/squidgate/squidgate/internal/text"
	"github.com/squidgate/squidgate/policy"
)

// Result is an imported policy.
type Result struct {
	Dialect        policy.Dialect `json:"dialect"`
	Configurations int            `json:"configurations"`
	// Open names the configurations that anyone with API access reaches.
	Open     []string `json:"open"`
	Warnings []string `json:"warnings"`
	// Policy is the text of the file.
	Policy string `json:"policy"`
}

// IsDraft reports whether the policy admits nobody until it is edited.
func (r Result) IsDraft() bool { return !model.TraitsOf(r.Dialect).PassesViews }

// Import tells the source's format by its content, and gives the policy. The
// options are for a ServiceNow export.
func Import(source Source, options servicenow.Options) (Result, error) {
	format := detect(source.Data)
	if format == serviceNowExport {
		export, err := servicenow.Import(source.Data, options)
		if err != nil && source.address != nil && !strings.Contains(source.address.Path, serviceNowPaths) {
			err = fmt.Errorf("%s is not an API's description; %s.\nIf it is meant as a ServiceNow export: %w", source.Name, whatToName, err)
		}
		return Result{
			Dialect: policy.Squid, Configurations: len(export.Entries), Open: export.Open,
			Warnings: export.Warnings, Policy: policyfile.Write(export.Entries),
		}, err
	}
	if len(options.Columns) > 0 || options.Encoding != "" || options.Predefined {
		return Result{}, fmt.Errorf("--column, --encoding and --predefined are for a ServiceNow export, which %s is not", source.Name)
	}

	description, err := describe(source, format)
	if err != nil {
		return Result{}, err
	}
	if source.Schema != "" && description.Schema == "" {
		return Result{}, fmt.Errorf("--schema is for PostgREST, which %s does not describe", source.Name)
	}
	if base, known := source.base(format, description); known {
		description.Bases = []string{base}
	}
	return draft(description)
}

func describe(source Source, format format) (api.Description, error) {
	switch format {
	case nothing:
		return api.Description{}, fmt.Errorf("%s is empty", source.Name)
	case webPage:
		return api.Description{}, fmt.Errorf("%s is a web page; name the API's description itself, such as its OpenAPI file or $metadata, "+
			"and if that needs a sign-in, pass --token-file", source.Name)
	case odataServiceDocument:
		return api.Description{}, fmt.Errorf("%s is an answer of an OData service, not its description; import the $metadata at the service's root", source.Name)
	case odataXML:
		return odata.ReadXML(text.Decode(source.Data))
	}

	root, err := document.Parse(source.Name, source.Data)
	if err != nil {
		return api.Description{}, err
	}
	var description api.Description
	switch {
	case format == odataJSON:
		description, err = odata.ReadJSON(root)
	case format == postgrestDump:
		description, err = postgrest.ReadDump(root, source.Schema)
	case postgrest.Describes(root):
		description, err = postgrest.ReadOpenAPI(root)
		description.Schema = source.Schema
	default:
		if description, err = jsonapi.Read(root); errors.Is(err, jsonapi.ErrNotJSONAPI) {
			description, err = rest.Read(root)
		}
	}
	return description, cmp.Or(root.Err(), err)
}

// Save writes the policy to a file. A draft is meant to be edited, so it does
// not replace a file that holds anything else unless force is set.
func (r Result) Save(file string, force bool) error {
	if info, err := os.Stat(file); err == nil && info.Mode().IsRegular() && info.Size() > 0 && r.IsDraft() && !force {
		if present, err := os.ReadFile(file); err != nil || string(present) != r.Policy {
			return fmt.Errorf("%s exists, and the edits in it would be lost; name another file, or pass --force", file)
		}
	}
	return os.WriteFile(file, []byte(r.Policy), 0o666)
}
