package report

import (
	"encoding/xml"
	"fmt"
	"io"
	"strings"

	"github.com/squidgate/squidgate/policy/analysis"
)

// TestRun prints the failures, and with verbose the passes too.
func (p *Printer) TestRun(run analysis.TestRun, verbose bool) {
	for _, result := range run.Results {
		if !result.Passed {
			p.line(red, fmt.Sprintf("FAIL %s:%d: %s", result.File, result.Line, result.Name))
			p.failure(result)
			p.raw("\n")
		} else if verbose {
			p.line(green, "ok   "+result.Name)
		}
	}
	for _, warning := range run.Warnings {
		p.Warnings(warning.String())
	}
	if len(run.Untested) > 0 {
		p.line(yellow, fmt.Sprintf("No test touches %s: %s", count(len(run.Untested), "configuration"), shortList(run.Untested)))
	}
	s := green
	if run.Failed > 0 {
		s = red
	}
	p.line(s, fmt.Sprintf("%d passed, %d failed.", run.Passed, run.Failed))
}

func (p *Printer) failure(result analysis.TestResult) {
	p.line(plain, "  "+result.Failure)
	if e := result.Explanation; e.Steps[0].Outcome == analysis.Skipped {
		p.line(plain, "  "+e.Summary)
	} else {
		p.steps(e)
	}
}

type junitSuites struct {
	XMLName xml.Name `xml:"testsuites"`
	junitCounts
	Suites []junitSuite `xml:"testsuite"`
}

type junitCounts struct {
	Tests    int `xml:"tests,attr"`
	Failures int `xml:"failures,attr"`
}

type junitSuite struct {
	Name string `xml:"name,attr"`
	junitCounts
	Cases []junitCase `xml:"testcase"`
}

type junitCase struct {
	Name      string        `xml:"name,attr"`
	ClassName string        `xml:"classname,attr"`
	File      string        `xml:"file,attr"`
	Line      int           `xml:"line,attr"`
	Failure   *junitFailure `xml:"failure"`
}

type junitFailure struct {
	Message string `xml:"message,attr"`
	Text    string `xml:",chardata"`
}

// JUnit writes a test run as JUnit XML, with a suite for each file.
func JUnit(w io.Writer, run analysis.TestRun) error {
	all := junitSuites{junitCounts: junitCounts{len(run.Results), run.Failed}}
	for _, result := range run.Results {
		file := Safe(result.File)
		if n := len(all.Suites); n == 0 || all.Suites[n-1].Name != file {
			all.Suites = append(all.Suites, junitSuite{Name: file})
		}
		suite := &all.Suites[len(all.Suites)-1]
		one := junitCase{Name: Safe(result.Name), ClassName: file, File: file, Line: result.Line}
		if !result.Passed {
			var text strings.Builder
			p := New(&text)
			p.failure(result)
			_ = p.Flush() // memory cannot fail to be written
			one.Failure = &junitFailure{Safe(result.Failure), text.String()}
			suite.Failures++
		}
		suite.Tests++
		suite.Cases = append(suite.Cases, one)
	}
	encoded, err := xml.MarshalIndent(all, "", "  ")
	if err == nil {
		_, err = fmt.Fprintf(w, "%s%s\n", xml.Header, encoded)
	}
	return err
}
