package browser

import (
	"context"
	"os"
	"path/filepath"
	"testing"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

func colorScheme(name string) step {
	return chromedp.Func(func(ctx context.Context, target *chromedp.Target) error {
		_, err := cdp.Call(ctx, target, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
			Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: name}},
		})
		return err
	})
}

func TestEveryPageFitsAndFollowsTheColorScheme(t *testing.T) {
	b := open(t, nil)
	check := func(page string) {
		t.Helper()
		for _, look := range []struct {
			name, scheme, brightness string
			width                    int64
		}{{"dark", "dark", "< 64", 1200}, {"narrow", "light", "> 192", 360}, {"light", "light", "> 192", 1200}} {
			b.do(chromedp.EmulateViewport(look.width, 640), colorScheme(look.scheme))
			b.holds(`document.documentElement.scrollWidth <= innerWidth`)
			b.holds(`+getComputedStyle(document.body).backgroundColor.match(/^rgb\((\d+)/)[1] ` + look.brightness)
			if dir := os.Getenv("SCREENSHOTS"); dir != "" {
				rig.WriteFile(t, filepath.Join(dir, page+"-"+look.name+".png"), string(get(b, chromedp.FullScreenshot(100))))
			}
		}
		b.holds(`[...document.querySelectorAll("input:not([type=hidden]), textarea, select")].every(e => e.labels.length || e.ariaLabel)`)
		b.holds(`performance.getEntriesByType("resource").every(r => r.name.startsWith(location.origin) && r.responseStatus === 200)`)
	}
	b.visit("/sign-in")
	check("sign-in")
	b.signIn("platform-team", admin)
	b.load(404, chromedp.Navigate(b.url("/configurations/none")))
	check("missing")
	for _, page := range [][2]string{
		{"list", "/"},
		{"custom", "/configurations/cmdb_ci_server"},
		{"predefined", "/configurations/core_company"},
		{"matrix", "/matrix"},
		{"try", "/try?roles=" + rig.Rest + ",+infra_lead&target=" + rig.Data + "cmdb_ci_server?relations=ci_to_user_group"},
		{"delete", "/configurations/cmdb_ci_server/delete"},
		{"new", "/new"},
		{"edit", "/configurations/cmdb_ci_server/edit"},
	} {
		b.visit(page[1])
		check(page[0])
	}
	b.load(200, fill("#roles", "infra_data_access, app_data_access"), fill("#filter", "install_status=1"), click("#review"))
	check("review")
}
