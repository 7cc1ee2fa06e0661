package server

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/squidgate/squidgate/extauthz"
	"github.com/squidgate/squidgate/internal/settings"
)

func TestWhichAudiencesCountForAnAPI(t *testing.T) {
	environment := map[string]string{}
	for pair := range strings.FieldsSeq("IDENTITY=header POLICY=p JWT_1_ISSUER=listed JWT_1_AUDIENCE=gateway,orders " +
		"API_1_NAME=orders API_1_POLICY=p API_1_AUDIENCE=orders API_2_NAME=billing API_2_POLICY=p API_2_AUDIENCE=billing,old") {
		name, value, _ := strings.Cut(pair, "=")
		environment[settings.Prefix+name] = value
	}
	s, err := settings.Load(environment)
	check(t, err)
	all := newAudiences(s)

	for payload, want := range map[string]string{
		`"iss":"listed","aud":"gateway"`:                      "[]",
		`"iss":"listed","aud":"orders"`:                       "[orders]",
		`"iss":"listed","aud":["orders","account"]`:           "[orders]",
		`"iss":"listed","aud":["orders","gateway"]`:           "[][orders]",
		`"iss":"listed","aud":["gateway","old"]`:              "[][billing]",
		`"iss":"listed","aud":["orders","billing"]`:           "[orders]",
		`"iss":"listed","aud":["orders","billing","gateway"]`: "[][orders][billing]",
		`"iss":"other"`:                            "[]",
		`"iss":"other","aud":"Orders"`:             "[]",
		`"iss":"other","aud":["orders","account"]`: "[orders]",
		`"iss":"other","aud":["orders","billing"]`: "[orders][billing]",
	} {
		var caller *extauthz.Caller
		caller, err = s.Trust().Read([]byte("{" + payload + "}"))
		check(t, err)
		got := ""
		for _, api := range s.APIs {
			if all.checkFor(api.Audiences)(caller) == nil {
				got += "[" + api.Name + "]"
			}
		}
		if got != want {
			t.Errorf("%s counts for %s, want %s", payload, got, want)
		}
	}
}

func (r *running) expectState(t *testing.T, want string, apis ...*api) {
	t.Helper()
	if _, got := r.ready.state(apis...); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAnAPIServesOnceAllItsFilesLoad(t *testing.T) {
	service := httptest.NewServer(http.NotFoundHandler())
	defer service.Close()
	dir := t.TempDir()
	r := start(t, "API_1_NAME=late", "API_1_POLICY="+writeFile(t, dir, "policy.yaml", "version: 1\nnonsense: 1\n"),
		"API_1_CONFIG_URL="+service.URL+"/{name}", "API_1_CONFIG_TOKEN_FILE="+dir+"/token")
	late := r.apis[1]
	r.expectState(t, "ready, but for the API late, the policy does not load", r.apis...)

	// The files alone could give more than the configuration service does.
	writeFile(t, dir, "policy.yaml", "version: 1\n")
	late.retry()
	r.expectState(t, "not ready: for the API late, the policy does not load", late)

	writeFile(t, dir, "token", "secret")
	if late.retry(); late.store.Load() == nil {
		t.Errorf("it still fails: %v", late.failure)
	}
}

func TestAGateIsNotReadyUntilItsConfigurationServiceHasAnswered(t *testing.T) {
	var up atomic.Bool
	service := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if up.Load() {
			http.NotFound(w, r)
		} else {
			w.WriteHeader(http.StatusBadGateway)
		}
	}))
	defer service.Close()
	url := "CONFIG_URL=" + service.URL + "/{name}"
	r, shadow := start(t, url), start(t, url, "MODE=shadow")
	r.expectState(t, "not ready: the configuration service has not answered yet", r.apis...)
	shadow.expectState(t, "ready, but the configuration service has not answered yet", shadow.apis...)

	up.Store(true)
	for deadline := time.Now().Add(time.Minute); r.apis[0].lack() != "" && time.Now().Before(deadline); {
		time.Sleep(10 * time.Millisecond)
	}
	up.Store(false)
	r.expectState(t, "ready", r.apis...)
}

func TestAnIdleAPITakesUnderOneMiB(t *testing.T) {
	const apis = 50
	text := "version: 1\ndialect: postgrest\ncustom:\n"
	for i := range 10 {
		text += fmt.Sprintf("  table%d: {roles: [member], columns: [id, name], rows: {tenant: {claim: tenant}}}\n", i)
	}
	path, pairs := writeFile(t, t.TempDir(), "policy.yaml", text), []string{"DECISION_LOG=all"}
	for i := range apis {
		pairs = append(pairs, fmt.Sprintf("API_%d_NAME=api%[1]d", i), fmt.Sprintf("API_%d_POLICY=%s", i, path), fmt.Sprintf("API_%d_GRPC_ADDR=127.0.0.1:0", i))
	}
	inUse := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapInuse + stats.StackInuse)
	}

	before := inUse()
	r := start(t, pairs...)
	r.expectState(t, "ready", r.apis...)
	each := (inUse() - before) / apis
	if t.Logf("an API takes %d bytes", each); each > 1<<20 {
		t.Fail()
	}
}
