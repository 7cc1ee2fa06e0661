package store

import (
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/squidgate/squidgate/internal/policyfile"
	"github.com/squidgate/squidgate/internal/text"
	"github.com/squidgate/squidgate/policy"
)

var errViewsDiffer = errors.New("a policy file looks truncated, and the policies before and after it give different views")

// truncation is the state while a file looks truncated. That is a guess, so it may
// hold back a widening but never a narrowing: both policies have to agree.
type truncation struct {
	// former is the policy with each such file as it was before.
	former   *Snapshot
	problems policy.Problems
}

// Truncation says which files look truncated, or is nil if none does. While it is not
// nil, a request passes only if the policy with those files as they were allows
// it too, with the same view.
func (s *Snapshot) Truncation() error {
	if s.truncation == nil {
		return nil
	}
	return s.truncation.problems
}

// Policies lists the policies that must all agree on any access: that of the
// files and, while there is a [Snapshot.Truncation], the former one.
func (s *Snapshot) Policies() []*policy.Policy {
	if s.truncation == nil {
		return []*policy.Policy{s.policy}
	}
	return []*policy.Policy{s.policy, s.truncation.former.policy}
}

// IsPublic reports whether target is public in all of [Snapshot.Policies].
func (s *Snapshot) IsPublic(target string) bool {
	return s.policy.IsPublic(target) && (s.truncation == nil || s.truncation.former.IsPublic(target))
}

// Identify gives the roles and accounts that the caller has in all of
// [Snapshot.Policies]. It sets r.Now if that is zero.
func (s *Snapshot) Identify(r policy.Request) policy.Identity {
	if r.Now.IsZero() {
		r.Now = time.Now()
	}
	identity := s.policy.Identify(r)
	if s.truncation == nil || identity.Roles == nil {
		return identity
	}

	former := s.truncation.former.Identify(r)
	// The claims that a key is given may reach the backend, and a cut one is another value.
	if former.Roles == nil || r.Key != "" && !slices.Equal(s.policy.KeyAccount(r.Key).Claims, s.truncation.former.policy.KeyAccount(r.Key).Claims) {
		return policy.Identity{}
	}
	identity.Roles = policy.NewRoles(intersection(identity.Roles.Names(), former.Roles.Names())...)
	identity.Accounts = intersection(identity.Accounts, former.Accounts)
	identity.Anonymous = identity.Anonymous || former.Anonymous
	return identity
}

func intersection(a, b []string) []string {
	return slices.DeleteFunc(slices.Clone(a), func(name string) bool { return !slices.Contains(b, name) })
}

// passes reports whether the request goes on, or is told the target that would.
func passes(d policy.Decision) bool { return d.Allowed() || d.Reason == policy.Redirected }

// joinDecisions joins a decision that passes with that of the former policy.
func joinDecisions(d, former policy.Decision) policy.Decision {
	switch {
	case !passes(former):
		return former
	case viewOf(d) != viewOf(former), d.Entry != nil && former.Entry != nil && d.Entry.Name != former.Entry.Name:
		return policy.Decision{Reason: policy.Unavailable, Configuration: d.Configuration, Entry: d.Entry, Base: d.Base, Err: errViewsDiffer}
	case d.Reason == policy.PublicPath:
		return former // which says who is calling, if it had to ask
	}
	d.Private = d.Private || former.Private
	if former.Forward != nil && former.Forward.HideErrors {
		d.Forward = former.Forward // the same in all else
	}
	return d
}

// effectiveView is all that the backend is told about what to return.
type effectiveView struct {
	view, filter string
	forward      policy.Forward
}

func viewOf(d policy.Decision) (v effectiveView) {
	if d.Entry != nil {
		v.view, v.filter = d.Entry.View, d.Entry.ViewFilter
	}
	if d.Forward != nil {
		v.forward = *d.Forward
		v.forward.HideErrors = false // it is enough that one policy asks for this
	}
	return v
}

// restoreTruncated gives files with each one that looks truncated replaced by
// its trusted former self, and a problem for each of those.
func restoreTruncated(trusted, files []File) ([]File, policy.Problems) {
	former := make(map[string][]byte, len(trusted))
	for _, file := range trusted {
		former[file.Name] = file.Data
	}

	restored := slices.Clone(files)
	var problems policy.Problems
	for i, file := range files {
		if policyfile.LooksCut(former[file.Name], file.Data) {
			restored[i].Data = former[file.Name]
			lastLine := strings.Count(strings.TrimRight(string(text.Decode(file.Data)), "\n"), "\n") + 1
			problems = append(problems, policy.Problem{
				Position: policy.Position{File: file.Name, Line: lastLine, Column: 1},
				Message:  `the file looks truncated: it is the start of what it was before. If that is meant, end it with a line "..."`,
			})
		}
	}
	return restored, problems
}
