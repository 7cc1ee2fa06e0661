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
)

// CheckForServing reports what the server lacks, which a command that only
// borrows some settings can do without.
func (s *Settings) CheckForServing() error {
	return errors.Join(s.checkRequired(), s.checkCombinations())
}

// fault is an error about the variable name, if wrong holds.
func fault(wrong bool, name, why string) error {
	if !wrong {
		return nil
	}
	return fmt.Errorf("%s%s: %s", Prefix, name, why)
}

func (s *Settings) checkRequired() error {
	const forTokens = "it is required to verify tokens, in jwt mode and for the console"
	noIssuer := s.Verifies() && len(s.Issuers) == 0 && s.FirstIssuer.Name == "" && s.FirstIssuer.Audiences == nil
	return errors.Join(
		fault(len(s.APIs) == 0, "POLICY", "it is required: name a policy file or directory, here or with --policy"),
		fault(noIssuer && s.FirstIssuer.KeySet == "", "JWT_ISSUER", forTokens),
		fault(noIssuer, "JWT_AUDIENCE", forTokens),
	)
}

var headerName = regexp.MustCompile(`^[A-Za-z0-9_.-]+$`)

// checkCombinations finds what no variable shows by itself.
func (s *Settings) checkCombinations() error {
	return errors.Join(
		fault(s.TLSCert != "" && s.TLSKey == "", "TLS_KEY", "it is required with "+Prefix+"TLS_CERT"),
		fault(s.TLSCert == "" && s.TLSKey+s.TLSClientCA != "", "TLS_CERT", "it is required with the other TLS settings"),
		fault(!headerName.MatchString(s.IdentityHeader), "IDENTITY_HEADER", "it is not a header name"),
		s.checkForAPI(),
		s.checkConsole(),
		checkAddress("GRPC_ADDR", s.GRPCAddr),
		checkAddress("OPS_ADDR", s.OpsAddr),
		checkAddress("HTTP_ADDR", s.HTTPAddr),
		checkAddress("CONSOLE_ADDR", s.ConsoleAddr),
		s.checkAPIs(),
	)
}

// checkForAPI checks the settings that each API has.
func (s *Settings) checkForAPI() error {
	return errors.Join(
		fault(s.ConfigURL == "" && s.ConfigTokenFile+s.ConfigCAFile != "", s.infix+"CONFIG_URL", "it is required with a token or CA file for the configuration service"),
		fault(s.BackendURL == "" && s.BackendTokenFile+s.BackendCAFile != "", s.infix+"BACKEND_URL", "it is required with a token or CA file for the backend"),
		fault(s.HTTPAddr != "" && s.IdentityMode == IdentityMetadata, s.infix+"HTTP_ADDR", "Envoy's http_service sends no metadata, so it cannot be used in metadata mode"),
		s.checkForwardedClaims(),
	)
}

func (s *Settings) checkForwardedClaims() error {
	headers := s.ForwardClaims.headers()
	if err := httpheader.CheckClaimHeaders(headers, s.IdentityHeader); err != nil {
		return fault(true, s.infix+"FORWARD_CLAIMS", err.Error())
	}

	unlisted := slices.ContainsFunc(headers, func(name string) bool { return !strings.HasPrefix(name, "x-") })
	return fault(s.HTTPAddr != "" && unlisted, s.infix+"FORWARD_CLAIMS",
		"with "+s.Variable("HTTP_ADDR")+" each header must start with x-, or envoy-http.yaml would pass on the client's copy in place of the gate's")
}

func checkAddress(name, address string) error {
	network, rest := SplitAddress(address)
	_, port, _ := net.SplitHostPort(rest)
	_, err := strconv.ParseUint(port, 10, 16)
	valid := network == "unix" && rest != "" || network == "tcp" && err == nil
	return fault(address != "" && !valid, name, fmt.Sprintf("%q is not HOST:PORT or unix:PATH", address))
}
