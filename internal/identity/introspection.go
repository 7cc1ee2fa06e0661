package identity

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/squidgate/squidgate/internal/fetch"
	"github.com/squidgate/squidgate/internal/model/claims"
	"github.com/squidgate/squidgate/internal/text"
)

const (
	maxOpaqueBytes = 8 << 10
	// maxIntrospections bounds the requests under way for new tokens, and again for
	// those that have passed before.
	maxIntrospections = 16
	// New tokens may waste one request each wasteInterval, after a burst of maxWasted.
	// A request that ends in an accepted token is not wasted.
	wasteInterval = 50 * time.Millisecond
	maxWasted     = 50
	// maxRefusalAge is short because an issuer's replica may not know a new token yet.
	maxRefusalAge = 5 * time.Second
	maxRefusals   = 4096
)

// introspector asks one issuer about opaque tokens (RFC 7662).
type introspector struct {
	from                 *issuer
	ttl, leeway, timeout time.Duration
	client               *fetch.Client
	requests             *fetch.Group[verdict]
	logger               *slog.Logger

	// The caches are keyed by digest. They are apart so that made-up tokens push out
	// only one another.
	accepted, refused *fetch.Cache[verdict]

	mu        sync.Mutex
	paidUp    time.Time // when the wasted requests so far will have been made up for
	lastError string    // logged once

	answered atomic.Bool
	counts   struct{ accepted, refused, failed, throttled atomic.Uint64 }
}

// verdict is what the issuer's answer amounts to: a caller or a refusal.
type verdict struct {
	caller  *Caller
	refusal *TokenError
	until   time.Time
}

func newIntrospector(lifetime context.Context, from *issuer, o VerifierOptions) *introspector {
	return &introspector{
		from: from, ttl: cmp.Or(o.IntrospectionTTL, 30*time.Second), leeway: o.Leeway, timeout: o.Timeout, logger: o.Logger,
		client: fetch.New(fetch.Options{
			RootCAs: from.RootCAs, CAFile: from.CAFile, Timeout: o.Timeout, MaxBytes: maxTokenBytes, IdleConnections: maxIntrospections, Logger: o.Logger,
		}),
		requests: fetch.NewGroup[verdict](lifetime, maxIntrospections, o.Timeout),
		accepted: fetch.NewCache[verdict](o.CacheSize, cacheBudget(o.CacheSize)),
		refused:  fetch.NewCache[verdict](maxRefusals, maxRefusals<<10),
	}
}

// isOpaque reports whether a bearer token may be sent to the issuer. Neither a JWT
// that failed here nor one of our API keys, or its digest, may.
func isOpaque(token string) bool {
	return len(token) <= maxOpaqueBytes && !isJWT(token) && !strings.HasPrefix(token, keyPrefix) && !strings.HasPrefix(token, "sha256:") &&
		!strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' || r == ',' })
}

// isJWT goes by the header alone, since an opaque token may have dots too.
func isJWT(token string) bool {
	return strings.HasPrefix(token, "eyJ") && strings.Contains(token, ".") || headerOf(token) != nil
}

func (in *introspector) verify(ctx context.Context, token string) (*Caller, *TokenError) {
	digest := sha256.Sum256([]byte(token))
	key := string(digest[:])
	cached := func() (verdict, bool) {
		known, found := in.accepted.Get(key)
		if !found {
			known, _ = in.refused.Get(key)
		}
		return known, time.Now().Before(known.until)
	}
	known, current := cached()
	if current {
		return known.caller, known.refusal
	}

	// A token that has passed before is renewed whatever strangers send.
	isNew, queue := known.caller == nil, "known"
	if isNew {
		queue = "new"
	}
	token = strings.Clone(token)
	flight := in.requests.Start(fetch.Job[verdict]{Key: key, Queue: queue, Cached: cached, Fetch: func(ctx context.Context) (verdict, error) {
		if isNew && in.overdrawn() {
			in.counts.throttled.Add(1)
			return verdict{}, errors.New("too many tokens that it does not accept are being sent")
		}
		fresh, err := in.ask(ctx, token)
		if isNew && fresh.caller == nil {
			in.waste()
		}
		if err == nil {
			in.remember(key, fresh)
		}
		return fresh, err
	}})

	switch {
	case !fetch.Await(ctx, flight.Done, fetch.MaxWait(ctx, in.timeout)):
		return nil, errNoAnswer.because("%q did not answer in time.", in.from.Name)
	case flight.Err != nil:
		return nil, errNoAnswer.because("For %q, %v.", in.from.Name, flight.Err)
	}
	return flight.Value.caller, flight.Value.refusal
}

func (in *introspector) remember(key string, v verdict) {
	if v.caller != nil {
		in.counts.accepted.Add(1)
		in.accepted.Put(key, v, footprint(v.caller))
		return
	}
	in.counts.refused.Add(1)
	in.refused.Put(key, v, len(v.refusal.Diagnosis))
	in.accepted.Remove(key)
}

func (in *introspector) overdrawn() bool {
	in.mu.Lock()
	defer in.mu.Unlock()
	return time.Until(in.paidUp) >= maxWasted*wasteInterval
}

func (in *introspector) waste() {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.paidUp = time.Now().Add(max(time.Until(in.paidUp), 0) + wasteInterval)
}

// ask counts the age of an answer from when it was asked for.
func (in *introspector) ask(ctx context.Context, token string) (verdict, error) {
	began := time.Now()
	payload, set, err := in.request(ctx, token)
	in.report(err)
	if err != nil {
		return verdict{}, err
	}

	caller, refusal := in.judge(payload, set)
	if refusal != nil {
		return verdict{refusal: refusal, until: began.Add(min(in.ttl, maxRefusalAge))}, nil
	}
	if strings.Contains(caller.details.tokenID, token) {
		caller.details.tokenID = "" // some issuers use the token itself
	}
	until := began.Add(in.ttl)
	if !caller.Expiry.IsZero() && caller.Expiry.Before(until) {
		until = caller.Expiry
	}
	return verdict{caller: caller, until: until}, nil
}

func (in *introspector) request(ctx context.Context, token string) ([]byte, claims.Set, error) {
	secret, err := readSecret(in.from.IntrospectionSecretFile)
	if err != nil {
		return nil, nil, err
	}
	form := url.Values{"token": {token}, "token_type_hint": {"access_token"}}
	response, err := in.client.PostForm(ctx, in.from.IntrospectionURL, form, in.from.IntrospectionClientID, secret)
	if err != nil {
		return nil, nil, err
	}
	if response.Status != http.StatusOK {
		return nil, nil, fmt.Errorf("introspection answered with status %d", response.Status)
	}

	payload := bytes.TrimSpace(response.Body)
	set, _ := claims.Parse(payload) // an error leaves a set with no claims
	if active := string(set.Get("active")); active != "true" && active != "false" {
		return nil, nil, errors.New(`introspection did not answer with a JSON object whose "active" is true or false`)
	}
	if set.Get("iss") == nil { // it is optional here, but accounts and rows go by it
		payload = slices.Concat(text.AppendJSON([]byte(`{"iss":`), in.from.Name), []byte(","), payload[1:])
		set, err = claims.Parse(payload)
	}
	return payload, set, err
}

// judge holds an answer to the issuer's settings. An ID token or a refresh token
// is active too, and only token_type tells them from an access token.
func (in *introspector) judge(payload []byte, set claims.Set) (*Caller, *TokenError) {
	from := in.from
	if string(set.Get("active")) != "true" {
		return nil, errInactive
	}
	if kind, _ := set.Text("token_type"); !strings.EqualFold(kind, "Bearer") {
		return nil, errType.mismatch("token_type", describe(set.Get("token_type")), `"Bearer"`)
	}
	if name, _ := set.Text("iss"); name != from.Name {
		return nil, errIssuer.mismatch("iss", describe(set.Get("iss")), describeText(from.Name))
	}
	if refusal := from.checkAudience(set); refusal != nil {
		return nil, refusal
	}

	caller, refusal := from.newCaller(trustedToken{from.Type, from.Name, payload, set}, in.leeway)
	if refusal == nil && !caller.Expiry.IsZero() && !time.Now().Before(caller.Expiry) {
		return nil, errExpired // or each call within the leeway would ask again
	}
	return caller, refusal
}

// report counts the outcome of a request, and logs the same fault once.
func (in *introspector) report(err error) {
	in.mu.Lock()
	defer in.mu.Unlock()
	if err == nil {
		in.answered.Store(true)
		in.lastError = ""
		return
	}
	in.counts.failed.Add(1)
	if err.Error() != in.lastError {
		in.lastError = err.Error()
		in.logger.Warn("introspection failed", "issuer", in.from.Name, "error", in.lastError)
	}
}

// probe lets the gate become ready on an issuer that publishes no keys. It asks
// about a made-up token, and only while keys are lacking.
func (in *introspector) probe(ctx context.Context) {
	for pause := 100 * time.Millisecond; ; pause = min(2*pause, 2*time.Second) {
		if fetch.Await(ctx, nil, pause); ctx.Err() != nil || in.from.keys.Len() > 0 || in.answered.Load() {
			return
		}
		if succeeded, failed := in.from.keys.Fetches(); succeeded+failed > 0 {
			_, _, err := in.request(ctx, rand.Text())
			in.report(err)
		}
	}
}

func readSecret(file string) (string, error) {
	data, err := text.ReadFile(file)
	if err != nil {
		return "", fmt.Errorf("read the secret: %w", err)
	}
	secret := strings.TrimSpace(string(data))
	if secret == "" || strings.ContainsAny(secret, "\r\n") {
		return "", fmt.Errorf("the file %s must hold the secret alone, on one line", file)
	}
	return secret, nil
}
