# Takes the place of security-policy.yaml, which explains the settings, on a route to
# PostgREST. It shows the gate each request's body, so that it can check writes.
apiVersion: gateway.envoyproxy.io/v1alpha1
kind: SecurityPolicy
metadata:
  name: squidgate
  namespace: app
spec:
  targetRefs:
  - {group: gateway.networking.k8s.io, kind: HTTPRoute, name: api}
  extAuth:
    timeout: 1s
    failOpen: false
    statusOnError: 503
    # Envoy Gateway answers 413 to any larger body on this route, checked or not.
    bodyToExtAuth: {maxRequestBytes: 1048577}
    grpc:
      backendRefs:
      - {name: squidgate, namespace: squidgate, port: 9001}
      backendSettings:
        loadBalancer: {type: RoundRobin}
        timeout:
          tcp: {connectTimeout: 250ms}
        healthCheck:
          passive:
            consecutive5XxErrors: 1
            interval: 1s
            baseEjectionTime: 10s
            maxEjectionPercent: 50
        retry:
          numRetries: 5
          retryOn:
            triggers: [connect-failure, refused-stream, reset, unavailable]
          perRetry:
            backOff: {baseInterval: 5ms, maxInterval: 1s}
        circuitBreaker: {maxParallelRetries: 1024}
