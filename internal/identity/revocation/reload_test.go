package revocation_test

import (
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/squidgate/squidgate/internal/identity/revocation"
)

func TestAFileThatIsBeingWrittenOverLiftsNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const old, added = "- {claims: {jti: a}}\n", "- {claims: {jti: b}}\n"
		list, path := open(t, head+old, revocation.Options{ReloadInterval: time.Second})

		// The list looks at 250 ms, and again at 350 ms to see that the file has settled.
		write(t, path, head+added)
		time.Sleep(300 * time.Millisecond)
		write(t, path, head+added+old)
		if time.Sleep(100 * time.Millisecond); !revokes(list, `"jti":"a"`) {
			t.Error("the half-written file took effect")
		}
		if time.Sleep(time.Second); !revokes(list, `"jti":"b"`) {
			t.Error("the whole file did not take effect")
		}
	})
}

func TestAnEndMarkerLiftsEveryRevocation(t *testing.T) {
	list, path := open(t, head+"- {claims: {jti: a}}\n", revocation.Options{})
	write(t, path, head+"...\n")
	if err := list.Reload(); err != nil || revokes(list, `"jti":"a"`) {
		t.Errorf("the empty list did not take effect: %v", err)
	}
}

func TestAFileThatCannotBeReadWholeStopsTheStart(t *testing.T) {
	_, large := open(t, head+"- {claims: {jti: a}}\n", revocation.Options{})
	if err := os.Truncate(large, 64<<20+1); err != nil {
		t.Fatal(err)
	}
	for path, want := range map[string]string{large: "is larger than the limit of 64 MiB", t.TempDir(): "not a regular file", large + ".absent": "no such file"} {
		if _, err := revocation.Open(revocation.Options{Path: path}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
