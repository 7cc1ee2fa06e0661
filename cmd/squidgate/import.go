package main

import (
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/squidgate/squidgate/internal/cli/report"
	"github.com/squidgate/squidgate/internal/importer"
	"github.com/squidgate/squidgate/internal/importer/servicenow"
)

func importCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "import FILE|URL",
		Short: "Write a policy from an API's description, or from a ServiceNow export",
		Long: `Write a policy file to standard output. The content tells what the input is; FILE may be -.

PostgREST's OpenAPI, OData's $metadata or a JSON:API server's OpenAPI gives a commented policy
with every table, column and function. The output of "postgrest --dump-schema" has relations
that PostgREST's OpenAPI lacks. The OpenAPI of any other API gives a route for each path.
Such a policy admits nobody until you name roles in it.

An export of Squid's configuration table from ServiceNow (Table API JSON, JSONv2, CSV or XML)
gives its configurations. An empty Roles cell opens one to anyone with API access, and gets a
warning. Exits 1, and writes nothing, if the input is not clear.`,
		Example: "  squidgate import http://127.0.0.1:3000/ --output policy.yaml\n  squidgate import examples/servicenow-export.csv > custom.yaml",
		Args:    arguments(1, 1),
	}
	var options servicenow.Options
	var credentials importer.Credentials
	flags := command.Flags()
	output := flags.StringP("output", "o", "", "write the policy to this `file`")
	force := flags.Bool("force", false, "let a policy from an API's description replace the --output file")
	flags.StringVar(&credentials.TokenFile, "token-file", "", "for a URL: the `file` that holds a bearer token")
	flags.StringVar(&credentials.CAFile, "ca-file", "", "for a URL: a PEM `file` of further authorities to trust")
	schema := flags.String("schema", "", "for PostgREST: the `name` of the schema (default: what the server or the dump says)")
	columns := flags.StringArray("column", nil, "for ServiceNow: `FIELD=COLUMN` names a field's column; the fields are "+strings.Join(servicenow.Fields(), ", "))
	flags.StringVar(&options.Encoding, "encoding", "", "for ServiceNow: the `name` of the export's code page (default UTF-8, else Windows-1252)")
	flags.BoolVar(&options.Predefined, "predefined", false, "for ServiceNow: write predefined configurations, which need no Roles column")
	addJSONFlag(command)
	completeFlag(command, "column", cobra.FixedCompletions(strings.Fields(strings.Join(servicenow.Fields(), "= ")+"="), cobra.ShellCompDirectiveNoFileComp|cobra.ShellCompDirectiveNoSpace))

	command.RunE = func(command *cobra.Command, args []string) (err error) {
		if options.Columns, err = servicenow.ParseColumns(*columns); err != nil {
			return err
		}
		if err := servicenow.CheckEncoding(options.Encoding); err != nil {
			return err
		}
		source, err := readSource(command, args[0], *schema, credentials)
		if err != nil {
			return err
		}
		result, err := importer.Import(source, options)
		if err != nil {
			return refusal{err}
		}
		if *output != "" {
			if err := result.Save(*output, *force); err != nil {
				return err
			}
		}
		warn(command, result.Warnings...)
		return answer(command, result, false, func(out *report.Printer, result importer.Result) { out.Imported(result, *output) })
	}
	return command
}

func readSource(command *cobra.Command, name, schema string, credentials importer.Credentials) (source importer.Source, err error) {
	if importer.IsURL(name) {
		return importer.Fetch(command.Context(), name, schema, credentials)
	}
	if _, err := os.Stat(name); err != nil && importer.LacksScheme(name) {
		return source, fmt.Errorf("there is no file %s; for a URL, write http:// or https:// before it", name)
	}
	err = readInput(command, name, func(from io.Reader) error {
		source, err = importer.Read(name, from)
		return err
	})
	source.Schema = schema
	return source, err
}
