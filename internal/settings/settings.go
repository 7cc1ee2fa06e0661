// Package settings defines the environment variables once. The parser,
// "squidgate env" and the settings page all read these tags.
package settings

import (
	"cmp"
	"reflect"
	"strings"
	"time"

	"github.com/squidgate/squidgate/extauthz"
)

// Prefix starts the name of every variable.
const Prefix = "SQUIDGATE_"

// The identity modes.
const (
	IdentityJWT      = "jwt"
	IdentityHeader   = "header"
	IdentityMetadata = "metadata"
)

// Settings is how the process runs and whom it trusts.
//
// Beside the tags of caarlos0/env, a field has help and may have: oneOf, its
// choices; min, its least value; unset, what leaving it out means. Where that
// is "off", the word is also accepted as a value. With the tag api, each [API] may
// set it too, and else has it "inherited" or, if it is its "own", not at all.
type Settings struct {
	Serving       `title:"Serving"`
	Identity      `title:"Identity"`
	FirstIssuer   Issuer `title:"Issuers" envPrefix:"JWT_"`
	Keys          `title:"Keys and tokens"`
	Configuration `title:"Policy and configurations"`
	Lookups       `title:"Lookups"`
	ConsoleSignIn `title:"Console sign-in"`
	Forwarding    `title:"What the backend gets"`
	Output        `title:"Logs and answers"`

	// Issuers are FirstIssuer, if it is set, and the numbered ones.
	Issuers []Issuer `env:"-"`
	// prefixOfIssuer is how the variables of each of Issuers start.
	prefixOfIssuer []string
	// revocations is set by [Settings.OpenRevocations].
	revocations *extauthz.Revocations
	// APIs are that of POLICY, if it is set, and the numbered ones.
	APIs []API `env:"-"`
	// infix stands after [Prefix] in the variables of a numbered API.
	infix string
}

// Serving is where the process listens and how it stops.
type Serving struct {
	Mode                 string        `env:"MODE" api:"inherited" envDefault:"enforce" oneOf:"enforce,shadow" help:"In shadow mode every request passes."`
	GRPCAddr             string        `env:"GRPC_ADDR" api:"own" envDefault:"127.0.0.1:9001" help:"Serves ext_authz v3 and gRPC health."`
	OpsAddr              string        `env:"OPS_ADDR" envDefault:"127.0.0.1:9002" help:"Serves /healthz, /readyz and /metrics."`
	HTTPAddr             string        `env:"HTTP_ADDR" api:"own" unset:"off" help:"Serves Envoy's http_service."`
	ConsoleAddr          string        `env:"CONSOLE_ADDR" unset:"off" help:"Serves the console and the management API."`
	SocketMode           FileMode      `env:"SOCKET_MODE" envDefault:"0660" help:"Octal permissions of a unix socket."`
	TLSCert              string        `env:"TLS_CERT" unset:"off" help:"PEM certificate chain for the addresses that Envoy calls."`
	TLSKey               string        `env:"TLS_KEY" unset:"off" help:"Its PEM private key."`
	TLSClientCA          string        `env:"TLS_CLIENT_CA" unset:"off" help:"PEM authorities, one of which must have signed the client's certificate."`
	MaxConnectionAge     time.Duration `env:"MAX_CONNECTION_AGE" envDefault:"5m" min:"0s" help:"Age at which Envoy is asked to reconnect. 0 is never."`
	KeepaliveMinInterval time.Duration `env:"KEEPALIVE_MIN_INTERVAL" envDefault:"1ms" min:"1ms" help:"Faster HTTP/2 pings close the connection."`
	MaxMessageBytes      int           `env:"MAX_MESSAGE_BYTES" envDefault:"4194304" min:"1024" help:"A larger call is a gRPC error."`
	MaxCalls             int           `env:"MAX_CALLS" envDefault:"4096" min:"1" help:"Calls in flight past which more get 503 at once."`
	DrainDelay           time.Duration `env:"DRAIN_DELAY" envDefault:"5s" min:"0s" help:"How long the gate keeps answering after SIGTERM."`
	ShutdownTimeout      time.Duration `env:"SHUTDOWN_TIMEOUT" envDefault:"20s" min:"0s" help:"How long it then has to finish."`
}

// Identity is where the caller's identity comes from.
type Identity struct {
	IdentityMode        string `env:"IDENTITY" envDefault:"jwt" oneOf:"jwt,header,metadata" help:"With jwt the gate verifies tokens. The others trust Envoy's jwt_authn."`
	IdentityHeader      string `env:"IDENTITY_HEADER" unset:"authorization" help:"Holds the token. In header mode it holds the payload, and defaults to x-jwt-payload."`
	IdentityMetadataKey string `env:"IDENTITY_METADATA_KEY" envDefault:"jwt_payload" help:"The payload_in_metadata of jwt_authn."`
	AllowPreflight      bool   `env:"ALLOW_PREFLIGHT" envDefault:"false" help:"Let CORS preflights pass with no token."`
}

// Keys is how keys and verified tokens are kept.
type Keys struct {
	Leeway         time.Duration `env:"JWT_LEEWAY" envDefault:"30s" min:"0s" help:"Clock skew allowed on exp and nbf."`
	JWKSRefresh    time.Duration `env:"JWKS_REFRESH" envDefault:"10m" min:"1ms" help:"Time between fetches of keys. A withdrawn key works this long."`
	JWKSCooldown   time.Duration `env:"JWKS_COOLDOWN" envDefault:"10s" min:"0s" help:"Least time between fetches for unknown keys."`
	JWKSTimeout    time.Duration `env:"JWKS_TIMEOUT" envDefault:"5s" min:"1ms" help:"Time allowed for a request to an issuer."`
	JWKSAllowHTTP  bool          `env:"JWKS_ALLOW_HTTP" envDefault:"false" help:"Permit plain http to issuers beyond loopback."`
	TokenCacheSize int           `env:"TOKEN_CACHE_SIZE" envDefault:"10000" min:"0" help:"Verified tokens kept, within 8 KiB each on average. 0 keeps none."`

	IntrospectionTTL time.Duration `env:"INTROSPECTION_TTL" envDefault:"30s" min:"0s" help:"How long an answer about an opaque token serves."`
	Revocations      string        `env:"REVOCATIONS" unset:"off" help:"File of revoked tokens and API keys."`
}

// Configuration is where the policy and its configurations come from.
type Configuration struct {
	Policy           string        `env:"POLICY" api:"own" unset:"required" help:"The policy file or directory. Optional beside numbered APIs."`
	ReloadInterval   time.Duration `env:"RELOAD_INTERVAL" envDefault:"2s" min:"1ms" help:"A changed file takes effect within this."`
	ConfigCacheSize  int           `env:"CONFIG_CACHE_SIZE" envDefault:"4096" min:"1" help:"Configurations kept for each API."`
	ConfigURL        string        `env:"CONFIG_URL" api:"own" unset:"off" help:"URL of a configuration service, with {name} in it."`
	ConfigTokenFile  string        `env:"CONFIG_TOKEN_FILE" api:"own" unset:"off" help:"Holds its bearer token."`
	ConfigCAFile     string        `env:"CONFIG_CA_FILE" api:"own" unset:"off" help:"Further PEM authorities for its https."`
	ConfigCacheTTL   time.Duration `env:"CONFIG_CACHE_TTL" envDefault:"30s" min:"1ms" help:"How long its answers are fresh."`
	ConfigMaxStale   time.Duration `env:"CONFIG_MAX_STALE" envDefault:"1h" min:"0s" help:"Age up to which its answers serve in an outage."`
	ConfigTimeout    time.Duration `env:"CONFIG_TIMEOUT" envDefault:"2s" min:"1ms" help:"Time allowed for one fetch."`
	ConfigMaxFetches int           `env:"CONFIG_MAX_FETCHES" envDefault:"16" min:"1" help:"Fetches under way at once."`
}

// Lookups is how the gate reads the tables that a policy's lookups name.
type Lookups struct {
	BackendURL       string        `env:"BACKEND_URL" api:"own" unset:"off" help:"URL of PostgREST itself, for a policy's lookups."`
	BackendTokenFile string        `env:"BACKEND_TOKEN_FILE" api:"own" unset:"off" help:"Holds its bearer token."`
	BackendCAFile    string        `env:"BACKEND_CA_FILE" api:"own" unset:"off" help:"Further PEM authorities for its https."`
	LookupTTL        time.Duration `env:"LOOKUP_TTL" envDefault:"2s" min:"0s" help:"How long an answer serves reads. Writes ask afresh."`
}

// Forwarding is what the gate changes in an allowed request.
type Forwarding struct {
	Rewrite       string       `env:"REWRITE" api:"inherited" envDefault:"replace" oneOf:"replace,redirect" help:"Envoy narrows the target, or the client gets a 307. SQUIDGATE_HTTP_ADDR always redirects."`
	ForwardToken  bool         `env:"FORWARD_TOKEN" api:"inherited" envDefault:"true" help:"With false, the token is removed. PostgREST needs that unless it verifies tokens."`
	ForwardClaims ClaimHeaders `env:"FORWARD_CLAIMS" api:"inherited" unset:"off" help:"List of CLAIM=HEADER for the backend, such as email=x-user-email."`
}

// Output is what the process says.
type Output struct {
	ErrorFormat string  `env:"ERROR_FORMAT" api:"inherited" envDefault:"auto" oneOf:"auto,servicenow,problem,postgrest,odata,jsonapi" help:"Shape of a denial. auto follows the dialect, and problem is RFC 9457."`
	CORSOrigins Origins `env:"CORS_ORIGINS" api:"inherited" unset:"off" help:"List of origins, or *, whose pages may read denials."`
	DecisionLog string  `env:"DECISION_LOG" envDefault:"denied" oneOf:"off,denied,all" help:"Decisions that are logged. denied includes redirects, and what shadow mode would have narrowed."`
	LogLevel    string  `env:"LOG_LEVEL" envDefault:"info" oneOf:"debug,info,warn,error" help:"Level of the process's own log."`
	LogFormat   string  `env:"LOG_FORMAT" envDefault:"json" oneOf:"json,text" help:"Its format."`
}

// Variable describes one environment variable.
type Variable struct {
	Name    string   `json:"name"`
	Group   string   `json:"group"`
	Default string   `json:"default"`
	Choices []string `json:"choices,omitempty"`
	Help    string   `json:"help"`
	// Value is what the environment holds, less any credential in a URL.
	Value string `json:"value,omitempty"`
	// Effective is what "squidgate serve" would use. It is empty where the
	// variable is unset and has no default value, and where it has an Error.
	// Only [Describe] fills these two.
	Effective string `json:"effective,omitempty"`
	Error     string `json:"error,omitempty"`

	field reflect.StructField
}

// Variables lists the variables in the order of their definition, with those
// of each numbered issuer and API that environment mentions.
func Variables(environment map[string]string) []Variable {
	var all []Variable
	for group := range reflect.TypeFor[Settings]().Fields() {
		title := group.Tag.Get("title")
		if title == "" {
			continue
		}
		prefixes := []string{Prefix + group.Tag.Get("envPrefix")}
		if group.Type == reflect.TypeFor[Issuer]() {
			prefixes = issuerPrefixes(environment)
		}
		for _, prefix := range prefixes {
			for field := range group.Type.Fields() {
				all = append(all, newVariable(environment, prefix, title, field))
			}
		}
	}
	return append(all, apiVariables(environment)...)
}

func newVariable(environment map[string]string, prefix, group string, field reflect.StructField) Variable {
	name := prefix + field.Tag.Get("env")
	return Variable{
		Name:    name,
		Group:   group,
		Default: cmp.Or(field.Tag.Get("envDefault"), field.Tag.Get("unset")),
		Choices: strings.FieldsFunc(field.Tag.Get("oneOf"), func(r rune) bool { return r == ',' }),
		Help:    field.Tag.Get("help"),
		Value:   redact(environment[name]),
		field:   field,
	}
}
