package postgrest_test

import (
	"testing"

	"github.com/squidgate/squidgate/policy/internal/query"
)

func TestUnknownMediaTypesAreDropped(t *testing.T) {
	for accept, want := range map[string]string{
		"":                                  "",
		"text/csv":                          "text/csv",
		"application/json, text/plain, */*": "application/json,*/*",
		"text/html,*/*;q=0.8;x=y":           "*/*;q=0.8",
		"application/vnd.pgrst.object+json;nulls=stripped": "application/vnd.pgrst.object+json;nulls=stripped",
	} {
		if tree, err := parse(t, query.Input{Accept: accept}); tree.Accept != want || err != nil {
			t.Errorf("%s: got %q, %v", accept, tree.Accept, err)
		}
	}
	for _, accept := range []string{"text/xml", "application/vnd.pgrst.plan", "application/json, Application/Vnd.Pgrst.Plan+json"} {
		_, err := parse(t, query.Input{Accept: accept})
		expectFault(t, accept, err, query.Parameter)
	}
}

func TestPreferences(t *testing.T) {
	type effects struct {
		kept             string
		returns, upserts bool
	}
	for _, c := range []struct {
		method, prefer string
		want           effects
	}{
		{"GET", "count=exact, timezone=Europe/Paris, params=single-object", effects{kept: "count=exact,timezone=Europe/Paris"}},
		{"GET", "count=exact,count=planned", effects{kept: "count=exact"}},
		{"DELETE", "handling=lenient, handling=strict, max_affected=0", effects{kept: "handling=lenient"}},
		{"DELETE", "handling=strict,, max-affected=0", effects{kept: "handling=strict,max-affected=0"}},
		{"POST", "resolution=ignore-duplicates,resolution=merge-duplicates", effects{kept: "resolution=ignore-duplicates"}},
		{"HEAD", "count=estimated", effects{kept: "count=estimated"}},
		{"GET", "COUNT=planned, count=planned;x", effects{}},
		{"GET", "return=representation", effects{kept: "return=representation"}},
		{"PATCH", "return=representation", effects{kept: "return=representation", returns: true}},
		{"POST", "return=headers-only", effects{kept: "return=headers-only", returns: true}},
		{"POST", "return=minimal,resolution=ignore-duplicates", effects{kept: "return=minimal,resolution=ignore-duplicates"}},
		{"POST", "resolution=merge-duplicates", effects{kept: "resolution=merge-duplicates", upserts: true}},
	} {
		tree, err := parse(t, query.Input{Method: c.method, Prefer: c.prefer})
		if got := (effects{tree.Prefer, tree.Returns, tree.Upserts}); got != c.want || err != nil {
			t.Errorf("%s with %s: got %+v, %v", c.method, c.prefer, got, err)
		}
	}
}

func TestStrictHandlingRefusesWhatWouldBeDropped(t *testing.T) {
	for _, unknown := range []string{"max_affected=0", "max-affected=none", "max-affected", "tx=rolback", "TX=rollback", "count=exact;x", "params=single-object"} {
		for _, prefer := range []string{"handling=strict, " + unknown, unknown + ",handling=strict"} {
			_, err := parse(t, query.Input{Method: "DELETE", Prefer: prefer})
			expectFault(t, prefer, err, query.Parameter)
		}
	}
}
