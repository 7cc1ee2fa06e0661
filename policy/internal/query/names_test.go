package query

import (
	"slices"
	"strings"
	"testing"
)

func TestSameName(t *testing.T) {
	for other, want := range map[string]bool{
		"host_id": true, "hostId": true, "HOST-ID": true, "host id_": true, "hoſt_ıd": true, "host": false, "host_ids": false, "host.id": false, "": false,
	} {
		if SameName("host_id", other) != want || SameName(other, "host_id") != want {
			t.Errorf("%q: want %v", other, want)
		}
	}
}

func TestValidName(t *testing.T) {
	for name, want := range map[string]bool{
		"aZ-9_": true, strings.Repeat("a", 128): true, strings.Repeat("a", 129): false, "": false, "a.b": false, "a b": false, "é": false,
	} {
		if ValidName(name) != want {
			t.Errorf("%q: want %v", name, want)
		}
	}
}

func TestQualifiersEndAtDotsAndBrackets(t *testing.T) {
	if got := slices.Collect(Relation{Under: "a[ b\ufeff]..c]d"}.Qualifiers()); !slices.Equal(got, []string{"a", "b", "c", "d"}) {
		t.Errorf("got %q", got)
	}
}

func TestQuoteCutsALongNameAtACharacter(t *testing.T) {
	if got := Quote("a" + strings.Repeat("é", 100)); got != "'a"+strings.Repeat("é", 63)+"...'" {
		t.Errorf("got %s", got)
	}
}
