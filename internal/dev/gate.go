package dev

import (
	"fmt"
	"maps"
	"regexp"
	"slices"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/policyfile/policynames"
	"github.com/squidgate/squidgate/internal/settings"
	"github.com/squidgate/squidgate/policy"
)

// ownSettings are those that dev makes itself, whatever the environment says.
var ownSettings = regexp.MustCompile(`^` + settings.Prefix + `((JWT|TLS|CONSOLE|LOG|API)_\w+|IDENTITY\w*|POLICY|\w+_ADDR|DECISION_LOG)$`)

// gateEnvironment is the user's environment, with the settings that tie the gate
// to the other parts. Others, such as SQUIDGATE_FORWARD_CLAIMS, can be tried out.
func gateEnvironment(given map[string]string, at addresses, keySetFile string, w *Wiring) []string {
	all := map[string]string{}
	set := func(name, value string) { all[settings.Prefix+name] = value }

	// No backend can verify a throwaway token, and PostgREST refuses one that it cannot.
	set("FORWARD_TOKEN", "false")
	set("RELOAD_INTERVAL", "500ms")
	for name, value := range given {
		if value != "" && !ownSettings.MatchString(name) {
			all[name] = value
		}
	}

	set("GRPC_ADDR", at.grpc)
	set("OPS_ADDR", at.ops)
	set("CONSOLE_ADDR", at.console)
	set("DECISION_LOG", "all")
	for i, name := range slices.Concat([]string{issuerName}, w.issuers) {
		prefix := "JWT_"
		if i > 0 {
			prefix = fmt.Sprintf("JWT_%d_", i)
		}
		set(prefix+"ISSUER", name)
		set(prefix+"AUDIENCE", audience)
		set(prefix+"JWKS", keySetFile)
	}
	for name, value := range w.Settings {
		set(name, value)
	}

	var environment []string
	for _, name := range slices.Sorted(maps.Keys(all)) {
		environment = append(environment, name+"="+all[name])
	}
	return environment
}

// Wiring is what differs from one stack to another.
type Wiring struct {
	// Envoy is a configuration in which Envoy, its admin port and the gate have
	// the addresses that they have in the shipped envoy.yaml.
	Envoy string
	// Settings are the gate's, by their names less the prefix. They win over dev's own.
	Settings map[string]string

	// issuers are those that the policy mentions. The throwaway issuer signs for them
	// too, so that accounts can be tried with --claim iss=….
	issuers []string
}

// wire puts the gate in front of one API.
func wire(p *policy.Policy, api *backend, o Options) (*Wiring, error) {
	config, err := envoyConfig(p, api, o.Environment["SSL_CERT_FILE"])
	w := &Wiring{Envoy: config, Settings: map[string]string{"POLICY": o.Policy}}
	w.issuers = slices.DeleteFunc(model.NewNameSet(policynames.Issuers(p)), func(name string) bool { return name == issuerName })
	// An edit may add the first lookup, so this does not wait for one.
	if model.TraitsOf(p.Dialect()).Lookups {
		w.Settings["BACKEND_URL"] = api.url()
	}
	return w, err
}
