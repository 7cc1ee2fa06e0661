# As envoy.yaml, but Envoy asks the gate over HTTP/1.1. Run the gate with
# SQUIDGATE_HTTP_ADDR=127.0.0.1:9003. Prefer gRPC where you have the choice: here
# Envoy cannot replace a target, so the gate redirects clients to the narrowed one.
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
          # The gate refuses ambiguous paths by itself. These make sure that
          # Envoy's routes and the backend read a path as the gate did.
          normalize_path: true
          merge_slashes: true
          path_with_escaped_slashes_action: REJECT_REQUEST
          common_http_protocol_options:
            headers_with_underscores_action: DROP_HEADER
          # Room for the largest token and target that the gate accepts.
          max_request_headers_kb: 256
          # The default codec closes the connection on one header of over 64 KiB.
          http2_protocol_options: {use_oghttp2_codec: true}
          request_headers_timeout: 10s
          # An export may be silent for many minutes before its first byte.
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
                  path: "%PATH(NQ:PATH)%" # no query, which may hold secrets, and never x-envoy-original-path
                  status: "%RESPONSE_CODE%"
                  details: "%RESPONSE_CODE_DETAILS%"
                  duration_ms: "%DURATION%"
                  reason: "%DYNAMIC_METADATA(envoy.filters.http.ext_authz:x-squidgate-reason)%"
          route_config:
            # Where the gate sends a Cache-Control, it replaces the backend's. Without
            # this a cache could hand one caller's view to another.
            response_headers_to_add:
            - header: {key: cache-control, value: "%DYNAMIC_METADATA(envoy.filters.http.ext_authz:cache-control)%"}
              append_action: OVERWRITE_IF_EXISTS_OR_ADD
            - header: {key: cache-control, value: "%DYNAMIC_METADATA(envoy.filters.http.ext_authz:cache-scope)%"}
              append_action: APPEND_IF_EXISTS_OR_ADD
            # Some shared caches obey these in place of Cache-Control.
            - {append_action: OVERWRITE_IF_EXISTS, header: {key: x-accel-expires, value: "%DYNAMIC_METADATA(envoy.filters.http.ext_authz:shared-cache-seconds)%"}}
            - {append_action: OVERWRITE_IF_EXISTS, header: {key: cdn-cache-control, value: "%DYNAMIC_METADATA(envoy.filters.http.ext_authz:shared-cache-control)%"}}
            - {append_action: OVERWRITE_IF_EXISTS, header: {key: surrogate-control, value: "%DYNAMIC_METADATA(envoy.filters.http.ext_authz:shared-cache-control)%"}}
            - {append_action: OVERWRITE_IF_EXISTS, header: {key: edge-control, value: "%DYNAMIC_METADATA(envoy.filters.http.ext_authz:shared-cache-control)%"}}
            - {append_action: OVERWRITE_IF_EXISTS, header: {key: akamai-cache-control, value: "%DYNAMIC_METADATA(envoy.filters.http.ext_authz:shared-cache-control)%"}}
            - {append_action: OVERWRITE_IF_EXISTS, header: {key: cloudflare-cdn-cache-control, value: "%DYNAMIC_METADATA(envoy.filters.http.ext_authz:shared-cache-control)%"}}
            - {append_action: OVERWRITE_IF_EXISTS, header: {key: netlify-cdn-cache-control, value: "%DYNAMIC_METADATA(envoy.filters.http.ext_authz:shared-cache-control)%"}}
            - {append_action: OVERWRITE_IF_EXISTS, header: {key: vercel-cdn-cache-control, value: "%DYNAMIC_METADATA(envoy.filters.http.ext_authz:shared-cache-control)%"}}
            virtual_hosts:
            - name: api
              domains: ["*"]
              routes:
              # Keep a catch-all, and keep it last: Envoy takes the first route that
              # matches, and does not ask the gate about a request that matches none.
              - match: {prefix: /}
                route: {cluster: backend, timeout: 1200s}
          http_filters:
          - name: envoy.filters.http.ext_authz
            typed_config:
              "@type": type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthz
              transport_api_version: V3
              failure_mode_allow: false
              # The default is 403, which would make an outage look like a missing role.
              status_on_error: {code: ServiceUnavailable}
              # The gate sees only these. Add SQUIDGATE_IDENTITY_HEADER if you set it.
              allowed_headers:
                patterns:
                - {exact: authorization}
                - {exact: content-type}
                - {exact: origin}
                - {exact: access-control-request-method}
                - {exact: accept}
                - {exact: prefer}
                - {exact: accept-profile}
                - {exact: content-profile}
                - {exact: x-http-method-override}
                - {exact: x-http-method}
                - {exact: x-method-override}
                - {exact: x-original-url}
                - {exact: x-rewrite-url}
                - {exact: x-request-id}
                - {exact: traceparent}
                - {exact: tracestate}
                # Other spellings, such as accept_profile, which a backend may read alike.
                - {safe_regex: {regex: "(x|accept|content).*[^a-z0-9-].*"}}
              http_service:
                # No path_prefix: the gate judges the target as it arrives.
                server_uri: {uri: "http://squidgate", cluster: squidgate, timeout: 1s}
                authorization_response:
                  # Without these a client's own copies would reach the backend. The
                  # prefix covers x-squidgate-* and SQUIDGATE_FORWARD_CLAIMS.
                  allowed_upstream_headers:
                    patterns:
                    - {prefix: x-}
                    - {exact: accept}
                    - {exact: prefer}
                    - {exact: accept-profile}
                    - {exact: content-profile}
                  dynamic_metadata_from_headers:
                    patterns: [{exact: x-squidgate-reason}, {exact: cache-control}, {exact: cache-scope}, {prefix: shared-cache-}]
                # Asking changes nothing, so it is safe to repeat on another replica.
                retry_policy:
                  retry_on: connect-failure,refused-stream,reset
                  num_retries: 2
                  # Envoy also takes max_interval for the time limit of each try.
                  # Left out, that would be ten times the base: 50 ms.
                  retry_back_off: {base_interval: 0.005s, max_interval: 1s}
                  host_selection_retry_max_attempts: 3
                  retry_host_predicate:
                  - name: envoy.retry_host_predicates.previous_hosts
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.retry.host.previous_hosts.v3.PreviousHostsPredicate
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
        # One line for each replica, or one DNS name that lists them all.
        - endpoint: {address: {socket_address: {address: 127.0.0.1, port_value: 9003}}, health_check_config: {port_value: 9002}}
    typed_extension_protocol_options:
      envoy.extensions.upstreams.http.v3.HttpProtocolOptions:
        "@type": type.googleapis.com/envoy.extensions.upstreams.http.v3.HttpProtocolOptions
        explicit_http_config: {http_protocol_options: {}}
        # Room for a redirect to the longest target.
        common_http_protocol_options: {max_response_headers_kb: 256}
    # The gate's port has no health path, since any 200 there is an allow. The
    # endpoint's health_check_config sends this probe to the ops port.
    health_checks:
    - http_health_check: {path: /readyz}
      timeout: 1s
      interval: 0.25s
      no_traffic_interval: 0.25s
      healthy_threshold: 1
      unhealthy_threshold: 1
    common_lb_config:
      # By default Envoy holds a health change back for up to a second.
      update_merge_window: 0s
      # Send to replicas that are not ready only when none is.
      healthy_panic_threshold: {value: 1}
    circuit_breakers:
      # By default only three requests may be retrying at once.
      thresholds: [{max_retries: 1024}]

  - name: backend
    type: STRICT_DNS
    connect_timeout: 5s
    load_assignment:
      cluster_name: backend
      endpoints:
      - lb_endpoints:
        # Your API. Let nothing but this Envoy reach it.
        - endpoint: {address: {socket_address: {address: 127.0.0.1, port_value: 8080}}}
