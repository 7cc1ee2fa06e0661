// Package policydir finds and reads the files of a policy, given the path of
// one file or of a directory.
package policydir

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/problem"
	"github.com/squidgate/squidgate/internal/policyfile"
	"github.com/squidgate/squidgate/policy"
)

// Contents is what a policy's path holds.
type Contents struct {
	Files []policyfile.File
	// Skipped names the files that were not read because of their extension.
	Skipped []string
}

// Read reads the file at path, or the .yaml, .yml and .json files below it in
// name order. It skips names that start with a dot, follows symlinks, and reads
// a file once however many links lead to it.
func Read(path string) (Contents, error) {
	l, err := list(path)
	if err != nil {
		return Contents{}, err
	}

	files := make([]policyfile.File, len(l.policyFiles))
	room := int64(policyfile.MaxBytes)
	for i, name := range l.policyFiles {
		var data bytes.Buffer
		if info, err := os.Stat(name); err == nil {
			data.Grow(int(min(info.Size(), room)) + bytes.MinRead)
		}
		if err := copyFile(&data, name, &room); err != nil {
			return Contents{}, err
		}
		files[i] = policyfile.File{Name: name, Data: data.Bytes()}
	}
	return Contents{Files: files, Skipped: l.otherFiles}, nil
}

// Parse gives the policy with all its warnings: about its meaning, about its
// text, about files that were probably meant to be part of it, and about accounts
// that have ended by now.
func (c Contents) Parse() (*policy.Policy, policy.Problems, error) {
	p, warnings, err := policyfile.ParseWithWarnings(c.Files)
	if err != nil {
		return nil, nil, err
	}
	return p, slices.Concat(warnings, p.Warnings(), Overlooked(c.Skipped), endedAccounts(p, time.Now())).Sorted(), nil
}

// endedAccounts is apart from the policy's own warnings, since package policy reads no clock.
func endedAccounts(p *policy.Policy, now time.Time) (warnings policy.Problems) {
	for _, a := range p.Definition().Accounts {
		if model.HasEnded(&a, now) {
			problem.Add(&warnings, a.At, fmt.Sprintf("the account %q ended at %s, and matches nobody; remove it, or give it a later expires", a.Name, a.Expires.Format(time.RFC3339)))
		}
	}
	return warnings
}

// Revision is a hash of the files' contents and order, but not of their names
// or times, so replicas agree on it wherever they mount the policy.
func (c Contents) Revision() string {
	var sums []byte
	for _, file := range c.Files {
		sum := sha256.Sum256(file.Data)
		sums = append(sums, sum[:]...)
	}
	return shortHash(sums)
}

// Revision gives the revision and the skipped files that [Read] would, in constant
// memory, for polling.
func Revision(path string) (revision string, skipped []string, err error) {
	l, err := list(path)
	if err != nil {
		return "", nil, err
	}

	var sums []byte
	room := int64(policyfile.MaxBytes)
	for _, name := range l.policyFiles {
		hash := sha256.New()
		if err := copyFile(hash, name, &room); err != nil {
			return "", nil, err
		}
		sums = hash.Sum(sums)
	}
	return shortHash(sums), l.otherFiles, nil
}

// copyBuffers keep an idle gate from making garbage for each file that it polls.
var copyBuffers = sync.Pool{New: func() any { return new([32 << 10]byte) }}

// copyFile takes the file's size out of room.
func copyFile(to io.Writer, name string, room *int64) error {
	f, err := os.Open(name)
	if err != nil {
		return err
	}
	defer f.Close()

	buffer := copyBuffers.Get().(*[32 << 10]byte)
	defer copyBuffers.Put(buffer)
	n, err := io.CopyBuffer(to, io.LimitReader(f, *room+1), buffer[:])
	if *room -= n; *room < 0 {
		return policyfile.TooLarge(name)
	}
	return err
}

func shortHash(data []byte) string {
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:8])
}
