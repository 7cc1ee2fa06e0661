package extauthz

import (
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/extauthz/internal/wire"
	"github.com/squidgate/squidgate/internal/server/httpheader"
)

// ServeHTTP answers Envoy's http_service, which sends the request's own method
// and target and allows on 200 alone. Serve it with no mux and no other route:
// any 200 on its port is an allow. For the same reason, set the server's
// DisableGeneralOptionsHandler.
func (s *Service) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	c := &check{ctx: &attemptContext{Context: r.Context(), timeout: r.Header.Get(attemptTimeoutHeader)}, overHTTP: true}
	s.run(c, func() wire.Request { return s.readHTTP(r) })

	reply := &c.reply
	w.Header().Set(httpheader.Reason, reply.Reason)
	for _, header := range append(reply.Headers, wire.Header{Name: "cache-control", Value: reply.CacheControl}) {
		if header.Value != "" {
			w.Header().Set(header.Name, header.Value)
		}
	}
	if reply.Status == http.StatusOK {
		// The reason is there for Envoy's access log, not for the backend.
		w.Header().Set("X-Envoy-Auth-Headers-To-Remove", strings.Join(append(reply.Removals(), httpheader.Reason), ","))
	}
	w.WriteHeader(reply.Status)
	_, _ = w.Write(reply.Body) // if Envoy has gone, there is nobody to tell
}

func (s *Service) readHTTP(r *http.Request) wire.Request {
	var headers []wire.Header
	for _, name := range slices.Sorted(maps.Keys(r.Header)) {
		headers = append(headers, wire.Header{Name: name, Value: strings.Join(r.Header[name], ",")})
	}
	request := wire.Request{HTTP: true, Method: r.Method, Target: r.RequestURI}
	s.reader.SetHeaders(&request, headers)
	return request
}
