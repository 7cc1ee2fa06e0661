package rows

import "testing"

func TestOnlyAStringCanHoldSyntax(t *testing.T) {
	for valueType := range valueTypes {
		example := valueType.Example()
		if !example.Valid() {
			t.Errorf("%v is not valid", example)
		}
		for _, text := range []string{example.Text + " or true", "(" + example.Text, example.Text + "\n"} {
			if got := (Value{valueType, text}).Valid(); got != (valueType == String) {
				t.Errorf("%s %q: got %v", valueType, text, got)
			}
		}
	}
	for _, value := range []Value{{String, "a\x00"}, {String, "\xff"}, {"other", "1"}, {Number, "01"}} {
		if value.Valid() {
			t.Errorf("%q is valid", value)
		}
	}
}
