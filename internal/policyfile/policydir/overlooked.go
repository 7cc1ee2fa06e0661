package policydir

import (
	"io"
	"os"
	"path/filepath"
	"regexp"

	"github.com/squidgate/squidgate/internal/text"
	"github.com/squidgate/squidgate/policy"
)

// sniffBytes is how much of a skipped file is read to see if it is a policy.
const sniffBytes = 8 << 10

var (
	// nearExtension matches custom.yaml.txt, "custom.yml (1)" and custom.ymal.
	nearExtension = regexp.MustCompile(`(?i)\.(ya?ml|json)[^[:alnum:]]|\.(ymal|yam|yamll|yalm|jsn|jsonc|json5)$`)
	// backupSuffix is what editors and patch tools add to the name of a copy.
	backupSuffix = regexp.MustCompile(`(?i)(~|\.(bak|orig|old|swp|rej))$`)
	// policyStart matches text whose first key is version 1.
	policyStart = regexp.MustCompile(`^(\s|#.*\n|---|\{)*"?version"?\s*:\s*["']?1["']?\s*([,}#\n]|$)`)
)

// Overlooked warns of each skipped file whose name or text is that of a policy
// file. Without it, a wider entry may apply than its author thinks.
func Overlooked(skipped []string) policy.Problems {
	var warnings policy.Problems
	for _, name := range skipped {
		if !isBackup(name) && (nearExtension.MatchString(filepath.Base(name)) || startsAsPolicy(name)) {
			warnings = append(warnings, problemIn(name,
				"this looks like a policy file, but it is not read: end its name in .yaml, .yml or .json, or move it out of the policy directory"))
		}
	}
	return warnings
}

// isBackup reports whether name is an editor's copy of a file that is read.
func isBackup(name string) bool {
	original := backupSuffix.ReplaceAllString(name, "")
	if !isPolicyFile(original) {
		return false
	}
	_, err := os.Stat(original)
	return err == nil
}

func startsAsPolicy(name string) bool {
	f, err := os.Open(name)
	if err != nil {
		return false
	}
	defer f.Close()

	head, _ := io.ReadAll(io.LimitReader(text.NewReader(f), sniffBytes)) // what was read is enough for a hint
	return policyStart.Match(head)
}
