# Values for the istiod chart. With istioctl, the same meshConfig goes under
# spec in the IstioOperator. A list replaces the one you have, so merge by hand.
meshConfig:
  extensionProviders:
  - name: squidgate
    envoyExtAuthzGrpc:
      service: squidgate.squidgate.svc.cluster.local
      port: 9001
      # Istio's default is ten minutes.
      timeout: 1s
      failOpen: false
      # The default is 403, which would make an outage look like a missing role.
      statusOnError: "503"
  # For PostgREST, name this one in the AuthorizationPolicy. It shows the gate each
  # request's body, which would hold back the uploads and streams of another API.
  - name: squidgate-postgrest
    envoyExtAuthzGrpc:
      service: squidgate.squidgate.svc.cluster.local
      port: 9001
      timeout: 1s
      failOpen: false
      statusOnError: "503"
      includeRequestBodyInCheck: {maxRequestBytes: 1048577, allowPartialMessage: true, packAsBytes: true}
  defaultConfig:
    proxyStatsMatcher:
      # A sidecar keeps few statistics. Only this one counts the authorization
      # calls that never reach the gate.
      inclusionSuffixes: [ext_authz.error]
