# Sends every request for api.example.com to the gate.
apiVersion: projectcontour.io/v1
kind: HTTPProxy
metadata:
  name: api
  namespace: app
spec:
  virtualhost:
    fqdn: api.example.com
    # Contour authorizes a host only where it terminates TLS.
    tls: {secretName: api-tls}
    authorization:
      extensionRef: {name: squidgate, namespace: squidgate}
      # The default of 200 ms leaves little time to fetch a new signing key.
      responseTimeout: 1s
      failOpen: false
  routes:
  # Never set permitInsecure here: plain HTTP would reach the API unchecked.
  - services:
    - {name: api, port: 8080}
    # An export may take far longer than the default of 15 seconds.
    timeoutPolicy: {response: 20m, idle: 20m}
