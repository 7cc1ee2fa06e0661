package settings

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/caarlos0/env/v11"

	"github.com/squidgate/squidgate/policy"
)

const (
	apiGroup = "Numbered APIs"
	// inherited is a value of the tag api, and what such a setting shows as its default.
	inherited = "inherited"
)

// API is one API that the gate guards: that of POLICY, which has no name, or that of
// API_1_…, API_2_… and so on.
type API struct {
	Name      string `env:"NAME" unset:"required" help:"What a route's context extension api calls it."`
	Audiences List   `env:"AUDIENCE" unset:"off" help:"List of audiences. A token must also be meant for one."`
	// Settings are the gate's, as they apply to this API.
	*Settings `env:"-"`
}

// apiFields are the fields of [Settings] that an API may set for itself.
var apiFields = slices.DeleteFunc(reflect.VisibleFields(reflect.TypeFor[Settings]()), func(field reflect.StructField) bool {
	return field.Tag.Get("api") == ""
})

var anyOfAPI = regexp.MustCompile(`^(` + Prefix + `API_\d+_)`)

// apiVariables lists those of each numbered API, or of API_1 if there is none.
func apiVariables(environment map[string]string) (all []Variable) {
	prefixes := numberedPrefixes(environment, anyOfAPI)
	if len(prefixes) == 0 {
		prefixes = []string{Prefix + "API_1_"}
	}
	for _, prefix := range prefixes {
		for field := range reflect.TypeFor[API]().Fields() {
			if !field.Anonymous {
				all = append(all, newVariable(environment, prefix, apiGroup, field))
			}
		}
		for _, field := range apiFields {
			all = append(all, forAPI(newVariable(environment, prefix, apiGroup, field)))
		}
	}
	return all
}

// forAPI describes one of the gate's own settings as that of a numbered API.
func forAPI(v Variable) Variable {
	v.Help = "The gate's setting of that name, for this API."
	switch setting := v.field.Tag.Get("env"); {
	case v.field.Tag.Get("api") == inherited:
		v.Default = inherited
	case strings.HasSuffix(setting, "_ADDR"):
		v.Help, v.Default = "An address of its own, for a proxy that cannot name an API.", "off"
	}
	return v
}

// parseAPIs fills APIs from the values that passed cleaning.
func (s *Settings) parseAPIs(environment, cleaned map[string]string) error {
	if s.Policy != "" {
		s.APIs = append(s.APIs, API{Settings: s})
	}

	var errs []error
	for _, prefix := range numberedPrefixes(environment, anyOfAPI) {
		values := maps.Clone(cleaned)
		for _, field := range apiFields {
			name := field.Tag.Get("env")
			if field.Tag.Get("api") != inherited || strings.TrimSpace(environment[prefix+name]) != "" {
				values[Prefix+name] = cleaned[prefix+name]
			}
		}

		var api API
		own := &Settings{infix: strings.TrimPrefix(prefix, Prefix)}
		errs = append(errs,
			env.ParseWithOptions(&api, env.Options{Environment: cleaned, Prefix: prefix}),
			env.ParseWithOptions(own, env.Options{Environment: values, Prefix: Prefix}))
		own.GRPCAddr, own.IdentityHeader = cleaned[prefix+"GRPC_ADDR"], s.IdentityHeader
		api.Settings = own
		s.APIs = append(s.APIs, api)
	}
	return errors.Join(errs...)
}

// NumberedAPIs leaves the API of POLICY out of APIs.
func (s *Settings) NumberedAPIs() []API {
	if s.Policy != "" && len(s.APIs) > 0 {
		return s.APIs[1:]
	}
	return s.APIs
}

func (s *Settings) checkAPIs() error {
	numbered := s.NumberedAPIs()
	if len(numbered) == 0 {
		return nil
	}

	const notInherited = "no API inherits it, so it needs " + Prefix + "POLICY; set it for a numbered API instead"
	errs := []error{
		s.fault(s.Policy == "" && s.ConfigURL != "", "CONFIG_URL", notInherited),
		s.fault(s.Policy == "" && s.BackendURL != "", "BACKEND_URL", notInherited),
	}
	names := map[string]string{}
	addresses := map[string]string{
		s.GRPCAddr: s.Variable("GRPC_ADDR"), s.HTTPAddr: s.Variable("HTTP_ADDR"), s.OpsAddr: s.Variable("OPS_ADDR"), s.ConsoleAddr: s.Variable("CONSOLE_ADDR"),
	}
	for _, api := range numbered {
		// Port 0 is a new one each time.
		once := func(taken map[string]string, setting, value string) error {
			other, found := taken[value]
			taken[value] = api.Variable(setting)
			return api.fault(found && value != "" && !strings.HasSuffix(value, ":0"), setting, fmt.Sprintf("%q is also the value of %s", value, other))
		}
		errs = append(errs,
			api.fault(!policy.ValidName(api.Name), "NAME", "it is required, and has 1 to 128 letters, digits, underscores and hyphens"),
			once(names, "NAME", api.Name),
			api.fault(api.Policy == "", "POLICY", "it is required: name this API's policy file or directory"),
			api.checkAddress("GRPC_ADDR", api.GRPCAddr), once(addresses, "GRPC_ADDR", api.GRPCAddr),
			api.checkAddress("HTTP_ADDR", api.HTTPAddr), once(addresses, "HTTP_ADDR", api.HTTPAddr),
			api.checkForAPI(),
		)
	}
	return errors.Join(errs...)
}
