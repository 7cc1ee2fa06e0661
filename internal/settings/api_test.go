package settings_test

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/internal/settings"
)

const twoAPIs = "IDENTITY=header API_1_NAME=a API_1_POLICY=pa API_10_NAME=b API_10_POLICY=pb "

func TestWhatAnAPIInherits(t *testing.T) {
	s, err := settings.Load(environment(twoAPIs + "POLICY=p MODE=shadow FORWARD_TOKEN=false FORWARD_CLAIMS=email=x-email ERROR_FORMAT=odata HTTP_ADDR=:1 " +
		"CONFIG_URL=http://localhost/{name} BACKEND_URL=http://localhost BACKEND_TOKEN_FILE=t LOOKUP_TTL=7s " +
		"API_10_MODE=enforce API_10_FORWARD_TOKEN=true API_10_FORWARD_CLAIMS=off API_10_ERROR_FORMAT=auto API_10_GRPC_ADDR=:2 API_10_AUDIENCE=x,y API_10_BACKEND_URL=http://localhost:3"))
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, a := range s.APIs {
		got = append(got, fmt.Sprintln(a.Name, a.Audiences, a.Policy, a.Mode, a.ForwardToken, a.ForwardClaims, a.ErrorFormat, a.LookupTTL,
			[]string{a.GRPCAddr, a.HTTPAddr, a.ConfigURL, a.BackendURL, a.BackendTokenFile}))
	}
	if want := []string{
		" [] p shadow false [{email x-email}] odata 7s [127.0.0.1:9001 :1 http://localhost/{name} http://localhost t]\n",
		"a [] pa shadow false [{email x-email}] odata 7s [    ]\n",
		"b [x y] pb enforce true [] auto 7s [:2   http://localhost:3 ]\n",
	}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestEachFaultOfAnAPINamesItsVariable(t *testing.T) {
	for pairs, want := range map[string]string{
		"":                                         "",
		"POLICY= API_3_NAME=":                      "",
		"API_3_AUDIENCE=x":                         "API_3_NAME API_3_POLICY",
		"API_10_NAME=a":                            "API_10_NAME",
		"API_10_NAME=a/b":                          "API_10_NAME",
		"API_1_MODE=of API_1_CORS_ORIGINS=x":       "API_1_MODE API_1_CORS_ORIGINS",
		"API_1_GRPC_ADDR=9":                        "API_1_GRPC_ADDR",
		"API_1_GRPC_ADDR=127.0.0.1:9001":           "API_1_GRPC_ADDR",
		"API_1_GRPC_ADDR=:9 API_10_HTTP_ADDR=:9":   "API_10_HTTP_ADDR",
		"API_1_AUDIENCES=x":                        "API_1_AUDIENCES",
		"API_1_JWT_REQUIRE=x":                      "API_1_JWT_REQUIRE",
		"API1_AUDIENCE=x":                          "API1_AUDIENCE",
		"API_1_BACKEND_TOKEN_FILE=t":               "API_1_BACKEND_URL",
		"API_1_BACKEND_URL=db API_10_CONFIG_URL=c": "API_1_BACKEND_URL API_10_CONFIG_URL",
		"CONFIG_URL=http://localhost/{name} BACKEND_URL=http://localhost": "CONFIG_URL BACKEND_URL",
		"FORWARD_CLAIMS=sub=remote-user API_1_HTTP_ADDR=:9":               "API_1_FORWARD_CLAIMS",
		"IDENTITY=metadata API_1_HTTP_ADDR=:9":                            "API_1_HTTP_ADDR",
	} {
		d := settings.Describe(environment(twoAPIs + pairs))
		var got []string
		for _, line := range d.Errors {
			name, _, _ := strings.Cut(strings.TrimPrefix(line, settings.Prefix), ":")
			got = append(got, name)
		}
		if !slices.Equal(got, strings.Fields(want)) || d.Invalid != (want != "") {
			t.Errorf("%s: got %q, want faults in %s", pairs, d.Errors, want)
		}
	}
}

func TestTheListShowsEachAPI(t *testing.T) {
	d := settings.Describe(environment(twoAPIs + "MODE=shadow FORWARD_CLAIMS=email=x-email API_10_MODE=enforce API_10_FORWARD_CLAIMS=off"))
	text := settings.Text(d.Settings)
	for _, line := range []string{`API_1_MODE +inherited\n`, `API_10_MODE +"enforce"`, `API_10_FORWARD_CLAIMS +off\n`, `API_1_GRPC_ADDR +off\n`, `API_10_POLICY +"pb"`} {
		if !regexp.MustCompile(settings.Prefix + line).MatchString(text) {
			t.Errorf("%s is wanted in:\n%s", line, text)
		}
	}
	if at := slices.IndexFunc(d.Settings, func(v settings.Variable) bool { return v.Name == settings.Prefix+"API_1_MODE" }); d.Settings[at].Effective != "shadow" {
		t.Errorf("got %+v", d.Settings[at])
	}
}
