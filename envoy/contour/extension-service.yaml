# Makes the gate known to Contour. It must be in the namespace of the gate's Service.
apiVersion: projectcontour.io/v1alpha1
kind: ExtensionService
metadata:
  name: squidgate
  namespace: squidgate
spec:
  # Left out, it is h2, which means TLS.
  protocol: h2c
  services:
  - {name: squidgate, port: 9001}
