// Package browser tests the console of the built binary in headless Chromium.
package browser

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

const (
	admin = "x_a46gh_squidx.admin"
	read  = "x_a46gh_squidx.read"
)

func TestMain(m *testing.M) { rig.Main(m) }

// tab is a browser of its own on a console of its own.
type tab struct {
	t      *testing.T
	ctx    context.Context
	issuer *rig.Issuer
	gate   *rig.Gate
}

// open serves the example policy and any more files, by name.
func open(t *testing.T, more map[string]string) *tab {
	t.Helper()
	chromium, err := exec.LookPath(cmp.Or(os.Getenv("CHROMIUM_BIN"), "chromium"))
	if err != nil {
		t.Fatalf("these tests need a browser: install chromium, or set CHROMIUM_BIN: %v", err)
	}
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS(rig.Path("examples/policy"))); err != nil {
		t.Fatal(err)
	}
	for name, content := range more {
		rig.WriteFile(t, dir+"/"+name, content)
	}
	b := &tab{t: t, issuer: rig.StartIssuer(t, "ES256")}
	b.gate = rig.StartGate(t, b.issuer.Env().With(rig.Env{"POLICY": dir, "CONSOLE_ADDR": rig.FreeAddr(t)}))

	ctx, cancel := chromedp.NewExecAllocator(context.WithoutCancel(t.Context()), slices.Concat(chromedp.DefaultExecAllocatorOptions[:], []chromedp.ExecAllocatorOption{
		chromedp.ExecPath(chromium), chromedp.DisableGPU, chromedp.StartTimeout(rig.Patience), chromedp.WindowSize(1200, 800),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
	})...)
	t.Cleanup(cancel)
	b.ctx, cancel = chromedp.NewContext(ctx)
	// The browser lives as long as the context of the first step. A headless
	// window has no focus unless it is told so.
	if _, err := chromedp.Call(b.ctx, emulation.SetFocusEmulationEnabled, emulation.SetFocusEmulationEnabledParams{Enabled: true}); err != nil {
		t.Fatal(err)
	}

	// The browser's log is where a breach of the content security policy shows.
	messages, done := chromedp.Console(b.ctx), make(chan struct{})
	go func() {
		defer close(done)
		for m, err := range messages {
			if err == nil && m.Source != "network" && (m.Type == "error" || m.IsException()) {
				t.Errorf("the browser reports: %s", m.Text)
			}
		}
	}()
	t.Cleanup(func() {
		cancel()
		<-done
	})
	return b
}

type step = chromedp.Action[chromedp.Void]

// patient ends a step that waits for something that never comes.
func (b *tab) patient() context.Context {
	ctx, cancel := context.WithTimeout(b.ctx, rig.Patience)
	b.t.Cleanup(cancel)
	return ctx
}

func (b *tab) do(steps ...step) {
	b.t.Helper()
	if err := chromedp.Do(b.patient(), steps...); err != nil {
		b.t.Fatal(err)
	}
}

func get[T string | bool | []byte](b *tab, action chromedp.Action[T]) T {
	b.t.Helper()
	value, err := chromedp.Run(b.patient(), action)
	if err != nil {
		b.t.Fatal(err)
	}
	return value
}

// load takes steps that lead to another page, which must come with status.
func (b *tab) load(status int64, steps ...step) {
	b.t.Helper()
	response, err := chromedp.RunResponse(b.patient(), steps...)
	if err != nil {
		b.t.Fatal(err)
	}
	if response.Status != status {
		b.t.Fatalf("%s: got %d, want %d\n%s", response.URL, response.Status, status, b.text("main"))
	}
}

func (b *tab) url(target string) string { return "http://" + b.gate.Env["CONSOLE_ADDR"] + target }

func (b *tab) visit(target string) {
	b.t.Helper()
	b.load(200, chromedp.Navigate(b.url(target)))
}

func click(selector string) step { return chromedp.Click(chromedp.CSS(selector)) }

func (b *tab) follow(selector string) {
	b.t.Helper()
	b.load(200, click(selector))
}

func fill(selector, text string) step {
	return chromedp.SetJavascriptAttribute(chromedp.CSS(selector), "value", text)
}

func (b *tab) signIn(subject string, roles ...string) {
	b.t.Helper()
	b.visit("/sign-in")
	b.load(200, fill("#token", b.issuer.Token(subject, roles...)), click("#sign-in"))
}

// text is what the elements show, with single spaces.
func (b *tab) text(selector string) string {
	b.t.Helper()
	script := fmt.Sprintf(`[...document.querySelectorAll(%q)].map(e => e.innerText).join(" ")`, selector)
	return strings.Join(strings.Fields(get(b, chromedp.Evaluate[string](script))), " ")
}

func (b *tab) shows(selector string, texts ...string) {
	b.t.Helper()
	shown := b.text(selector)
	for _, text := range texts {
		if !strings.Contains(shown, text) {
			b.t.Errorf("%s lacks %q, and shows: %s", selector, text, shown)
		}
	}
}

func (b *tab) holds(script string) {
	b.t.Helper()
	if !get(b, chromedp.Evaluate[bool](script)) {
		b.t.Errorf("on %s, this is false: %s", get(b, chromedp.Location()), script)
	}
}

// api calls the management API as another admin.
func (b *tab) api(method, name, body string) rig.Response {
	return rig.Send(b.gate.Env["CONSOLE_ADDR"], rig.Request{Method: method, Target: "/v1/custom/" + name, Token: b.issuer.Token("other", admin), Body: body})
}

func (b *tab) saved(name, want string) {
	b.t.Helper()
	if got := strings.TrimSpace(b.api("GET", name, "").Body); !strings.Contains(got, want) {
		b.t.Errorf("%s is %s, want %s", name, got, want)
	}
}
