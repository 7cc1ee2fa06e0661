# One Envoy and one gate in front of four APIs: Squid on port 8081, PostgREST on 8082,
# a REST service on 8083 and a gRPC server on 8084. gate.env has the gate's settings,
# and ../../envoy/envoy.yaml explains Envoy's.
admin:
  address: {socket_address: {address: 127.0.0.1, port_value: 9901}}

overload_manager:
  resource_monitors:
  - name: envoy.resource_monitors.global_downstream_max_connections
    typed_config:
      "@type": type.googleapis.com/envoy.extensions.resource_monitors.downstream_connections.v3.DownstreamConnectionsConfig
      max_active_downstream_connections: 50000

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
          common_http_protocol_options:
            headers_with_underscores_action: DROP_HEADER
          max_request_headers_kb: 256
          http2_protocol_options: {use_oghttp2_codec: true}
          request_headers_timeout: 10s
          stream_idle_timeout: 1200s
          access_log:
          - name: envoy.access_loggers.stdout
            typed_config:
              "@type": type.googleapis.com/envoy.extensions.access_loggers.stream.v3.StdoutAccessLog
              log_format:
                json_format:
                  time: "%START_TIME%"
                  request_id: "%REQ(X-REQUEST-ID)%"
                  method: "%REQ(:METHOD)%"
                  path: "%PATH(NQ:PATH)%"
                  status: "%RESPONSE_CODE%"
                  details: "%RESPONSE_CODE_DETAILS%"
                  duration_ms: "%DURATION%"
                  reason: "%DYNAMIC_METADATA(envoy.filters.http.ext_authz:reason)%"
                  api: "%DYNAMIC_METADATA(envoy.filters.http.ext_authz:api)%"
                  configuration: "%DYNAMIC_METADATA(envoy.filters.http.ext_authz:configuration)%"
          route_config:
            virtual_hosts:
            - name: api
              domains: ["*"]
              routes:
              # Each route names both the cluster and the API, so the two cannot differ.
              - match: {prefix: /api/}
                route: {cluster: exports, timeout: 1200s}
                typed_per_filter_config:
                  envoy.filters.http.ext_authz:
                    "@type": type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthzPerRoute
                    check_settings:
                      context_extensions: {api: exports}
              - match: {prefix: /rest/v1/}
                route: {cluster: inventory, prefix_rewrite: /}
                typed_per_filter_config:
                  envoy.filters.http.ext_authz:
                    "@type": type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthzPerRoute
                    check_settings:
                      context_extensions: {api: inventory}
                      # Only PostgREST's bodies are held back for the gate to read.
                      with_request_body: {max_request_bytes: 1048577, allow_partial_message: true}
              - match: {prefix: /, grpc: {}}
                route: {cluster: status, timeout: 0s}
                typed_per_filter_config:
                  envoy.filters.http.ext_authz:
                    "@type": type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthzPerRoute
                    check_settings:
                      context_extensions: {api: status}
              - match: {prefix: /}
                route: {cluster: shop}
                typed_per_filter_config:
                  envoy.filters.http.ext_authz:
                    "@type": type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthzPerRoute
                    check_settings:
                      context_extensions: {api: shop}
          http_filters:
          - name: envoy.filters.http.ext_authz
            typed_config:
              "@type": type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthz
              transport_api_version: V3
              failure_mode_allow: false
              status_on_error: {code: ServiceUnavailable}
              encode_raw_headers: true
              disallowed_headers:
                patterns:
                - {prefix: ":"}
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
                retry_policy:
                  retry_on: connect-failure,refused-stream,reset,unavailable
                  num_retries: 2
                  retry_back_off: {base_interval: 0.005s, max_interval: 1s}
                  host_selection_retry_max_attempts: 3
                  retry_host_predicate:
                  - name: envoy.retry_host_predicates.previous_hosts
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.retry.host.previous_hosts.v3.PreviousHostsPredicate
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
              suppress_envoy_headers: true

  clusters:
  - name: squidgate
    type: STRICT_DNS
    connect_timeout: 0.25s
    load_assignment:
      cluster_name: squidgate
      endpoints:
      - lb_endpoints:
        - endpoint: {address: {socket_address: {address: 127.0.0.1, port_value: 9001}}}
    typed_extension_protocol_options:
      envoy.extensions.upstreams.http.v3.HttpProtocolOptions:
        "@type": type.googleapis.com/envoy.extensions.upstreams.http.v3.HttpProtocolOptions
        explicit_http_config:
          http2_protocol_options:
            connection_keepalive: {interval: 30s, timeout: 5s}
    health_checks:
    - grpc_health_check: {}
      timeout: 1s
      interval: 0.25s
      no_traffic_interval: 0.25s
      healthy_threshold: 1
      unhealthy_threshold: 1
    common_lb_config:
      update_merge_window: 0s
      healthy_panic_threshold: {value: 1}
    circuit_breakers:
      thresholds: [{max_retries: 1024}]

  - name: exports
    type: STRICT_DNS
    connect_timeout: 5s
    load_assignment:
      cluster_name: exports
      endpoints:
      - lb_endpoints:
        - endpoint: {address: {socket_address: {address: 127.0.0.1, port_value: 8081}}}

  - name: inventory
    type: STRICT_DNS
    connect_timeout: 5s
    load_assignment:
      cluster_name: inventory
      endpoints:
      - lb_endpoints:
        - endpoint: {address: {socket_address: {address: 127.0.0.1, port_value: 8082}}}

  - name: shop
    type: STRICT_DNS
    connect_timeout: 5s
    load_assignment:
      cluster_name: shop
      endpoints:
      - lb_endpoints:
        - endpoint: {address: {socket_address: {address: 127.0.0.1, port_value: 8083}}}

  - name: status
    type: STRICT_DNS
    connect_timeout: 5s
    load_assignment:
      cluster_name: status
      endpoints:
      - lb_endpoints:
        - endpoint: {address: {socket_address: {address: 127.0.0.1, port_value: 8084}}}
    typed_extension_protocol_options:
      envoy.extensions.upstreams.http.v3.HttpProtocolOptions:
        "@type": type.googleapis.com/envoy.extensions.upstreams.http.v3.HttpProtocolOptions
        explicit_http_config: {http2_protocol_options: {}}
