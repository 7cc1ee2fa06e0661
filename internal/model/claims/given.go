package claims

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"strings"
)

// KeyDigest is how an account names an API key.
func KeyDigest(key string) string {
	digest := sha256.Sum256([]byte(key))
	return "sha256:" + hex.EncodeToString(digest[:])
}

// Given is the payload that stands for the caller of an API key. Each claim is a
// string that [Set.Find] finds at its location, and sub is subject unless it is given.
func Given(subject string, given []Match) []byte {
	payload := map[string]any{"sub": subject}
	for _, claim := range given {
		if !strings.HasPrefix(claim.Claim, "/") {
			payload[claim.Claim] = claim.Value
			continue
		}
		object, steps := payload, Steps(claim.Claim)
		for _, step := range steps[:len(steps)-1] {
			inner, isObject := object[step].(map[string]any)
			if !isObject {
				inner = map[string]any{}
				object[step] = inner
			}
			object = inner
		}
		object[steps[len(steps)-1]] = claim.Value
	}
	encoded, _ := json.Marshal(payload) // maps of strings always encode
	return encoded
}
