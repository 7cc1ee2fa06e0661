package settings

import (
	"errors"
	"fmt"
	"net"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/squidgate/squidgate/internal/server/httpheader"
	"github.com/squidgate/squidgate/policy/store"
)

// CheckForServing reports what the server lacks, which a command that only
// borrows some settings can do without.
func (s *Settings) CheckForServing() error {
	return errors.Join(s.checkRequired(), s.checkCombinations())
}

// fault is an error about a setting, if wrong holds.
func (s *Settings) fault(wrong bool, setting, why string) error {
	if !wrong {
		return nil
	}
	return s.blame(setting, errors.New(why))
}

func (s *Settings) checkRequired() error {
	const forTokens = "it is required to verify tokens, in jwt mode and for the console"
	noIssuer := s.Verifies() && len(s.Issuers) == 0 && s.FirstIssuer.Name == "" && s.FirstIssuer.Audiences == nil
	return errors.Join(
		s.fault(len(s.APIs) == 0, "POLICY", "it is required: name a policy file or directory, here or with --policy"),
		s.fault(noIssuer && s.FirstIssuer.KeySet == "", "JWT_ISSUER", forTokens),
		s.fault(noIssuer, "JWT_AUDIENCE", forTokens),
	)
}

var headerName = regexp.MustCompile(`^[A-Za-z0-9_.-]+$`)

// checkCombinations finds what no variable shows by itself.
func (s *Settings) checkCombinations() error {
	return errors.Join(
		s.fault(s.TLSCert != "" && s.TLSKey == "", "TLS_KEY", "it is required with "+Prefix+"TLS_CERT"),
		s.fault(s.TLSCert == "" && s.TLSKey+s.TLSClientCA != "", "TLS_CERT", "it is required with the other TLS settings"),
		s.fault(!headerName.MatchString(s.IdentityHeader), "IDENTITY_HEADER", "it is not a header name"),
		s.checkForAPI(),
		s.checkConsole(),
		s.checkAddress("GRPC_ADDR", s.GRPCAddr),
		s.checkAddress("OPS_ADDR", s.OpsAddr),
		s.checkAddress("HTTP_ADDR", s.HTTPAddr),
		s.checkAddress("CONSOLE_ADDR", s.ConsoleAddr),
		s.checkAPIs(),
	)
}

// checkForAPI checks the settings that each API has.
func (s *Settings) checkForAPI() error {
	return errors.Join(
		s.fault(s.ConfigURL == "" && s.ConfigTokenFile+s.ConfigCAFile != "", "CONFIG_URL", "it is required with a token or CA file for the configuration service"),
		s.fault(s.BackendURL == "" && s.BackendTokenFile+s.BackendCAFile != "", "BACKEND_URL", "it is required with a token or CA file for the backend"),
		s.fault(s.HTTPAddr != "" && s.IdentityMode == IdentityMetadata, "HTTP_ADDR", "Envoy's http_service sends no metadata, so it cannot be used in metadata mode"),
		s.checkForwardedClaims(),
	)
}

func (s *Settings) checkForwardedClaims() error {
	headers := s.ForwardClaims.headers()
	if err := httpheader.CheckClaimHeaders(headers, s.IdentityHeader); err != nil {
		return s.blame("FORWARD_CLAIMS", err)
	}

	unlisted := slices.ContainsFunc(headers, func(name string) bool { return !strings.HasPrefix(name, "x-") })
	return s.fault(s.HTTPAddr != "" && unlisted, "FORWARD_CLAIMS",
		"with "+s.Variable("HTTP_ADDR")+" each header must start with x-, or envoy-http.yaml would pass on the client's copy in place of the gate's")
}

func (s *Settings) checkAddress(setting, address string) error {
	network, rest := SplitAddress(address)
	_, port, _ := net.SplitHostPort(rest)
	_, err := strconv.ParseUint(port, 10, 16)
	valid := network == "unix" && rest != "" || network == "tcp" && err == nil
	return s.fault(address != "" && !valid, setting, fmt.Sprintf("%q is not HOST:PORT or unix:PATH", address))
}

// CheckURLs finds the faults of [Settings.StoreOptions] that no change to a file can
// mend, for the gate and for each numbered API.
func (s *Settings) CheckURLs() error {
	errs := []error{s.checkOwnURLs()}
	for _, api := range s.NumberedAPIs() {
		errs = append(errs, api.checkOwnURLs())
	}
	return errors.Join(errs...)
}

func (s *Settings) checkOwnURLs() error {
	var errConfig, errBackend error
	if s.ConfigURL != "" {
		errConfig = store.ServiceOptions{URL: s.ConfigURL}.Check()
	}
	if s.BackendURL != "" {
		errBackend = store.BackendOptions{URL: s.BackendURL}.Check()
	}
	return errors.Join(s.blame("CONFIG_URL", errConfig), s.blame("BACKEND_URL", errBackend))
}

// Variable gives the whole name of a setting. That of a numbered API has its number.
func (s *Settings) Variable(setting string) string { return Prefix + s.infix + setting }

// blame puts a setting's variable before err, unless that is nil.
func (s *Settings) blame(setting string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", s.Variable(setting), err)
}
