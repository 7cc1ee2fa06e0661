package replay

import (
	"fmt"
	"io"
	"slices"

	"github.com/squidgate/squidgate/internal/decisionlog"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis/internal/base"
)

// Gap counts the lines of a log that were left out for one cause.
type Gap struct {
	Cause     string `json:"cause"`
	Lines     int    `json:"lines"`
	FirstLine int    `json:"first_line"`
}

// gaps has one item for each cause. Causes are fixed texts, so it stays short.
type gaps []Gap

func (g *gaps) add(cause string, line int) {
	at := slices.IndexFunc(*g, func(gap Gap) bool { return gap.Cause == cause })
	if at < 0 {
		at, *g = len(*g), append(*g, Gap{Cause: cause, FirstLine: line})
	}
	(*g)[at].Lines++
}

func (g gaps) lines() (n int) {
	for _, gap := range g {
		n += gap.Lines
	}
	return n
}

// LogSummary says what a decision log held. Blank lines count for nothing.
type LogSummary struct {
	// Total is the number of decisions, and Skipped that of other lines.
	Total        int   `json:"total"`
	Skipped      int   `json:"skipped"`
	SkippedLines []Gap `json:"skipped_lines"`
	// Warnings say why the log may mislead.
	Warnings []string `json:"warnings"`
}

// apiLog is a log of which only one API's decisions count.
type apiLog struct {
	io.Reader
	api string
}

// LogOfAPI marks log so that only the decisions of one API count.
func LogOfAPI(log io.Reader, api string) io.Reader { return apiLog{log, api} }

// readLog calls visit with each record and its line. It fails if the log holds
// something and no decision, or the decisions of several APIs with none chosen.
func readLog(log io.Reader, visit func(r *decisionlog.Record, line int)) (LogSummary, error) {
	const maxNamed = 20
	summary, skipped, showsUse := LogSummary{Warnings: []string{}}, gaps{}, false
	only, chosen := log.(apiLog)
	var apis []string
	err := decisionlog.Read(log, func(r *decisionlog.Record, line int) {
		if r.Reason != policy.APIUnknown && len(apis) < maxNamed && !slices.Contains(apis, r.API) {
			apis = append(apis, r.API)
		}
		if r.Reason == policy.APIUnknown || chosen && r.API != only.api {
			skipped.add("a decision for another API", line)
			return
		}
		summary.Total++
		showsUse = showsUse || r.Allowed && r.HasCaller()
		visit(r, line)
	}, skipped.add)
	if err != nil {
		return LogSummary{}, err
	}

	summary.Skipped, summary.SkippedLines = skipped.lines(), skipped
	for i, name := range apis {
		apis[i] = fmt.Sprintf("%.140q", name)
	}
	switch {
	case !chosen && len(apis) > 1:
		return LogSummary{}, fmt.Errorf("the log has decisions of the APIs %s; choose one with --api", base.JoinInWords(apis, "and"))
	case summary.Total == 0 && len(apis) > 0:
		return LogSummary{}, fmt.Errorf("the log has no decision of the API %.140q, but only of %s", only.api, base.JoinInWords(apis, "and"))
	case summary.Total == 0 && len(skipped) > 0:
		return LogSummary{}, fmt.Errorf("no line is a decision (line %d: %s); the gate writes its decision log on standard output, as one JSON object a line", skipped[0].FirstLine, skipped[0].Cause)
	case summary.Total == 0:
		summary.Warnings = append(summary.Warnings, "the log is empty")
	case !showsUse:
		summary.Warnings = append(summary.Warnings, "the log holds only denials, so it does not show what is in use; record one with SQUIDGATE_DECISION_LOG=all")
	}
	return summary, nil
}
