package server

import (
	"fmt"
	"log/slog"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/extauthz"
	"github.com/squidgate/squidgate/internal/identity"
	"github.com/squidgate/squidgate/internal/settings"
	"github.com/squidgate/squidgate/policy"
)

// audiences keeps each API's tokens from the others. An audience that an API names
// counts for no API that does not, even towards the issuer's own list.
type audiences struct {
	settings *settings.Settings
	named    map[string]bool // by any API
}

func newAudiences(s *settings.Settings) audiences {
	all := audiences{s, map[string]bool{}}
	for _, api := range s.APIs {
		for _, audience := range api.Audiences {
			all.named[audience] = true
		}
	}
	return all
}

// checkFor returns the check for an API with these audiences, or nil if none is needed.
func (all audiences) checkFor(own []string) func(*extauthz.Caller) *extauthz.TokenError {
	if len(all.named) == 0 {
		return nil
	}
	return func(caller *extauthz.Caller) *extauthz.TokenError {
		// An API key has no audience, and is known only to the API whose policy holds it.
		meantFor := identity.Audiences(caller)
		if identity.KeyDigest(caller) != "" || all.admit(own, caller.Issuer, meantFor) {
			return nil
		}

		wanted := "one that no API names"
		if len(own) > 0 {
			wanted = fmt.Sprintf("one of %q, and one of the issuer's that no other API names", own)
		}
		return &extauthz.TokenError{
			Reason:    policy.TokenInvalid,
			Detail:    "The token is meant for another audience.",
			Diagnosis: fmt.Sprintf("Its audiences were %.200q; this API wants %s.", meantFor[:min(len(meantFor), 8)], wanted),
		}
	}
}

func (all audiences) admit(own []string, issuer string, meantFor []string) bool {
	isOwn := func(audience string) bool { return slices.Contains(own, audience) }
	isForeign := func(audience string) bool { return !isOwn(audience) && all.named[audience] }
	switch {
	case len(own) > 0 && !slices.ContainsFunc(meantFor, isOwn):
		return false
	case !slices.ContainsFunc(meantFor, isForeign):
		return true
	}

	// The token may have come this far only by another API's audience.
	_, from := all.settings.IssuerNamed(issuer)
	if len(from.Audiences) == 0 {
		return len(own) > 0 // the proxy has the issuer's list
	}
	return slices.ContainsFunc(meantFor, func(audience string) bool {
		return !isForeign(audience) && slices.Contains(from.Audiences, audience)
	})
}

// warn reports what is legal but probably not meant.
func (all audiences) warn(logger *slog.Logger, apis []*api) {
	var sharing []string
	for _, a := range apis {
		if len(a.Audiences) == 0 {
			sharing = append(sharing, a.title())
		}
		listed := func(issuer settings.Issuer) bool {
			return slices.ContainsFunc(a.Audiences, func(audience string) bool { return slices.Contains(issuer.Audiences, audience) })
		}
		if len(a.Audiences) > 0 && a.IdentityMode == settings.IdentityJWT && !slices.ContainsFunc(all.settings.Issuers, listed) {
			a.logger.Warn("no issuer lists this API's audience, so its tokens need a second one; add it to "+settings.Prefix+"JWT_AUDIENCE", "setting", a.Variable("AUDIENCE"))
		}
	}
	if len(sharing) > 1 {
		logger.Warn("APIs with no AUDIENCE share tokens and role names: a role that is meant for one counts in all", "apis", strings.Join(sharing, ", "))
	}
}
