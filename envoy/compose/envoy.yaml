# Envoy for docker-compose.yml. ../envoy.yaml explains these settings, and adds
# the health checks and retries that several replicas need.
static_resources:
  listeners:
  - name: api
    address: {socket_address: {address: 0.0.0.0, port_value: 10000}}
    filter_chains:
    - filters:
      - name: envoy.filters.network.http_connection_manager
        typed_config:
          "@type": type.googleapis.com/envoy.extensions.filters.network.http_connection_manager.v3.HttpConnectionManager
          stat_prefix: api
          use_remote_address: true
          normalize_path: true
          merge_slashes: true
          path_with_escaped_slashes_action: REJECT_REQUEST
          common_http_protocol_options: {headers_with_underscores_action: DROP_HEADER}
          max_request_headers_kb: 256
          http2_protocol_options: {use_oghttp2_codec: true}
          request_headers_timeout: 10s
          stream_idle_timeout: 1200s
          route_config:
            virtual_hosts:
            - name: api
              domains: ["*"]
              routes:
              - match: {prefix: /}
                route: {cluster: backend, timeout: 1200s}
          http_filters:
          - name: envoy.filters.http.ext_authz
            typed_config:
              "@type": type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthz
              transport_api_version: V3
              failure_mode_allow: false
              status_on_error: {code: ServiceUnavailable}
              encode_raw_headers: true
              # The gate reads none of these, so the call to it leaves them out.
              # Your API still gets them. Never list the header that holds the token.
              disallowed_headers:
                patterns:
                - {prefix: ":"} # the method and the target have fields of their own
                - {prefix: sec-ch-}
                - {prefix: sec-fetch-}
                - {exact: accept-encoding}
                - {exact: accept-language}
                - {exact: cookie}
                - {exact: priority}
                - {exact: referer}
                - {exact: user-agent}
                - {exact: x-envoy-external-address}
                - {exact: x-forwarded-for}
                - {exact: x-forwarded-proto}
              grpc_service:
                envoy_grpc: {cluster_name: squidgate}
                timeout: 1s
          - name: squidgate.rewrite_guard
            typed_config:
              "@type": type.googleapis.com/envoy.extensions.filters.http.lua.v3.Lua
              default_source_code:
                inline_string: |
                  local namespace = "envoy.filters.http.ext_authz"
                  local allows = {allowed = true, public_path = true, cors_preflight = true}
                  local withheld = "The request failed. The message is withheld, since it could show data outside your view."

                  function envoy_on_request(request)
                    local metadata, headers = request:streamInfo():dynamicMetadata(), request:headers()
                    local gate = metadata:get(namespace) or {}
                    local allowed = allows[gate.reason]
                    if gate.mode == "shadow" then
                      -- A shadow gate that speaks after the live one undoes its headers.
                      allowed = not gate.enforced
                    end
                    if not allowed or (gate.target and gate.target ~= headers:get(":path")) then
                      metadata:set(namespace, "hide_errors", "false")
                      request:respond({[":status"] = "503"}, "Envoy did not apply the answer of squidgate.\n")
                      return
                    end
                    -- The code of a compressed error could not be read.
                    if gate.hide_errors == "true" then headers:remove("accept-encoding") end
                    if gate.body then request:body(true):setBytes(gate.body) end
                    -- This comes last: until then a write names a schema that does not exist.
                    if gate.profile == "" then
                      request:headers():remove("content-profile")
                    elseif gate.profile then
                      request:headers():replace("content-profile", gate.profile)
                    end
                  end

                  function envoy_on_response(response)
                    if (tonumber(response:headers():get(":status")) or 0) < 400 then return end
                    local gate = response:streamInfo():dynamicMetadata():get(namespace) or {}
                    if gate.hide_errors ~= "true" then return end

                    local body = response:body()
                    local text = body and body:getBytes(0, body:length()) or ""
                    if text:find('^{"code":"PGRST%d+"') then return end
                    local headers = response:headers()
                    -- Even in the answer to a HEAD, these tell of the text.
                    for _, name in ipairs({"content-length", "content-encoding", "etag"}) do headers:remove(name) end
                    if text == "" then return end
                    local code = text:find("^%s*{") and text:match('[{,]%s*"code"%s*:%s*("%w+")') or "null"
                    headers:replace("content-type", "application/json; charset=utf-8")
                    body:setBytes('{"code":' .. code .. ',"details":null,"hint":null,"message":"' .. withheld .. '"}')
                  end
          - name: envoy.filters.http.router
            typed_config:
              "@type": type.googleapis.com/envoy.extensions.filters.http.router.v3.Router

  clusters:
  - name: squidgate
    type: STRICT_DNS
    connect_timeout: 0.25s
    load_assignment:
      cluster_name: squidgate
      endpoints:
      - lb_endpoints:
        - endpoint: {address: {socket_address: {address: squidgate, port_value: 9001}}}
    typed_extension_protocol_options:
      envoy.extensions.upstreams.http.v3.HttpProtocolOptions:
        "@type": type.googleapis.com/envoy.extensions.upstreams.http.v3.HttpProtocolOptions
        explicit_http_config: {http2_protocol_options: {}}

  - name: backend
    type: STRICT_DNS
    connect_timeout: 5s
    load_assignment:
      cluster_name: backend
      endpoints:
      - lb_endpoints:
        - endpoint: {address: {socket_address: {address: backend, port_value: 8080}}}
