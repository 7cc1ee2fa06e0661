package explain

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/squidgate/squidgate/internal/cli/input"
	"github.com/squidgate/squidgate/internal/policyfile/yamldoc"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis/internal/base"
	"github.com/squidgate/squidgate/policy/internal/query"
)

// Test is one request and what a policy should make of it, as
// [ParseTests] reads it for [RunTests].
type Test struct {
	name    string
	at      policy.Position
	request policy.Request
	// These are pointers so that tests can be compared with ==.
	caller  *input.Caller
	lookups *input.Lookups
	// What is expected. A zero or nil field is not checked.
	status                                 int
	reason                                 policy.Reason
	view, viewFilter, forward, forwardBody *string
	// warnings are those of the whole file, and are kept with its first test.
	warnings *policy.Problems
}

// policyReasons are those that a policy can give, and so a test can expect.
var policyReasons = slices.DeleteFunc(policy.Reasons(), func(r policy.Reason) bool {
	return slices.Contains([]policy.Reason{
		policy.NotHTTP, policy.CORSPreflight, policy.TokenExpired, policy.TokenInvalid, policy.TokenRevoked, policy.APIUnknown, policy.Unavailable, policy.InternalError,
	}, r)
})

// ParseTests reads a file of policy tests, in the encodings that a policy file
// may have. The error is [policy.Problems], with every fault.
func ParseTests(name string, data []byte) ([]Test, error) {
	f := yamldoc.Parse(name, data)
	var tests []Test
	for _, document := range f.Documents {
		for _, field := range f.Fields(document, "a test file") {
			switch field.Name() {
			case "version":
				if version := f.Text(field); version != "1" {
					f.Report(field.Value, fmt.Sprintf("unknown version %.20q: this squidgate reads version 1", version))
				}
			case "tests":
				for _, node := range f.Sequence(field) {
					tests = append(tests, readTest(f, node))
				}
			case "custom", "predefined":
				f.Report(field.Key, "this is a policy, not a file of tests; name the policy with --policy, and keep tests outside its directory")
			default:
				f.Unknown(field, "version", "tests")
			}
		}
	}

	if len(f.Problems) == 0 && len(tests) == 0 {
		f.Report(f.Documents[0], "the file has no tests")
	}
	if len(f.Problems) > 0 {
		return nil, f.Problems.Sorted()
	}
	tests[0].warnings = new(f.Warnings.Sorted())
	return tests, nil
}

func readTest(f *yamldoc.File, node *yaml.Node) Test {
	t := Test{at: f.At(node), caller: &input.Caller{}}
	anonymous, faults := false, len(f.Problems)
	for _, field := range f.Fields(node, "a test") {
		if field.Name() == "anonymous" {
			anonymous = f.Bool(field)
		} else {
			t.readKey(f, field)
		}
	}

	identified := t.caller.Roles != nil || t.caller.Claims != nil || t.caller.Account != ""
	switch {
	case len(f.Problems) > faults: // what seems missing is most likely the same fault
	case t.request.Target == "":
		f.Report(node, "a test needs a request: a path with its query, after an optional method")
	case t.request.Body != "" && !query.IsWrite(t.request.Method):
		f.Report(node, "a "+t.request.Method+" has no body; put the method before the path, as in POST /notes")
	case anonymous == identified:
		f.Report(node, "a test needs either roles, which may be [], or anonymous: true for a request with no token; an account or claims may stand in place of roles")
	case t.status == 0 && t.reason == "" && t.forward == nil && t.forwardBody == nil:
		f.Report(node, "a test needs a status or a reason to expect")
	case t.status != 0 && t.reason != "" && t.reason.Status() != t.status:
		f.Report(node, fmt.Sprintf("this test can never pass: %s goes with the status %d", t.reason, t.reason.Status()))
	}

	// A test that expects a redirect is about a proxy that cannot rewrite.
	t.request.CanRewrite = t.reason != policy.Redirected && t.status != policy.Redirected.Status()
	t.request.CanWrite = t.request.CanRewrite
	t.name = cmp.Or(t.name, t.request.Method+" "+t.request.Target)
	return t
}

func (t *Test) readKey(f *yamldoc.File, field yamldoc.Field) {
	// A test that expects a denial would pass on a mangled value, and prove nothing.
	if field.Name() != "name" && field.Name() != "body" {
		f.WarnOfTypography(field.Value)
	}
	switch field.Name() {
	case "name":
		t.name = f.Prose(field)
	case "roles":
		var roles []string
		for _, item := range f.Items(field) {
			f.WarnOfTypography(item.Node)
			roles = append(roles, item.Text)
		}
		t.caller.Roles = policy.NewRoles(roles...)
	case "claims":
		t.caller.Claims = readClaims(f, field.Value, 0)
	case "account":
		if t.caller.Account = strings.TrimSpace(f.Text(field)); t.caller.Account == "" {
			f.Report(field.Key, "account must be the name of an account")
		}
	case "request":
		method, target := input.RequestLine(f.Text(field))
		t.request.Method, t.request.Target = cmp.Or(method, "GET"), target
	case "headers":
		for _, header := range f.Fields(field.Value, "headers") {
			if err := input.AddHeader(&t.request, header.Name(), f.Text(header)); err != nil {
				f.Report(header.Key, err.Error())
			}
		}
	case "contentType":
		t.request.ContentType = f.Text(field)
	case "body":
		t.request.Body = readBody(f, field)
	case "forwardBody":
		t.forwardBody = new(readBody(f, field))
	case "lookups":
		t.lookups = new(readLookups(f, field))
	case "at":
		var err error
		if t.request.Now, err = input.ParseTime(f.Text(field)); err != nil {
			f.Report(field.Value, err.Error())
		}
	case "routeConfiguration":
		t.request.Configuration = f.Text(field)
	case "status":
		t.status = readStatus(f, field)
	case "reason":
		t.reason = readReason(f, field)
	case "view":
		t.view = new(f.Text(field))
	case "viewFilter":
		t.viewFilter = new(f.Text(field))
	case "forward":
		t.forward = new(strings.TrimSpace(f.Text(field)))
	default:
		f.Unknown(field, "name", "roles", "claims", "account", "anonymous", "request", "headers", "contentType",
			"body", "lookups", "at", "routeConfiguration", "status", "reason", "view", "viewFilter", "forward", "forwardBody")
	}
}

// readBody takes text as it stands, so that a test can send what is no JSON. A mapping
// or a list is sent as JSON.
func readBody(f *yamldoc.File, field yamldoc.Field) string {
	if field.Value.Kind == yaml.ScalarNode {
		return f.Text(field)
	}
	return string(readJSON(f, field, 0))
}

func readLookups(f *yamldoc.File, field yamldoc.Field) input.Lookups {
	lookups := input.Lookups{}
	for _, lookup := range f.Fields(field.Value, "lookups") {
		lookups[lookup.Name()] = nil
		if lookup.Value.Kind == yaml.ScalarNode {
			f.Report(lookup.Key, "the values of a lookup are a list, as in [1, 2], or [] for none")
			continue
		}
		for _, item := range f.Sequence(lookup) {
			f.WarnOfTypography(item)
			lookups[lookup.Name()] = append(lookups[lookup.Name()], f.Text(yamldoc.Field{Key: lookup.Key, Value: item}))
		}
	}
	return lookups
}

func readStatus(f *yamldoc.File, field yamldoc.Field) int {
	status, _ := strconv.Atoi(strings.TrimSuffix(strings.TrimSpace(f.Text(field)), ".0")) // zero is no status either
	if !slices.ContainsFunc(policyReasons, func(r policy.Reason) bool { return r.Status() == status }) {
		var statuses []string
		for _, reason := range policyReasons {
			statuses = append(statuses, strconv.Itoa(reason.Status()))
		}
		f.Report(field.Value, "status must be one that a policy gives: "+strings.Join(base.SortedSet(statuses), ", "))
	}
	return status
}

func readReason(f *yamldoc.File, field yamldoc.Field) policy.Reason {
	reason := policy.Reason(strings.TrimSpace(f.Text(field)))
	if !slices.Contains(policyReasons, reason) {
		var names []string
		for _, known := range policyReasons {
			names = append(names, string(known))
		}
		f.Report(field.Value, "reason must be one that a policy gives: "+strings.Join(names, ", "))
	}
	return reason
}

// maxDepth is far deeper than real claims and bodies nest. It ends an alias to itself.
const maxDepth = 16

// readClaims reads a test's claims, or an object inside them.
func readClaims(f *yamldoc.File, mapping *yaml.Node, depth int) input.Claims {
	claims := input.Claims{}
	for _, field := range f.Fields(mapping, "claims") {
		claims[field.Name()] = readJSON(f, field, depth)
	}
	return claims
}

// readJSON gives a YAML value as JSON. What JSON would not write as a number,
// such as 007, stays the text that it looks like.
func readJSON(f *yamldoc.File, field yamldoc.Field, depth int) json.RawMessage {
	var encoded json.RawMessage
	switch n := field.Value; {
	case depth == maxDepth:
		f.Report(n, "the claims are nested too deeply, or the body is")
	case n.Kind == yaml.MappingNode:
		encoded, _ = json.Marshal(readClaims(f, n, depth+1)) // each member is valid
	case n.Kind == yaml.SequenceNode:
		items := []json.RawMessage{}
		for _, item := range f.Sequence(field) {
			items = append(items, readJSON(f, yamldoc.Field{Key: field.Key, Value: item}, depth+1))
		}
		encoded, _ = json.Marshal(items) // each item is valid
	case yamldoc.IsNull(n):
		encoded = json.RawMessage("null")
	case n.Tag != "!!str" && json.Valid([]byte(strings.ToLower(f.Literal(n)))):
		encoded = json.RawMessage(strings.ToLower(n.Value))
	default:
		f.WarnOfTypography(n)
		encoded = input.JSONString(f.Text(field))
	}
	return encoded
}
