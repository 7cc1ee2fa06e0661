package console

import (
	"strconv"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/policy"
)

func TestARenameSaysWhatItDoesAndIsLogged(t *testing.T) {
	s := newSite(t, "version: 1\nscope: \"\"\npredefined: {fixed: {}, other: {}}\ncustom:\n  fixed: # why\n    roles: [a]\n")
	review := s.open("/configurations/fixed/edit").with("name", "other", "roles", "a, b").submit()
	review.expect(200, "Its new name is <code>other</code>", "It replaces the predefined", "<code>fixed</code> comes back", "defaultAccess gains access")

	if got := s.form(review).submit().expect(303).location(); got != "/configurations/other" {
		t.Errorf("the save led to %s", got)
	}
	if !strings.HasSuffix(s.policyText(), "custom:\n  other: # why\n    roles: [a, b]\n") {
		t.Errorf("the file is:\n%s", s.policyText())
	}
	for _, want := range []string{`"action":"rename"`, `"configuration":"fixed"`, `"renamed_to":"other"`, `"subject":"someone"`} {
		if !strings.Contains(s.log.String(), want) {
			t.Errorf("the log lacks %s: %s", want, s.log.String())
		}
	}
}

func TestARenameNeedsANameThatIsValidAndFree(t *testing.T) {
	s := newSite(t, viewsPolicy)
	for name, want := range map[string]string{"servers": "servers exists", "a b": "name"} {
		page := s.open("/configurations/users/edit").with("name", name, "revision", s.revision()).submit().expect(422, "Edit users")
		if alert := page.alert(); !strings.Contains(alert, want) {
			t.Errorf("renaming to %q: the page lacks %q:\n%s", name, want, alert)
		}
	}
	if s.policyText() != viewsPolicy {
		t.Errorf("the file changed:\n%s", s.policyText())
	}
}

func TestOnlyWhatWasReviewedIsSaved(t *testing.T) {
	s := newSite(t, smallPolicy)
	reviewed := s.form(s.open("/configurations/mine/edit").with("roles", "auditor").submit().expect(200))
	if s.policyText() != smallPolicy {
		t.Fatalf("a review changed the file:\n%s", s.policyText())
	}

	changed := smallPolicy + "roles: {everyone: {contains: auditor}}\n"
	s.writePolicy(changed)
	reviewed.submit().expect(409, "changed while you were reviewing", "everyone gains access")
	if s.policyText() != changed {
		t.Errorf("the save went through:\n%s", s.policyText())
	}
}

func TestADeleteNeedsTheETagOfACustomConfiguration(t *testing.T) {
	s := newSite(t, smallPolicy)
	s.open("/configurations/mine/delete").with("etag", "").submit().expect(428)
	s.open("/configurations/mine/delete").with("etag", `"other"`).submit().expect(412)
	s.get("/configurations/fixed/delete").expect(409, "predefined")
	s.get("/configurations/fixed/edit").expect(409, "predefined")

	s.open("/configurations/mine/delete").submit().expect(303)
	s.get("/").expect(200, "mine is deleted")
}

// The file has a filter that this replica has not loaded yet, and the form,
// from a replica that has, lacks the field. The filter must not be lost.
func TestAFormIsNeverLaidOverAnOutdatedEntry(t *testing.T) {
	filtered := strings.Replace(smallPolicy, "[secret_role]", "[secret_role], viewFilter: a=1", 1)
	newer := newSite(t, filtered)
	etag := newer.open("/configurations/mine/edit").Get("etag")

	s := newSite(t, smallPolicy)
	f := s.open("/configurations/mine/edit").with("etag", etag, "revision", newer.revision(), "description", "edited")
	f.Del("viewFilter")
	f.Del("shown")
	f.Del("seen")
	s.writePolicy(filtered)
	f.submit().expect(412)
}

func TestTheFormEditsViewsAndKeepsTheComments(t *testing.T) {
	s := newSite(t, viewsPolicy)
	s.open("/configurations/servers/edit").
		with("rows.2.column", " level ", "rows.2.value", `1, "2", true`, "relations.1.name", "users").
		press("arrange", "remove rows 1").
		press("arrange", "raise byRole 1").
		press("arrange", "add byRole").
		with("byRole.2.roles", "audit", "byRole.2.rows.replace", "true").
		press("arrange", "remove byRole.2.rows 1").
		with("byRole.1.methods.replace", "true", "byRole.1.methods", "get").
		save()

	want := strings.NewReplacer(
		"env: [prod, staging]", `level: [1, "2", true]`,
		"{owner: users}", "{owner: users, users: users}",
		"      - roles: [guest]\n        columns: [id]\n", "        methods: [GET]\n      - roles: [audit]\n        rows:\n          tenant:\n            claim: tenant\n",
		"      # the people on call\n", "      - roles: [guest]\n        columns: [id]\n      # the people on call\n",
	).Replace(viewsPolicy)
	if got := s.policyText(); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestASlipInTheFormIsAnErrorAndNeverWidens(t *testing.T) {
	s := newSite(t, viewsPolicy)
	for want, typed := range map[string][]string{
		"the box is empty":  {"columns", " , "},
		"must stand alone":  {"columns", "id, *"},
		"has no column":     {"rows.1.column", ""},
		"has no value":      {"rows.1.value", ""},
		"names no claim":    {"rows.0.value", ""},
		"lists null":        {"rows.1.value", "prod, null"},
		"cannot be read":    {"rows.1.value", `"prod`},
		"tenant":            {"rows.1.column", "tenant"},
		"has no name":       {"relations.0.name", ""},
		"nowhere":           {"relations.0.configuration", "nowhere"},
		"at least one role": {"byRole.0.roles", ""},
		"PUT":               {"methods", "GET, PUT"},
		"View filter":       {"viewFilter", "a=1"},
		"not sent as UTF-8": {"description", "\xff"},
		"Item 2 (guest), Columns</a>: a name that ": {"byRole.1.columns", `"id`},
	} {
		page := s.open("/configurations/servers/edit").with("references", "kept").with(typed...).with("revision", s.revision()).submit().expect(422)
		if alert := page.alert(); !strings.Contains(alert, want) || strings.Contains(alert, "servers:1") {
			t.Errorf("%q: the page lacks %q:\n%s", typed, want, alert)
		}
		if s.form(page).Get("references") != "kept" {
			t.Errorf("%q: the form came back without what was typed", typed)
		}
	}
	if s.policyText() != viewsPolicy {
		t.Errorf("the file changed:\n%s", s.policyText())
	}
}

func TestTheAPIHoldsAnEntryToThePolicy(t *testing.T) {
	views, squid := newSite(t, viewsPolicy), newSite(t, smallPolicy)
	views.send("PUT /v1/custom/a", `{"viewFilter": "a=1"}`, views.bearer("admin")).expect(422, "configuration_invalid", "postgrest")
	views.send("PUT /v1/custom/a", `{"relations": {"r": "nowhere"}}`, views.bearer("admin")).expect(422, "nowhere")
	views.send("DELETE /v1/custom/users", "", views.bearer("admin"), "If-Match: *").expect(409, "configuration_in_use", "owner")
	squid.send("PUT /v1/custom/a", `{"columns": ["id"]}`, squid.bearer("admin")).expect(422, "squid")
}

func TestTheReviewShowsEveryKindOfWidening(t *testing.T) {
	views := newSite(t, viewsPolicy)
	squid := newSite(t, "version: 1\nscope: \"\"\ncustom: {servers: {roles: a, viewFilter: a=1, methods: GET, relationsRestricted: true}, users: {roles: b}}\n")
	for _, c := range []struct {
		site  *site
		typed []string
		want  string
	}{
		{views, []string{"columns", "id, name, password"}, "password"},
		{views, []string{"byRole.1.columns", "id, name"}, "guest"},
		{views, []string{"rows.1.value", "prod, staging, test"}, "rows"},
		{views, []string{"relations.1.name", "users"}, "users"},
		{views, []string{"roles", "support, infra, sales"}, "sales"},
		{squid, []string{"viewFilter", ""}, "is dropped"},
		{squid, []string{"references", "users"}, "users"},
		{squid, []string{"methods", "GET, POST"}, "POST"},
		{squid, []string{"allowedRelations", "owner"}, "owner"},
	} {
		page := c.site.open("/configurations/servers/edit").with(c.typed...).submit().expect(200)
		_, gains, _ := strings.Cut(page.body, `id="gains"`)
		if gains, _, _ = strings.Cut(gains, "</section>"); !strings.Contains(gains, c.want) {
			t.Errorf("%q: the gains lack %q: %s", c.typed, c.want, gains)
		}
	}
}

func TestAllFaultsComeAtOnceEachAtItsField(t *testing.T) {
	s := newSite(t, viewsPolicy)
	page := s.open("/configurations/servers/edit").with("name", "users", "columns", "", "rows.1.value", "", "relations.0.configuration", "nowhere",
		"writes.yaml", "PATCH:\n  colums: [a]", "segments.yaml", "{a: [", "byRole.0.roles", "", "byRole.0.methods.replace", "true", "byRole.0.methods", "FETCH",
		"byRole.1.columns", "id, id", "byRole.1.rows.replace", "true", "byRole.1.rows.yaml", "a: {lookup: none}").submit().expect(422)
	for id, want := range map[string]string{
		"name":             "Name</a>: a custom configuration named users exists",
		"columns":          "Columns</a>: the box is empty",
		"rows-1":           "Rows</a>: the condition on &#34;env&#34; has no value",
		"links-0":          "Relations</a>: the relation &#34;owner&#34;",
		"writes":           "Writes</a>: line 2: ",
		"segments":         "Segments</a>: line 1: ",
		"byRole-0-roles":   "Item 1, Callers with any of these roles</a>: name at least one role",
		"byRole-0-methods": "Item 1, Methods</a>: &#34;FETCH&#34; is not a method",
		"byRole-1-columns": "Item 2 (guest), Columns</a>: the column &#34;id&#34; is named twice",
		"byRole-1-rows":    "Item 2 (guest), Rows</a>: the condition on &#34;a&#34; uses the lookup",
	} {
		_, after, _ := strings.Cut(page.body, ` id="`+id+`"`)
		beside, _, _ := strings.Cut(after, `name="shown"`)
		_, message, _ := strings.Cut(want, "</a>: ")
		if !strings.Contains(page.alert(), `href="#`+id+`">`+want) || !strings.Contains(beside, `class="fault">`+message) {
			t.Errorf("%s lacks %q at the top or beside it:\n%s", id, want, page.alert())
		}
	}
}

func TestAChangeThatIsSentTwiceSucceedsTwice(t *testing.T) {
	for want, review := range map[string]func(s *site) htmlForm{
		"/configurations/users": func(s *site) htmlForm {
			return s.form(s.open("/configurations/users/edit").with("roles", "a").submit())
		},
		"/configurations/people": func(s *site) htmlForm {
			return s.form(s.open("/configurations/users/edit").with("name", "people").submit())
		},
		"/configurations/fresh": func(s *site) htmlForm { return s.form(s.open("/new").with("name", "fresh").submit()) },
		"/":                     func(s *site) htmlForm { return s.open("/configurations/servers/delete") },
	} {
		s := newSite(t, viewsPolicy)
		f := review(s)
		for range 2 {
			if got := f.submit().expect(303).location(); got != want {
				t.Errorf("got to %s, want %s", got, want)
			}
			s.get(want).expect(200, `role="status"`)
			s.get(want).lacks(`role="status"`)
		}
		if changes := strings.Count(s.log.String(), "configuration changed"); changes != 1 {
			t.Errorf("%s: %d changes are on record", want, changes)
		}
	}
}

func TestOnlyASaveThatIsInEffectIsClaimed(t *testing.T) {
	s := newSite(t, smallPolicy)
	f := s.open("/configurations/mine/edit")
	for _, target := range []string{"/configurations/mine?done=update", "/configurations/fixed?done=delete", "/?deleted=gone"} {
		s.get(target).expect(200).lacks(`role="status"`)
	}
	f.with("roles", "a").save()
	s.get("/configurations/fixed").lacks(`role="status"`)
	s.put(policy.Entry{Name: "mine"})
	s.get("/configurations/mine").lacks(`role="status"`)
}

func TestACollisionShowsWhatTheOtherOneChanged(t *testing.T) {
	for _, page := range []string{"edit", "delete"} {
		s := newSite(t, viewsPolicy)
		f := s.open("/configurations/servers/"+page).with("description", "mine")
		s.writePolicy(strings.Replace(viewsPolicy, "[support, infra]", "[support]", 1))
		s.restart()
		if got := f.submit().expect(412).alert(); !strings.Contains(got, "<del>roles: [support, infra]</del><ins>roles: [support]</ins>") || strings.Contains(got, "columns") {
			t.Errorf("%s: %s", page, got)
		}
	}
}

func TestACommentFollowsTheItemOfTheFormAndNotItsPlace(t *testing.T) {
	s := newSite(t, viewsPolicy)
	s.open("/configurations/servers/edit").with("byRole.0.roles", "oncall").save()
	if want := strings.Replace(viewsPolicy, "[infra]", "[oncall]", 1); s.policyText() != want {
		t.Errorf("after an edit:\n%s", s.policyText())
	}
	s.open("/configurations/servers/edit").press("arrange", "remove byRole 0").press("arrange", "add byRole").press("arrange", "raise byRole 1").
		with("byRole.0.roles", "sales", "byRole.0.columns.replace", "true", "byRole.0.columns", "*").save()
	if got := s.policyText(); strings.Contains(got, "on call") || strings.Contains(got, "passwords") {
		t.Errorf("after a removal:\n%s", got)
	}
}

func TestAReviewLeavesNoChangeOut(t *testing.T) {
	var roles []string
	for i := range changesShown + 5 {
		roles = append(roles, "role"+strconv.Itoa(i))
	}
	review := newSite(t, smallPolicy).open("/configurations/mine/edit").with("roles", strings.Join(roles, ",")).submit().expect(200)
	for _, role := range roles {
		review.shows("#gains", role+" gains access")
	}
}

func TestARenameDoesNotClaimThatCallersGetOtherData(t *testing.T) {
	s := newSite(t, "version: 1\nscope: \"\"\nroutes: {/x: old}\ncustom: {old: {roles: [a]}, other: {references: [old]}}\n")
	s.open("/configurations/old/edit").with("name", "new").submit().expect(200).shows("#carried", "/x", "other").lacks(`id="edits"`)
}

func TestAReviewKnowsPublicPathsAndEndedAccounts(t *testing.T) {
	s := newSite(t, `version: 1
dialect: postgrest
scope: ""
publicPaths: [/pub]
accounts: {old: {peer: old, roles: [rest, hr], expires: 2020-01-01}}
custom: {pub: {roles: [x], columns: [id]}}
`)
	review := s.open("/configurations/pub/edit").with("roles", "x, hr").submit().expect(200, "hr gains access")
	review.shows("#warnings", "The public path /pub opens all of pub")
	review.lacks("account old")
	s.get("/?q=ssn", s.bearer("read")).expect(200).shows("#unlisted", "1 more configuration")
}

func TestARefusalLeavesNoProblemOut(t *testing.T) {
	text := "version: 1\ndialect: postgrest\nscope: ''\ncustom:\n  u: {}\n"
	for i := range 130 {
		text += "  t" + strconv.Itoa(i) + ": {relations: {r" + strconv.Itoa(i) + ": u}}\n"
	}
	s := newSite(t, text)
	s.get("/configurations/u/delete", s.bearer("admin")).expect(409, "and 125 more", "r129")
}

func TestACommentOutlivesACollisionElsewhereInItsEntry(t *testing.T) {
	s := newSite(t, viewsPolicy)
	f := s.open("/configurations/servers/edit").with("byRole.0.roles", "oncall")
	s.writePolicy(strings.Replace(viewsPolicy, "[support, infra]", "[support]", 1))
	s.restart()
	s.form(f.submit().expect(412)).save()
	if got := s.policyText(); !strings.Contains(got, "# the people on call\n      - roles: [oncall]") {
		t.Error(got)
	}
}
