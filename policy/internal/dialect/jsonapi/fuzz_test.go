package jsonapi_test

import (
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/policy/internal/dialect/dialecttest"
)

// inView says what each key that is forwarded for /servers may hold. Sites show every column.
var inView = regexp.MustCompile(`(?s)^(filter\[tenant]=acme|filter\[` + path + `]=.+|sort=(-?` + path + `(,|$))+|include=((owner|owner\.site|admin)(,|$))+|` +
	`fields\[Server]=((id|name|owner|admin)(,|$))+|fields\[User]=((id|name|email|phone|site)(,|$))+|fields\[sites]=.+|fields\[ips]=id|(page\[[\w-]+]|client)=.*)$`)

const path = `(id|name|owner|admin|admin\.(id|name|phone)|owner\.(id|name|email|site|site\.[^.,\]]+))`

// FuzzQuery reads what is forwarded without the product's parser. The view must
// hold in it, whatever the caller sent.
func FuzzQuery(f *testing.F) {
	for _, seed := range []string{
		"include=owner.site,admin&fields[User]=name,site&fields[Server]=", "filter[name]=a%26b&filter[owner.site.city]=x&sort=-admin.phone,id",
		"page[size]=2&client=%3B&filter[tenant]=acme", "fields[User]=name&fields[User]=email&fields[Server]=owner", "filter[state]=new&include=parent.manager",
	} {
		f.Add(seed)
	}
	c := dialecttest.NewCaller(f, views)
	f.Fuzz(func(t *testing.T, query string) {
		for _, target := range []string{"/sites/1?" + query, "/jobs?" + query, "/servers?" + query} {
			if c.Decide(t, target).Allowed() {
				c.Replays(t, target)
			}
		}
		d := c.Decide(t, "/servers?"+query)
		if !d.Allowed() {
			return
		}
		pairs, err := url.ParseQuery(strings.TrimPrefix(d.Forward.Target, "/servers?"))
		if err != nil || !slices.Equal(pairs["filter[tenant]"], []string{"acme"}) || !pairs.Has("fields[Server]") || pairs.Has("include") && !pairs.Has("fields[User]") {
			t.Fatalf("forwarded %s: %v", d.Forward.Target, err)
		}
		for key, values := range pairs {
			if len(values) > 1 && key != "client" || !inView.MatchString(key+"="+values[0]) {
				t.Fatalf("forwarded %s=%q", key, values)
			}
		}
	})
}
