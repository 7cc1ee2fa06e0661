# Sends every request on the HTTPRoute "api" to the gate.
apiVersion: gateway.envoyproxy.io/v1alpha1
kind: SecurityPolicy
metadata:
  name: squidgate
  namespace: app
spec:
  targetRefs:
  - {group: gateway.networking.k8s.io, kind: HTTPRoute, name: api}
  extAuth:
    # The default is ten seconds.
    timeout: 1s
    failOpen: false
    # The default is 403, which would make an outage look like a missing role.
    statusOnError: 503
    grpc:
      backendRefs:
      - {name: squidgate, namespace: squidgate, port: 9001}
      backendSettings:
        # A check changes nothing, so it is safe to repeat when a replica dies.
        retry:
          numRetries: 2
          retryOn:
            triggers: [connect-failure, refused-stream, reset, unavailable]
          perRetry:
            # Envoy also takes maxInterval for the time limit of each try.
            backOff: {baseInterval: 5ms, maxInterval: 1s}
        circuitBreaker: {maxParallelRetries: 1024}
