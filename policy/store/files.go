package store

import (
	"io"

	"github.com/squidgate/squidgate/internal/policyfile"
	"github.com/squidgate/squidgate/internal/policyfile/policydir"
	"github.com/squidgate/squidgate/internal/text"
	"github.com/squidgate/squidgate/policy"
)

// File is one policy file as it stands on disk. Its fields are Name and Data.
type File = policyfile.File

// Load reads the policy in a file or directory. An invalid policy gives
// [policy.Problems]; any other error means that it could not be read.
func Load(path string) (*policy.Policy, error) {
	files, err := ReadFiles(path)
	if err != nil {
		return nil, err
	}
	return Parse(files)
}

// ReadFiles reads the file at path, or the .yaml, .yml and .json files below
// it in name order. It skips names that start with a dot, follows symlinks,
// and reads a file once however many links lead to it.
func ReadFiles(path string) ([]File, error) {
	contents, err := policydir.Read(path)
	return contents.Files, err
}

// NewTextReader reads text in the encodings that policy files may have: it
// drops a byte-order mark and turns UTF-16 and UTF-32 into UTF-8. Other bytes
// pass unchanged.
func NewTextReader(r io.Reader) io.Reader { return text.NewReader(r) }

// Parse merges files into one policy. The error is [policy.Problems], with
// every fault of every file.
func Parse(files []File) (*policy.Policy, error) { return policyfile.Parse(files) }

// ParseEntry reads one custom configuration: the YAML or JSON object that
// stands under its name in a policy file. It accepts what is valid in at least
// one dialect. The error is [policy.Problems].
func ParseEntry(name string, data []byte) (*policy.Entry, error) {
	return policyfile.ParseEntry(name, data)
}
