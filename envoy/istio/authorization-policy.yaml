# Sends every request for port 8080 of the pods labelled app=api to the gate.
apiVersion: security.istio.io/v1
kind: AuthorizationPolicy
metadata:
  name: squidgate
  namespace: app
spec:
  selector:
    matchLabels: {app: api}
  action: CUSTOM
  # For PostgREST, squidgate-postgrest.
  provider: {name: squidgate}
  rules:
  # What matches no rule is not checked, so name no path, host or method here.
  # The port is the container's, not the Service's.
  - to:
    - operation:
        ports: ["8080"]
