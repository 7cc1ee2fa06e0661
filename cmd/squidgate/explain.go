package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/squidgate/squidgate/internal/cli"
	"github.com/squidgate/squidgate/internal/cli/input"
	"github.com/squidgate/squidgate/internal/cli/report"
	"github.com/squidgate/squidgate/internal/cli/token"
	"github.com/squidgate/squidgate/internal/policyfile/policynames"
	"github.com/squidgate/squidgate/policy"
)

func explainCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "explain TARGET",
		Short: "Show how one request is decided, check by check",
		Long: `Show how one request is decided, and what would make it pass. TARGET is a path with its
query, or a whole URL, after an optional method. With no roles, claims, account or token,
the request has no token. No backend is asked, so give each lookup that the view uses.

A token is verified if SQUIDGATE_JWT_ISSUER is set, which may fetch the issuer's keys.
Exits 1 if the request is denied.`,
		Example: `  squidgate explain --policy examples/policy --roles x_a46gh_squidx.rest,infra_lead \
    '/api/x_a46gh_squidx/v1/data/cmdb_ci_server?relations=ci_to_user'
  echo "$TOKEN" | squidgate explain --policy examples/policy --token - \
    https://api.example.com/api/x_a46gh_squidx/v1/data/alm_asset`,
		Args: cli.RequestArguments,
	}
	var request policy.Request
	from, flags := addPolicyFlag(command), command.Flags()
	roles := addRolesFlags(command, from)
	claims := flags.StringArray("claim", nil, "a claim of the caller's token, as `NAME=VALUE`; repeat a name for a list")
	account := flags.String("account", "", "call as the policy's account of this `name`")
	bearer := flags.String("token", "", "take the roles and claims from this `JWT` or API key, or with - from one on standard input")
	noVerify := flags.Bool("no-verify", false, "read the token without verifying it")
	flags.StringVar(&request.Method, "method", "GET", "the request's method")
	headers := flags.StringArrayP("header", "H", nil, "a `header` such as \"Prefer: count=exact\"")
	flags.StringVar(&request.ContentType, "content-type", "", "the content `type` of its body")
	body := flags.String("body", "", "the request's body as `JSON`, or @FILE to read it from a file")
	lookups := flags.StringArray("lookup", nil, "the values of a lookup, as `NAME=VALUE,…`; NAME= gives none, and a JSON list may hold commas")
	at := flags.String("at", "", "decide at this date or `time`, for accounts that expire (default now)")
	flags.StringVar(&request.Configuration, "route-configuration", "", "the `name` that the route gives, in place of the path templates")
	redirect := flags.Bool("redirect", false, "decide as where Envoy cannot rewrite the target")
	addJSONFlag(command)
	for _, other := range []string{"roles", "role", "claim", "account"} {
		command.MarkFlagsMutuallyExclusive("token", other)
	}
	completeFlag(command, "account", from.complete(policynames.Accounts))
	completeFlag(command, "route-configuration", from.complete(policynames.Configurations))
	command.ValidArgsFunction = from.complete(policynames.Paths)

	command.RunE = func(command *cobra.Command, args []string) error {
		p, err := from.load(command)
		if err != nil {
			return err
		}
		method, target := input.RequestLine(strings.Join(args, " "))
		request.Method, request.Target, request.CanRewrite = cmp.Or(method, strings.ToUpper(request.Method)), target, !*redirect
		request.CanWrite = request.CanRewrite
		if request.Body, err = readBody(command, *body); err != nil {
			return err
		}
		if request.Body != "" && slices.Contains([]string{"GET", "HEAD", "OPTIONS"}, request.Method) {
			return fmt.Errorf("a %s has no body; put the method before the path, as in POST /notes", request.Method)
		}
		if flags.Changed("at") {
			if request.Now, err = input.ParseTime(*at); err != nil {
				return fmt.Errorf("--at: %w", err)
			}
		}
		given, err := input.ParseLookups(*lookups)
		if err != nil {
			return err
		}
		if flags.Changed("account") && *account == "" {
			return errors.New("--account is empty; if a variable should hold the name, check that it is set")
		}
		caller := input.Caller{Roles: roles.roles(), Account: *account}
		if caller.Claims, err = input.ParseClaims(*claims); err != nil {
			return err
		}
		if err := errors.Join(caller.Apply(&request, p), input.AddHeaders(&request, *headers)); err != nil {
			return err
		}

		var reading *token.Reading
		if flags.Changed("token") {
			if reading, err = readToken(command, p, *bearer, !*noVerify); err != nil {
				return err
			}
		}
		result, err := report.Explain(p, request, reading, given)
		if missing, is := errors.AsType[*input.MissingLookupError](err); is {
			return fmt.Errorf("%w; give its values, as in --lookup %s=1,2", err, missing.Name)
		} else if err != nil {
			return err
		}
		if !result.Allowed {
			warn(command, caller.Misspellings(p)...)
		}
		return answer(command, result, !result.Allowed, (*report.Printer).Explained)
	}
	return command
}

// readBody takes the body itself or, after an @, a file. It reads one byte more than the gate takes.
func readBody(command *cobra.Command, given string) (body string, err error) {
	name, isFile := strings.CutPrefix(given, "@")
	if !isFile {
		return given, nil
	}
	err = readInput(command, name, func(file io.Reader) error {
		read, err := io.ReadAll(io.LimitReader(file, 1<<20+1))
		body = string(read)
		return err
	})
	return body, err
}
