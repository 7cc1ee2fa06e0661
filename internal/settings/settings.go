// Package settings defines the environment variables once. The parser,
// "squidgate env" and the settings page all read these tags.
package settings

import (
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
	Mode                 string        `env:"MODE" api:"inherited" envDefault:"enforce" oneOf:"enforce,shadow" help:"In shadow mode every request passes, and the log and metrics say what would have happened."`
	GRPCAddr             string        `env:"GRPC_ADDR" api:"own" envDefault:"127.0.0.1:9001" help:"Where ext_authz v3 and gRPC health are served: HOST:PORT or unix:PATH."`
	OpsAddr              string        `env:"OPS_ADDR" envDefault:"127.0.0.1:9002" help:"Where /healthz, /readyz and /metrics are served."`
	HTTPAddr             string        `env:"HTTP_ADDR" api:"own" unset:"off" help:"Where authorization requests from Envoy's http_service are answered."`
	ConsoleAddr          string        `env:"CONSOLE_ADDR" unset:"off" help:"Where the console and the management API are served."`
	SocketMode           FileMode      `env:"SOCKET_MODE" envDefault:"0660" help:"Permissions of a unix socket, in octal. Envoy needs to write to it."`
	TLSCert              string        `env:"TLS_CERT" unset:"off" help:"PEM certificate chain for SQUIDGATE_GRPC_ADDR and SQUIDGATE_HTTP_ADDR. Reloaded on change."`
	TLSKey               string        `env:"TLS_KEY" unset:"off" help:"PEM private key of that certificate."`
	TLSClientCA          string        `env:"TLS_CLIENT_CA" unset:"off" help:"PEM authorities, one of which must have signed the client's certificate."`
	MaxConnectionAge     time.Duration `env:"MAX_CONNECTION_AGE" envDefault:"5m" min:"0s" help:"Age at which a gRPC connection is asked to reconnect, so that new replicas get traffic. 0 is never."`
	KeepaliveMinInterval time.Duration `env:"KEEPALIVE_MIN_INTERVAL" envDefault:"1ms" min:"1ms" help:"HTTP/2 pings that come faster than this close the connection."`
	MaxMessageBytes      int           `env:"MAX_MESSAGE_BYTES" envDefault:"4194304" min:"1024" help:"Largest authorization request that is read, in bytes. A larger one is a gRPC error."`
	MaxCalls             int           `env:"MAX_CALLS" envDefault:"4096" min:"1" help:"Calls in flight past which more get 503 at once."`
	DrainDelay           time.Duration `env:"DRAIN_DELAY" envDefault:"5s" min:"0s" help:"How long the gate keeps answering, while not ready, after SIGTERM. SIGINT skips it."`
	ShutdownTimeout      time.Duration `env:"SHUTDOWN_TIMEOUT" envDefault:"20s" min:"0s" help:"How long it then has to finish its answers and flush logs."`
}

// Identity is where the caller's identity comes from.
type Identity struct {
	IdentityMode        string `env:"IDENTITY" envDefault:"jwt" oneOf:"jwt,header,metadata" help:"With jwt the gate verifies the bearer token. The other two trust what Envoy's jwt_authn verified."`
	IdentityHeader      string `env:"IDENTITY_HEADER" unset:"authorization" help:"The header that holds the token. In header mode it holds the payload, and is x-jwt-payload by default."`
	IdentityMetadataKey string `env:"IDENTITY_METADATA_KEY" envDefault:"jwt_payload" help:"The payload_in_metadata of jwt_authn, for metadata mode."`
	AllowPreflight      bool   `env:"ALLOW_PREFLIGHT" envDefault:"false" help:"Let OPTIONS with Origin and Access-Control-Request-Method pass with no token."`
}

// Keys is how keys and verified tokens are kept.
type Keys struct {
	Leeway         time.Duration `env:"JWT_LEEWAY" envDefault:"30s" min:"0s" help:"Clock skew allowed on exp and nbf."`
	JWKSRefresh    time.Duration `env:"JWKS_REFRESH" envDefault:"10m" min:"1ms" help:"Time between fetches of a key set. A withdrawn key works for up to this long."`
	JWKSCooldown   time.Duration `env:"JWKS_COOLDOWN" envDefault:"10s" min:"0s" help:"Least time between fetches caused by unknown key ids."`
	JWKSTimeout    time.Duration `env:"JWKS_TIMEOUT" envDefault:"5s" min:"1ms" help:"Time allowed for one request to an issuer."`
	JWKSAllowHTTP  bool          `env:"JWKS_ALLOW_HTTP" envDefault:"false" help:"Permit plain http to issuers that are not on loopback."`
	TokenCacheSize int           `env:"TOKEN_CACHE_SIZE" envDefault:"10000" min:"0" help:"Verified tokens kept, within 8 KiB each on average, parsed roles included. 0 turns the cache off."`

	IntrospectionTTL time.Duration `env:"INTROSPECTION_TTL" envDefault:"30s" min:"0s" help:"How long an issuer's answer about an opaque token is used."`
	Revocations      string        `env:"REVOCATIONS" unset:"off" help:"File of tokens and API keys that are cut off. Reloaded like the policy."`
}

// Configuration is where the policy and its configurations come from.
type Configuration struct {
	Policy           string        `env:"POLICY" api:"own" unset:"required" help:"The policy file or directory. Optional beside numbered APIs."`
	ReloadInterval   time.Duration `env:"RELOAD_INTERVAL" envDefault:"2s" min:"1ms" help:"A change to the policy, a key-set file or a certificate takes effect within this. SIGHUP reloads the policy at once."`
	ConfigCacheSize  int           `env:"CONFIG_CACHE_SIZE" envDefault:"4096" min:"1" help:"Compiled configurations kept, and answers of the configuration service (at least 1024 of those)."`
	ConfigURL        string        `env:"CONFIG_URL" api:"own" unset:"off" help:"URL of a configuration service, with {name} in it."`
	ConfigTokenFile  string        `env:"CONFIG_TOKEN_FILE" api:"own" unset:"off" help:"File that holds its bearer token. Read for each fetch."`
	ConfigCAFile     string        `env:"CONFIG_CA_FILE" api:"own" unset:"off" help:"PEM authorities trusted for its https, beside the system's."`
	ConfigCacheTTL   time.Duration `env:"CONFIG_CACHE_TTL" envDefault:"30s" min:"1ms" help:"How long its answers are fresh."`
	ConfigMaxStale   time.Duration `env:"CONFIG_MAX_STALE" envDefault:"1h" min:"0s" help:"Age up to which its answers serve in an outage."`
	ConfigTimeout    time.Duration `env:"CONFIG_TIMEOUT" envDefault:"2s" min:"1ms" help:"Time allowed for one fetch."`
	ConfigMaxFetches int           `env:"CONFIG_MAX_FETCHES" envDefault:"16" min:"1" help:"Fetches under way at once."`
}

// Lookups is how the gate reads the tables that a policy's lookups name.
type Lookups struct {
	BackendURL       string        `env:"BACKEND_URL" api:"own" unset:"off" help:"URL of PostgREST itself, not through Envoy. A policy with lookups needs it."`
	BackendTokenFile string        `env:"BACKEND_TOKEN_FILE" api:"own" unset:"off" help:"File that holds its bearer token."`
	BackendCAFile    string        `env:"BACKEND_CA_FILE" api:"own" unset:"off" help:"Further PEM authorities for its https."`
	LookupTTL        time.Duration `env:"LOOKUP_TTL" envDefault:"2s" min:"0s" help:"How long an answer serves reads. A write always asks afresh."`
}

// Forwarding is what the gate changes in an allowed request.
type Forwarding struct {
	Rewrite       string       `env:"REWRITE" api:"inherited" envDefault:"replace" oneOf:"replace,redirect" help:"How a request is narrowed to its view over gRPC: Envoy replaces the target, or the client gets a 307 to it. SQUIDGATE_HTTP_ADDR always redirects."`
	ForwardToken  bool         `env:"FORWARD_TOKEN" api:"inherited" envDefault:"true" help:"With false, the token is removed before the backend. PostgREST needs that unless it can verify the token itself."`
	ForwardClaims ClaimHeaders `env:"FORWARD_CLAIMS" api:"inherited" unset:"off" help:"Comma list of CLAIM=HEADER, such as email=x-user-email. The backend gets each claim in that header, and never a client's copy."`
}

// Output is what the process says.
type Output struct {
	ErrorFormat string  `env:"ERROR_FORMAT" api:"inherited" envDefault:"auto" oneOf:"auto,servicenow,problem,postgrest,odata,jsonapi" help:"Shape of a denial's body. With auto it is that of the policy's dialect, which for squid is servicenow. The shape problem is RFC 9457."`
	CORSOrigins Origins `env:"CORS_ORIGINS" api:"inherited" unset:"off" help:"Comma list of origins, or *, whose pages may read the gate's denials and follow its redirects."`
	DecisionLog string  `env:"DECISION_LOG" envDefault:"denied" oneOf:"off,denied,all" help:"Which decisions go to standard output, as JSON lines. In shadow mode, denied also covers requests that would have been narrowed to a view."`
	LogLevel    string  `env:"LOG_LEVEL" envDefault:"info" oneOf:"debug,info,warn,error" help:"Level of the process's own log, on standard error."`
	LogFormat   string  `env:"LOG_FORMAT" envDefault:"json" oneOf:"json,text" help:"Format of that log."`
}
