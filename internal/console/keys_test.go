package console

import (
	"encoding/json"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/squidgate/squidgate/internal/policyfile"
	"github.com/squidgate/squidgate/policy"
)

var numberedComment = regexp.MustCompile(`# \w+ \d+\.`)

// expectOnDisk compares the structs, so that the writer is not its own judge.
func (s *site) expectOnDisk(want policy.Entry) {
	s.t.Helper()
	p, err := policyfile.Parse([]policyfile.File{{Name: "p", Data: []byte(s.policyText())}})
	if err != nil {
		s.t.Fatalf("%v\n%s", err, s.policyText())
	}
	if diff := cmp.Diff(&want, p.Entry(want.Name), cmpopts.IgnoreTypes(policy.Position{})); diff != "" {
		s.t.Fatalf("on disk (-want +got):\n%s\n%s", diff, s.policyText())
	}
}

func (s *site) put(e policy.Entry) {
	s.t.Helper()
	s.send("PUT /v1/custom/"+e.Name, policyfile.JSON(&e), s.bearer("admin"), "If-Match: *").expect(200)
	s.expectOnDisk(e)
}

// removingEachKey is the one way of saving that takes comments with it: those on the lines that go.
const removingEachKey = "each key taken out and put back"

// waysOfSaving each get a policy with the custom entry "full", and the
// predefined "fixed" that says the same but for its roles.
var waysOfSaving = map[string]func(s *site, e policy.Entry){
	"the form": func(s *site, e policy.Entry) {
		f := s.open("/configurations/full/edit")
		f.submit().expect(200, "nothing to save")
		s.form(f.with("description", "edited").submit()).press("back", "true").save()
		e.Description = "edited"
		s.expectOnDisk(e)
	},
	"the form alone, with no stored entry behind it": func(s *site, e policy.Entry) {
		s.open("/new?from=full").with("name", "fresh", "from", "").save()
		// A browser cannot send a lone CR, and these have nothing to be matched with.
		s.expectOnDisk(*must(policyfile.ParseEntry("fresh", []byte(strings.ReplaceAll(policyfile.JSON(&e), `\u000d`, "")))))
	},
	"a form that lacks the fields": func(s *site, e policy.Entry) {
		f := s.open("/configurations/full/edit")
		f.Values = url.Values{"name": {"full"}, "etag": f.Values["etag"], "access": {"roles"}, "description": {"edited"}}
		f.save()
		e.Description = "edited"
		s.expectOnDisk(e)
	},
	"a form whose items lack the fields": func(s *site, _ policy.Entry) {
		f := s.open("/configurations/full/edit")
		f.Values["shown"] = []string{"byRole"}
		for name := range f.Values {
			if strings.HasPrefix(name, "byRole.") && !strings.HasSuffix(name, ".roles") && !strings.HasSuffix(name, ".origin") {
				f.Del(name)
			}
		}
		f.submit().expect(200, "nothing to save")
	},
	"a rename": func(s *site, e policy.Entry) {
		s.open("/configurations/full/edit").with("name", "renamed").save()
		e.Name = "renamed"
		s.expectOnDisk(e)
		s.get("/v1/custom/full", s.bearer("read")).expect(404)
	},
	"a duplicate": func(s *site, e policy.Entry) {
		s.open("/new?from=full").with("name", "fresh").save()
		s.expectOnDisk(e)
		e.Name = "fresh"
		s.expectOnDisk(e)
	},
	"a custom copy of a predefined entry": func(s *site, e policy.Entry) {
		s.open("/new?from=fixed").save()
		e.Name, e.Roles = "fixed", nil
		s.expectOnDisk(e)
	},
	"the API's own answers": func(s *site, e policy.Entry) {
		admin := s.bearer("admin")
		s.send("PUT /v1/custom/fresh", s.get("/v1/custom/full", admin).body, admin).expect(201)
		e.Name = "fresh"
		s.expectOnDisk(e)

		body := strings.Replace(s.get("/v1/predefined/fixed", admin).body, `"name": "fixed", "kind": "predefined", `, "", 1)
		s.send("PUT /v1/custom/fixed", body, admin).expect(201)
		e.Name, e.Roles = "fixed", nil
		s.expectOnDisk(e)
	},
	removingEachKey: func(s *site, e policy.Entry) {
		for _, key := range policyfile.EntryKeys {
			less := e
			key.Copy(&less, &policy.Entry{})
			if policy.CheckEntry(&less, s.options.Policies.Snapshot().Policy().Dialect()) == nil {
				s.put(less)
				s.put(e)
			}
		}

		// Two items that swap their roles lose and gain keys too.
		e.ByRole = slices.Clone(e.ByRole)
		first, last := &e.ByRole[0], &e.ByRole[len(e.ByRole)-3]
		first.Roles, last.Roles = last.Roles, first.Roles
		s.put(e)
	},
	"the items of byRole turned round": func(s *site, e policy.Entry) {
		e.ByRole = slices.Clone(e.ByRole)
		slices.Reverse(e.ByRole)
		s.put(e)
	},
}

func TestEveryKeySurvivesEveryWayOfSaving(t *testing.T) {
	for _, dialect := range testedDialects {
		e := *fullEntry(t, dialect)
		fixed := e
		fixed.Name, fixed.Predefined, fixed.Roles = "fixed", true, nil
		def := policyfile.NewDefinition(dialect)
		def.Scope, def.Entries = "", []policy.Entry{fixed, {Name: "other", Predefined: true}, e}

		for layout, write := range layouts {
			for way, save := range waysOfSaving {
				t.Run(fmt.Sprintf("%s/%s/%s", dialect, layout, way), func(t *testing.T) {
					before := write(policyfile.Document(&def))
					s := newSite(t, before)
					save(s, e)

					after := s.policyText()
					for _, comment := range numberedComment.FindAllString(before, -1) {
						if way != removingEachKey && !strings.Contains(after, comment) {
							t.Fatalf("%q is gone:\n%s", comment, after)
						}
					}
					if json.Valid([]byte(after)) != strings.HasPrefix(layout, "JSON") {
						t.Errorf("the file changed its syntax:\n%s", after)
					}
				})
			}
		}
	}
}

func TestWhatIsYAMLInTheFormSurvivesEveryWayOfSaving(t *testing.T) {
	def := everyKey()
	for layout, write := range layouts {
		t.Run(layout, func(t *testing.T) {
			s := newSite(t, write(policyfile.Document(&def)))
			for _, e := range def.Entries {
				s.open("/configurations/"+e.Name+"/edit").submit().expect(200, "nothing to save")
				s.get("/v1/custom/"+e.Name, s.bearer("read")).expect(200, policyfile.JSON(&e))

				// The form alone fills an entry that has been emptied, and so does the API.
				f := s.open("/configurations/" + e.Name + "/edit")
				s.put(policy.Entry{Name: e.Name})
				s.form(f.submit().expect(412)).save()
				s.expectOnDisk(e)
				s.put(policy.Entry{Name: e.Name})
				s.put(e)
			}
		})
	}
}

func TestTheFormHasTheKeysOfItsDialectAndNoOthers(t *testing.T) {
	for _, dialect := range testedDialects {
		f := newSite(t, fmt.Sprintf("version: 1\nscope: \"\"\ndialect: %s\n", dialect)).open("/new").press("arrange", "add byRole")
		shown := slices.Concat(f.Values["shown"], []string{"roles"})
		for _, key := range policyfile.EntryKeys {
			if slices.Contains(shown, key.Name) != key.In(dialect) {
				t.Errorf("%s: %s, in a form with %q", dialect, key.Name, shown)
			}
			if key.Name != "roles" && slices.Contains(shown, "byRole.0."+key.Name) != (key.In(dialect) && key.InByRole()) {
				t.Errorf("%s: %s, in an item with %q", dialect, key.Name, shown)
			}
		}
	}
}
