# An example of the route that the SecurityPolicy names. You may have yours already.
apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata:
  name: api
  namespace: app
spec:
  parentRefs:
  - name: eg
  hostnames: [api.example.com]
  rules:
  - backendRefs:
    - {name: api, port: 8080}
    # An export may take far longer than the default of 15 seconds.
    timeouts: {request: 20m}
