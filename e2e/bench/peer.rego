# The four checks for opa-envoy-plugin, with the statuses and the backend's
# headers that squidgate gives. It reads plain "relations" only and words no
# denial, so it does somewhat less.
package squidgate

token := substring(input.attributes.request.http.headers.authorization, 7, -1)

claims := payload if {
	[valid, _, payload] := io.jwt.decode_verify(token, data.trust)
	valid
}

name := input.parsed_path[4] if {
	["api", "x_a46gh_squidx", "v1", "data", _] = input.parsed_path
}

configuration := data.configurations[name]

api_access if "x_a46gh_squidx.rest" in claims.roles

has_role if configuration.roles[claims.roles[_]]

refused_relation if {
	configuration.restricted
	some relation in split(input.parsed_query.relations[_], ",")
	not configuration.relations[relation]
}

decision := {"allowed": false, "http_status": 401} if {
	not claims
} else := {"allowed": false, "http_status": 403} if {
	not api_access
} else := {"allowed": false, "http_status": 404} if {
	not configuration
} else := {"allowed": false, "http_status": 403} if {
	not has_role
} else := {"allowed": false, "http_status": 400} if {
	refused_relation
} else := {"allowed": true, "headers": {"x-squidgate-subject": claims.sub, "x-squidgate-configuration": name}}
