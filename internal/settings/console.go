package settings

import (
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"strings"

	"github.com/squidgate/squidgate/internal/console/login"
	"github.com/squidgate/squidgate/internal/fetch"
	"github.com/squidgate/squidgate/internal/identity/keyset"
)

// ConsoleSignIn is how people sign in to the console at the first issuer.
type ConsoleSignIn struct {
	ConsoleURL              string `env:"CONSOLE_URL" unset:"off" help:"The console's public address. Its redirect URI adds /login/callback."`
	ConsoleClientID         string `env:"CONSOLE_CLIENT_ID" unset:"off" help:"Its client at the first issuer. Without one, people paste a token."`
	ConsoleClientSecretFile string `env:"CONSOLE_CLIENT_SECRET_FILE" unset:"off" help:"Holds that client's secret, if any."`
	ConsoleScopes           List   `env:"CONSOLE_SCOPES" envDefault:"profile,email" help:"List of scopes beside openid."`
}

// checkConsole reports what is wrong with the settings for signing in.
func (s *Settings) checkConsole() error {
	var errURL error
	if s.ConsoleURL != "" {
		_, errURL = consoleOrigin(s.ConsoleURL)
	}
	errs := []error{s.blame("CONSOLE_URL", errURL)}
	if s.ConsoleClientID == "" {
		return errors.Join(append(errs,
			s.fault(s.ConsoleURL+s.ConsoleClientSecretFile != "", "CONSOLE_CLIENT_ID", "it is required with the other settings for signing in to the console"))...)
	}

	errs = append(errs,
		s.fault(s.ConsoleURL == "", "CONSOLE_URL", "it is required for signing in: the identity provider sends the browser back to it"),
		s.fault(s.ConsoleAddr == "", "CONSOLE_ADDR", "it is required with the settings for signing in to the console"))
	if len(s.Issuers) > 0 {
		if err := s.checkProviderURL(s.Issuers[0].Name); err != nil {
			errs = append(errs, s.blame("CONSOLE_CLIENT_ID", fmt.Errorf("signing in uses discovery at the first issuer, but %w", err)))
		}
	}
	_, err := login.ReadSecret(s.ConsoleClientSecretFile)
	return errors.Join(append(errs, s.blame("CONSOLE_CLIENT_SECRET_FILE", err))...)
}

// consoleOrigin returns the scheme and host of the console's address.
func consoleOrigin(address string) (string, error) {
	u, err := url.Parse(address)
	switch {
	case err != nil || u.Hostname() == "" || u.Scheme != "https" && u.Scheme != "http":
		return "", errors.New("it is not an http or https URL, such as https://console.example.com")
	case u.User != nil || u.RawQuery != "" || u.Fragment != "" || strings.Trim(u.Path, "/") != "":
		return "", fmt.Errorf("it must end after the host, as in %s://%s: the console cannot be served under a path", u.Scheme, u.Host)
	}
	return u.Scheme + "://" + u.Host, nil
}

func (s *Settings) checkProviderURL(address string) error {
	return keyset.CheckURL(address, s.JWKSAllowHTTP)
}

// ConsoleLogin returns the sign-in at the first issuer, or nil if that is off.
// The settings must have passed [Settings.CheckForServing].
func (s *Settings) ConsoleLogin(logger *slog.Logger) *login.Flow {
	if s.ConsoleClientID == "" {
		return nil
	}
	issuer := s.Issuers[0]
	origin, _ := consoleOrigin(s.ConsoleURL)
	client := fetch.New(fetch.Options{
		CAFile:   issuer.CAFile,
		Timeout:  s.JWKSTimeout,
		Redirect: func(next *url.URL) error { return s.checkProviderURL(next.String()) },
		Logger:   logger,
	})

	return login.New(login.Options{
		Issuer:     issuer.Name,
		ConsoleURL: origin,
		ClientID:   s.ConsoleClientID,
		SecretFile: s.ConsoleClientSecretFile,
		Scopes:     strings.Fields(strings.Join(s.ConsoleScopes, " ")), // OAuth itself separates them by spaces
		Leeway:     s.Leeway,
		Client:     client.HTTP(),
		CheckURL:   s.checkProviderURL,
	})
}
