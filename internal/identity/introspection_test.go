package identity_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"testing"
	"time"

	"github.com/squidgate/squidgate/internal/identity"
	"github.com/squidgate/squidgate/policy"
)

func TestAFailedIntrospectionAdmitsNobody(t *testing.T) {
	release := make(chan struct{})
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch r.PostFormValue("token") {
		case "failing":
			w.WriteHeader(http.StatusInternalServerError)
		case "dropped":
			panic(http.ErrAbortHandler)
		case "slow":
			<-release
		}
		fmt.Fprintf(w, "{%s}", active)
	}))
	defer server.Close()
	defer close(release)
	secretFile := ""
	v, _ := introspecting(t, identity.VerifierOptions{}, func(from *identity.Issuer) {
		from.IntrospectionURL, secretFile = server.URL, from.IntrospectionSecretFile
	})

	expectVerdict(t, v, "good", "ok")
	expectVerdict(t, v, "failing", "unavailable")
	expectVerdict(t, v, "dropped", "unavailable")

	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	_, err := v.Verify(ctx, "slow")
	if refusal, _ := errors.AsType[*identity.TokenError](err); refusal == nil || refusal.Reason != policy.Unavailable {
		t.Errorf("an issuer that hangs gave %v", err)
	}

	check(t, os.Remove(secretFile))
	expectVerdict(t, v, "another", "unavailable")
}
