package extauthz_test

import (
	"bytes"
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/squidgate/squidgate/extauthz"
	"github.com/squidgate/squidgate/extauthz/issuertest"
	"github.com/squidgate/squidgate/internal/testkit/alloctest"
	"github.com/squidgate/squidgate/policy/store"
)

func TestTheLogSaysThatGroupsWereLeftOut(t *testing.T) {
	var log bytes.Buffer
	g := newGate(t, extauthz.Options{DecisionLog: &log, LogAllowed: true})
	token := g.issuer.Sign(issuertest.Claims{"sub": "ann", "roles": []string{"rest"}, "_claim_names": map[string]string{"groups": "src1"}})
	for _, target := range []string{"/open", "/server"} {
		_, err := g.Check(t.Context(), request("GET", target, "authorization", "Bearer "+token))
		check(t, err)
	}
	check(t, g.Close(t.Context()))
	if text := log.String(); strings.Count(text, "_claim_names") != 2 || strings.Count(text, `"allowed":true`) != 1 {
		t.Error(text)
	}
}

func TestTheLogHidesAClaimThatOnlyAServedRelationUses(t *testing.T) {
	service := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		entries := map[string]string{"/boards": "{roles: [], relations: {notes: notes}}", "/notes": "{roles: [], rows: {owner: {claim: sub}}}"}
		_, _ = io.WriteString(w, entries[r.URL.Path])
	}))
	t.Cleanup(service.Close)
	var log bytes.Buffer
	g := newServedGate(t, `{version: 1, dialect: postgrest, scope: ""}`,
		store.ServiceOptions{URL: service.URL + "/{name}", Timeout: time.Minute}, extauthz.Options{DecisionLog: &log, LogAllowed: true})
	token := g.issuer.Sign(issuertest.Claims{"sub": "secret-ann", "roles": []string{"rest"}})
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	_, err := g.Check(ctx, request("GET", "/boards?select=notes(*)", "authorization", "Bearer "+token))
	check(t, err)
	check(t, g.Close(t.Context()))
	if text := log.String(); strings.Contains(text, "secret-ann") || !strings.Contains(text, `"allowed":true`) {
		t.Error(text)
	}
}

func TestARecordThatIsNotLoggedIsNotBuilt(t *testing.T) {
	allocations := func(o extauthz.Options) float64 {
		g := newGateOn(t, viewPolicy, o)
		r := g.asTenant("GET", "/users?name=eq.x")
		return alloctest.Fewest(func() {
			_, err := g.Check(t.Context(), r)
			check(t, err)
		})
	}
	all := allocations(extauthz.Options{DecisionLog: io.Discard, LogAllowed: true})
	for name, o := range map[string]extauthz.Options{"off": {}, "denials only": {DecisionLog: io.Discard}} {
		if got := allocations(o); got > all-10 {
			t.Errorf("with the log %s: %v allocations, against %v with every decision logged", name, got, all)
		}
	}
}
