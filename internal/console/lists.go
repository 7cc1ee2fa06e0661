package console

import (
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis"
)

const rowsPerPage = 50

type listPage struct {
	frame
	Query string
	Kind  kind
	Kinds []kind
	Rows  paged[*row]
	// AllColumns keeps only the configurations with a view of all columns. Unlisted counts
	// those that a search has left out, although they may have the column that it names.
	AllColumns bool
	Unlisted   int
	// NoToken says how a caller with no token reaches each row.
	NoToken map[string]string

	Done, ReadOnly string
}

func (c *console) showList(v *visit) error {
	query, all := v.URL.Query(), c.catalogOf(v)
	page := listPage{
		frame: c.frame(v, "Configurations", "list"), Query: query.Get("q"), Kind: kind(query.Get("kind")), Kinds: kinds,
		AllColumns: query.Get("columns") == "all", NoToken: map[string]string{}, ReadOnly: c.readOnly(v, nil), Done: c.takeDone(v, ""),
	}
	found, err := all.search(page.Query, page.Kind)
	if err != nil {
		return err
	}
	if page.AllColumns {
		found = withAllColumns(found)
	} else if page.HasColumns && len(strings.Fields(page.Query)) > 0 {
		ofKind, _ := all.search("", page.Kind)
		page.Unlisted = len(withAllColumns(ofKind)) - len(withAllColumns(found))
	}
	page.Rows = pageOf(found, rowsPerPage, query, "page")

	if all.open {
		cells, err := analysis.FindMatrix(v.Context(), all.live, []analysis.ReachQuery{{}}, namesOf(page.Rows.Items))
		if err != nil {
			return err
		}
		for i, r := range page.Rows.Items {
			page.NoToken[r.Name] = cells[0][i].How
		}
	}
	return c.pages.list.write(v.w, http.StatusOK, page)
}

func withAllColumns(rows []*row) []*row {
	return slices.DeleteFunc(slices.Clone(rows), func(r *row) bool { return !r.allColumns })
}

func namesOf(rows []*row) (names []string) {
	for _, r := range rows {
		names = append(names, r.Name)
	}
	return names
}

type accountsPage struct {
	frame
	Query    string
	Accounts paged[*policy.Account]
}

// hasEnded reports whether an account matches nobody any more.
func hasEnded(a *policy.Account) bool { return model.HasEnded(a, time.Now()) }

func (c *console) showAccounts(v *visit) error {
	query := v.URL.Query()
	page := accountsPage{frame: c.frame(v, "Accounts", "accounts"), Query: query.Get("q")}
	matches, err := matcher(page.Query)
	if err != nil {
		return err
	}

	found := slices.DeleteFunc(slices.Clone(c.catalogOf(v).accounts), func(a *policy.Account) bool {
		words := append([]string{a.Name, a.Issuer, a.Peer}, a.Roles...)
		if a.Key != "" {
			words = append(words, "API key")
		} else if a.Anonymous {
			words = append(words, "anonymous")
		}
		for _, claim := range a.Claims {
			words = append(words, claim.Value)
		}
		return !matches(strings.ToLower(strings.Join(words, " ")))
	})
	page.Accounts = pageOf(found, rowsPerPage, query, "page")
	return c.pages.accounts.write(v.w, http.StatusOK, page)
}

// paged is one page of a list.
type paged[T any] struct {
	Items []T
	pager
}

// pager counts from 1. Previous and Next are links, or empty.
type pager struct {
	First, Last, Total int
	Previous, Next     string
}

// pageOf cuts out the page that the query's key names. A number that is out of
// range gets the nearest page, since lists shrink under old links.
func pageOf[T any](all []T, size int, query url.Values, key string) paged[T] {
	number, _ := strconv.Atoi(query.Get(key))
	pages := max((len(all)+size-1)/size, 1)
	number = min(max(number, 1), pages)
	from, to := (number-1)*size, min(number*size, len(all))
	link := func(number int) string {
		if number < 1 || number > pages {
			return ""
		}
		other := maps.Clone(query)
		other.Set(key, strconv.Itoa(number))
		return "?" + other.Encode()
	}
	return paged[T]{all[from:to], pager{from + 1, to, len(all), link(number - 1), link(number + 1)}}
}

// capped is the start of a list that could be too long to show, and the rest.
type capped[T any] struct {
	Items, Rest []T
	More        int
}

func firstOf[T any](all []T, most int) capped[T] {
	shown := min(len(all), most)
	return capped[T]{all[:shown], all[shown:], len(all) - shown}
}
