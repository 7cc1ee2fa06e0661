# Lets SecurityPolicies in "app" name the gate's Service, in another namespace.
apiVersion: gateway.networking.k8s.io/v1beta1
kind: ReferenceGrant
metadata:
  name: squidgate
  namespace: squidgate
spec:
  from:
  - {group: gateway.envoyproxy.io, kind: SecurityPolicy, namespace: app}
  to:
  - {group: "", kind: Service, name: squidgate}
