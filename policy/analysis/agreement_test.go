package analysis_test

import (
	"bytes"
	"context"
	"encoding/base64"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	authv3 "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"
	"pgregory.net/rapid"

	"github.com/squidgate/squidgate/extauthz"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis"
	"github.com/squidgate/squidgate/policy/store"
)

// gate is the real server on one world.
type gate struct {
	t       *rapid.T
	service *extauthz.Service
}

// serve runs use against a gate. Its log is complete once serve returns.
func serve(t *rapid.T, dir string, w world, log io.Writer, use func(gate)) {
	path := filepath.Join(dir, "policy.json")
	if err := os.WriteFile(path, w.file(), 0o600); err != nil {
		t.Fatal(err)
	}
	policies, err := store.Open(store.Options{Path: path})
	if err != nil {
		t.Fatal(err)
	}
	defer policies.Close()
	service, err := extauthz.New(policies, extauthz.Options{Identity: extauthz.Trust{}.Header("x-payload"), DecisionLog: log, LogAllowed: true})
	if err != nil {
		t.Fatal(err)
	}
	defer service.Close(context.Background())
	use(gate{t, service})
}

// ask returns the status and the reason that Envoy would get.
func (g gate) ask(subject string, r policy.Request) (int, policy.Reason) {
	headers := map[string]string{}
	if r.ContentType != "" {
		headers["content-type"] = r.ContentType
	}
	if r.Roles != nil {
		roles, _ := json.Marshal(append([]string{}, r.Roles.Names()...))
		headers["x-payload"] = base64.RawURLEncoding.EncodeToString([]byte(`{"sub":"` + subject + `","roles":` + string(roles) + `}`))
	}
	response, err := g.service.Check(context.Background(), &authv3.CheckRequest{Attributes: &authv3.AttributeContext{
		Request:           &authv3.AttributeContext_Request{Http: &authv3.AttributeContext_HttpRequest{Method: r.Method, Path: r.Target, Headers: headers}},
		ContextExtensions: map[string]string{"configuration": r.Configuration},
	}})
	if err != nil {
		g.t.Fatal(err)
	}
	status := 200
	if denied := response.GetDeniedResponse(); denied != nil {
		status = int(denied.GetStatus().GetCode())
	}
	return status, policy.Reason(response.GetDynamicMetadata().GetFields()["reason"].GetStringValue())
}

func TestServerExplainWhoCanAndAccessAgree(t *testing.T) {
	dir := t.TempDir()
	rapid.Check(t, func(t *rapid.T) {
		w := drawWorld(t)
		p := w.policy(t)
		serve(t, dir, w, nil, func(g gate) {
			checkExplain(g, p)
			checkReach(g, p)
		})
	})
}

func checkExplain(g gate, p *policy.Policy) {
	callers := append(everyRoleSet(), nil)
	for _, place := range onePlaceEach(p) {
		for _, roles := range callers {
			for _, query := range queries {
				r := policy.Request{Roles: roles, Method: "GET", Target: place.Target + query, Configuration: place.Configuration}
				status, reason := g.ask("caller", r)
				e := analysis.Explain(p, r, p.Decide(r, p))
				if e.Status != status || e.Reason != reason || e.Allowed != (status == 200) {
					g.t.Fatalf("%v on %+v: the server says %d %s, explain %+v", roles, r, status, reason, e)
				}
				failed := slices.IndexFunc(e.Steps, func(s analysis.Step) bool { return s.Outcome == analysis.Failed })
				step := map[policy.Reason]int{policy.APIRoleMissing: 1, policy.PathUnknown: 2, policy.ConfigurationUnknown: 2, policy.ConfigurationRoleMissing: 3, policy.RelationNotAllowed: 4}[reason]
				if failed+1 != step || e.Allowed != (len(e.Remedies) == 0) {
					g.t.Fatalf("%v on %+v: %s is explained as %+v", roles, r, reason, e)
				}
				if step != 4 && reason != policy.Allowed {
					break // the query was not read
				}
			}
		}
	}
}

func checkReach(g gate, p *policy.Policy) {
	audiences := map[[2]string]analysis.Audience{}
	for _, name := range allNames {
		for _, relation := range []string{"", "r", "u"} {
			audiences[[2]string{name, relation}] = analysis.WhoCan(p, name, relation)
		}
	}
	for _, roles := range everyRoleSet() {
		reach, held := analysis.Access(p, roles), roles.Names()
		holdsOne := func(of []string) bool {
			return slices.ContainsFunc(held, func(role string) bool { return slices.Contains(of, role) })
		}
		for key, a := range audiences {
			name, relation := key[0], key[1]
			status, _ := g.ask("caller", policy.Request{Roles: roles, Method: "GET", Target: "/routed?relations=" + relation, Configuration: name})
			byAccess := slices.ContainsFunc(reach.Configurations, func(c analysis.Reachable) bool {
				return c.Name == name && (relation == "" || !c.RelationsRestricted || slices.Contains(c.AllowedRelations, relation))
			})
			if byWhoCan := holdsOne(a.APIRoles) && holdsOne(a.Roles); byWhoCan != (status == 200) || byAccess != (status == 200) {
				g.t.Fatalf("%v on %v: the server says %d, who-can %v, access %v", held, key, status, byWhoCan, byAccess)
			}
			if relation != "" {
				continue
			}
			brought := slices.ContainsFunc(reach.Configurations, func(c analysis.Reachable) bool { return slices.Contains(a.Implicit, c.Name) })
			if implicit := slices.ContainsFunc(reach.Implicit, func(r analysis.Reference) bool { return r.Name == name }); implicit != (brought && status != 200) {
				g.t.Fatalf("%v on %s: who-can has the roots %v, access has %+v", held, name, a.Implicit, reach)
			}
		}
	}
}

func drawRequests(t *rapid.T, policies ...*policy.Policy) []policy.Request {
	places, callers := onePlaceEach(policies...), append(everyRoleSet(), nil)
	return rapid.SliceOfN(rapid.Custom(func(t *rapid.T) policy.Request {
		r := rapid.SampledFrom(places).Draw(t, "place")
		r.Target += rapid.SampledFrom(append(queries, "?relations=%zz", "?relations=a+b", "?a.b.relations=r")).Draw(t, "query")
		r.Roles, r.Method = rapid.SampledFrom(callers).Draw(t, "roles"), "GET"
		if rapid.IntRange(0, 4).Draw(t, "form") == 4 {
			r.Method, r.ContentType = "POST", "multipart/form-data"
		}
		return r
	}), 60, 60).Draw(t, "requests")
}

func TestReplayOfTheServersLogAgreesWithDecide(t *testing.T) {
	dir := t.TempDir()
	rapid.Check(t, func(t *rapid.T) {
		w := drawWorld(t)
		before, after := w.policy(t), w.mutated(t).policy(t)
		requests := drawRequests(t, before, after)
		var log bytes.Buffer
		serve(t, dir, w, &log, func(g gate) {
			for _, r := range requests {
				g.ask("caller", r)
			}
		})

		var allowed, denied, undecided int
		for _, r := range requests {
			strongest := r
			strongest.Roles = policy.NewRoles(allRoles...)
			switch was, is := before.Decide(r, before), after.Decide(r, after); {
			case was.Reason == policy.PublicPath && !after.Decide(strongest, after).Allowed():
				denied++
			case (r.Roles == nil || was.Reason == policy.PublicPath) && is.Reason != policy.PublicPath:
				undecided++
			case is.Allowed() && !was.Allowed():
				allowed++
			case was.Allowed() && !is.Allowed():
				denied++
			}
		}
		got, err := analysis.Replay(after, bytes.NewReader(log.Bytes()))
		if err != nil || got.Total != len(requests) || got.NewlyAllowed != allowed || got.NewlyDenied != denied || got.Undecided != undecided {
			t.Fatalf("got %+v, %v\nwant %d allowed, %d denied, %d undecided of\n%s", got, err, allowed, denied, undecided, &log)
		}
		if same, err := analysis.Replay(before, &log); err != nil || len(same.Groups) > 0 {
			t.Fatalf("under the policy that wrote the log: %+v, %v", same, err)
		}
	})
}

func TestLeastPrivilegeBreaksNothingAndWidensNothing(t *testing.T) {
	dir, plans := t.TempDir(), 0
	subjectOf := func(i int) string { return []string{"one", "One", "two"}[i%3] } // two share a role's stem
	rapid.Check(t, func(t *rapid.T) {
		w := drawWorld(t)
		before := w.policy(t)
		requests := drawRequests(t, before)
		var log bytes.Buffer
		serve(t, dir, w, &log, func(g gate) {
			for i, r := range requests {
				g.ask(subjectOf(i), r)
			}
		})
		got, err := analysis.LeastPrivilege(before, &log)
		if err != nil {
			t.Fatal(err)
		}
		after := withEntries(t, before, got.Entries)

		d := analysis.Diff(before, after)
		if len(d.Narrowed)+len(d.Changed) > 0 || slices.ContainsFunc(d.Widened, func(c analysis.Change) bool { return !strings.Contains(c.Role, "_data_access") }) {
			t.Fatalf("the edit does more than admit the new roles: %+v", d)
		}
		for i, r := range requests {
			if before.Decide(r, before).Reason != policy.Allowed {
				continue
			}
			s := got.Subjects[slices.IndexFunc(got.Subjects, func(s analysis.Subject) bool { return s.Name == subjectOf(i) })]
			if s.Plan == nil {
				continue
			}
			plans++
			kept := slices.DeleteFunc(r.Roles.Names(), func(role string) bool { return slices.Contains(s.Plan.Revoke, role) })
			r.Roles = policy.NewRoles(append(kept, s.Plan.Grant...)...)
			if after.Holds(r.Roles, after.RoleName(policy.DefaultAccess)) || !after.Decide(r, after).Allowed() {
				t.Fatalf("the plan %+v fails on %+v", s.Plan, r)
			}
			for _, c := range analysis.Access(after, r.Roles).Configurations {
				if !slices.Contains(s.Reachable, c.Name) {
					t.Fatalf("the plan %+v gives %s %s", s.Plan, s.Name, c.Name)
				}
			}
		}
	})
	if plans == 0 {
		t.Error("no plan was ever made")
	}
}

func withEntries(t *rapid.T, p *policy.Policy, custom []policy.Entry) *policy.Policy {
	def := p.Definition()
	def.Entries = append(slices.DeleteFunc(slices.Clone(def.Entries), func(e policy.Entry) bool {
		return !e.Predefined && slices.ContainsFunc(custom, func(c policy.Entry) bool { return c.Name == e.Name })
	}), custom...)
	edited, err := policy.New(def)
	if err != nil {
		t.Fatal(err)
	}
	return edited
}
