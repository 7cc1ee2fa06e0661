package store_test

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/store"
)

// cutAfter gives text up to the end of the first lastKept in it.
func cutAfter(text, lastKept string) string {
	return text[:strings.Index(text, lastKept)+len(lastKept)]
}

// openCut opens a policy and cuts its file, which must put it in doubt.
func openCut(t *testing.T, text, lastKept string) *fixture {
	t.Helper()
	f := open(t, text, store.Options{})
	write(t, f.path, cutAfter(text, lastKept))
	if err := f.Reload(); err == nil || !strings.Contains(err.Error(), "looks truncated") || f.Snapshot().Truncation() == nil {
		t.Fatalf("cut after %q: got %v", lastKept, err)
	}
	return f
}

func TestARevocationThatLooksLikeACutTakesEffect(t *testing.T) {
	f := openCut(t, header+"custom:\n  a:\n    roles:\n    - stays\n    - revoked\n", "stays")
	f.expect(policy.ConfigurationRoleMissing, "/a", "revoked")
	f.expect(policy.Allowed, "/a", "stays")
}

func TestACutNeverWidensUntilItIsConfirmed(t *testing.T) {
	const squid, postgrest = header + "custom:\n  a:\n    roles: []\n", "dialect: postgrest\n" + header + "custom:\n  a:\n    roles: []\n"
	for _, c := range []struct {
		text, lastKept, target string
		inDoubt                policy.Reason
	}{
		{squid + "    relationsRestricted: true\n", "roles: []", "/a?relations=p", policy.RelationNotAllowed},
		{header + "custom:\n  a:\n    roles: team_of_two\n", "team", "/a", policy.ConfigurationRoleMissing},
		{squid + "    viewFilter: a=1^b=2\n", "a=1", "/a", policy.Unavailable},
		{squid + "    view: narrow\n", "roles: []", "/a", policy.Unavailable},
		{squid + "    byRole:\n    - roles: team\n      view: narrow\n", "roles: team", "/a", policy.Unavailable},
		{postgrest + "    rows: {env: prod}\n", "roles: []", "/a", policy.Unavailable},
		{postgrest + "    columns: [id]\n", "roles: []", "/a?select=secret", policy.ColumnNotAllowed},
		{postgrest + "    relations: {b: b}\n  b:\n    rows: {env: prod}\n", "  b:\n", "/a?select=b(id)", policy.Unavailable},
	} {
		f := openCut(t, c.text, c.lastKept)
		f.expect(c.inDoubt, c.target, "team")

		write(t, f.path, cutAfter(c.text, c.lastKept)+"\n...\n")
		check(t, f.Reload())
		f.expect(policy.Allowed, c.target, "team")
	}
}

func TestARedirectInDoubtNeedsBothPoliciesToo(t *testing.T) {
	f := openCut(t, "dialect: postgrest\n"+header+"custom:\n  a: {roles: [], columns: id}\n  b:\n    roles: []\n    columns: id\n    rows: {env: prod}\n", "\n    columns: id")
	for target, want := range map[string]policy.Reason{"/a": policy.Redirected, "/b": policy.Unavailable} {
		if d := f.Snapshot().Decide(t.Context(), policy.Request{Target: target, Roles: policy.NewRoles("rest")}); d.Reason != want {
			t.Errorf("%s: got %s, want %s", target, d.Reason, want)
		}
	}
}

func TestAPublicPathInDoubtNeedsBothPolicies(t *testing.T) {
	s := openCut(t, header+"publicPaths: /status, /a/docs\n", "/status, /a").Snapshot()
	for target, want := range map[string]bool{"/status": true, "/a": false, "/a/docs": false} {
		if passes := s.Decide(t.Context(), policy.Request{Target: target}).Allowed(); passes != want || s.IsPublic(target) != want {
			t.Errorf("%s: passes is %v and IsPublic %v", target, passes, s.IsPublic(target))
		}
	}
}

func TestAnAccountInDoubtHasTheRolesOfBothPolicies(t *testing.T) {
	s := openCut(t, header+"accounts:\n  job:\n    peer: spiffe://job\n    roles: rest, admin_assistant\n", "admin").Snapshot()
	identity := s.Identify(policy.Request{Peer: "spiffe://job"})
	if !slices.Equal(identity.Roles.Names(), []string{"rest"}) || !slices.Equal(identity.Accounts, []string{"job"}) || len(s.Policies()) != 2 {
		t.Errorf("got %v as %v", identity.Roles.Names(), identity.Accounts)
	}

	s = openCut(t, header+"accounts:\n  job:\n    roles: rest\n    peer: spiffe://job-one\n", "spiffe://job").Snapshot()
	if identity := s.Identify(policy.Request{Peer: "spiffe://job"}); identity.Roles != nil {
		t.Errorf("a peer that only the cut file names has %v", identity.Roles.Names())
	}
}

func TestADoubtOutlastsEditsToOtherFiles(t *testing.T) {
	const restricted = header + "custom:\n  a:\n    roles: []\n    relationsRestricted: true\n"
	dir := t.TempDir()
	cut, other := write(t, filepath.Join(dir, "a.yaml"), restricted), filepath.Join(dir, "b.yaml")
	f := openPath(t, dir, store.Options{})
	for _, edit := range [][2]string{
		{cut, cutAfter(restricted, "roles: []")},
		{other, "version: 1\ncustom: {b: {roles: []}}\n"},
	} {
		write(t, edit[0], edit[1])
		if f.Reload() == nil {
			t.Fatal("no doubt")
		}
		f.expect(policy.RelationNotAllowed, "/a?relations=p")
	}
	f.expect(policy.Allowed, "/b")

	write(t, cut, restricted)
	check(t, f.Reload())
	check(t, f.Snapshot().Truncation())
}

func TestAnEntryThatMovedOutOfACutFileStillNeedsTheFormerPolicy(t *testing.T) {
	const both = header + "custom:\n  a: {roles: []}\n  b: {roles: old}\n"
	dir := t.TempDir()
	cut := write(t, filepath.Join(dir, "a.yaml"), both)
	f := openPath(t, dir, store.Options{})
	write(t, cut, cutAfter(both, "[]}"))
	write(t, filepath.Join(dir, "b.yaml"), "version: 1\ncustom: {b: {roles: [old, new]}}\n")
	if f.Reload() == nil {
		t.Fatal("no doubt")
	}
	f.expect(policy.Allowed, "/b", "old")
	f.expect(policy.ConfigurationRoleMissing, "/b", "new")
}

func TestAKeyWhoseClaimsWereCutIsNobody(t *testing.T) {
	key := "sha256:" + strings.Repeat("a", 64)
	f := openCut(t, header+"accounts:\n  a:\n    key: "+key+"\n    roles: [rest]\n    expires: 2999-01-01\n    claims:\n      tenant: acme\n", "tenant: ac")
	if f.Snapshot().Identify(policy.Request{Key: key}).Roles != nil {
		t.Error("the key is given the claim ac")
	}
}

func TestAStoreTellsTheTime(t *testing.T) {
	f := open(t, several+"accounts:\n  now: {peer: now, roles: [rest], expires: 2999-01-01}\n  once: {peer: once, roles: [rest], expires: 2001-01-01}\n", store.Options{})
	for peer, want := range map[string]bool{"now": true, "once": false} {
		r := policy.Request{Target: "/c0", Peer: peer}
		if f.Snapshot().Decide(t.Context(), r).Allowed() != want || (f.Snapshot().Identify(r).Roles != nil) != want {
			t.Errorf("%s: want %v", peer, want)
		}
	}
}
