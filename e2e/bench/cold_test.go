//go:build linux

package bench

import (
	"crypto"
	"crypto/rsa"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/go-jose/go-jose/v4"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

// BenchmarkCold goes round a thousand tokens or names with room for a hundred,
// so each lookup misses and evicts.
func BenchmarkCold(b *testing.B) {
	env, calls := gateEnv(b, 1000), standard.calls(b)
	tokens, names := startGate(b, env.With(rig.Env{"TOKEN_CACHE_SIZE": "100"})), startGate(b, env.With(rig.Env{"CONFIG_CACHE_SIZE": "100"}))
	costs := compare(b,
		startGate(b, env).asked("Everything is cached", calls, quick),
		tokens.asked("Every token is new", calls, 2*slow),
		bareSignatures(b, calls),
		names.asked("Every configuration is a cache miss", calls, quick),
	)
	cached, uncached, signature := costs[0].cpu, costs[1].cpu, costs[2].cpu
	fmt.Printf("\nA new token adds %s times the CPU time of its bare signature.\n", uncached.minus(cached).over(signature))

	for metric, s := range map[string]*server{"squidgate_token_cache_lookups_total": tokens, "squidgate_config_cache_lookups_total": names} {
		if hits, all := s.Metric(b, metric+`{result="hit"}`), s.Metric(b, metric); hits > all/100 {
			b.Errorf("%s: %v of %v were hits", metric, hits, all)
		}
	}
}

// bareSignatures is the least that a new token can cost: its signature, already
// decoded and hashed, verified in this process.
func bareSignatures(b *testing.B, calls []call) entrant {
	var published jose.JSONWebKeySet
	check(b, json.Unmarshal(issuer().KeySet(), &published))
	key, _ := published.Keys[0].Key.(*rsa.PublicKey)

	digests, signatures := make([][sha256.Size]byte, len(calls)), make([][]byte, len(calls))
	for i, c := range calls {
		dot := strings.LastIndexByte(c.token, '.')
		signature, err := base64.RawURLEncoding.DecodeString(c.token[dot+1:])
		check(b, err)
		digests[i], signatures[i] = sha256.Sum256([]byte(c.token[:dot])), signature
	}
	return entrant{name: "`rsa.VerifyPKCS1v15` alone, in the benchmark's process", pids: []int{os.Getpid()}, perRound: slow, request: func(i int) error {
		return rsa.VerifyPKCS1v15(key, crypto.SHA256, digests[i%len(calls)][:], signatures[i%len(calls)])
	}}
}
